"""Wiring the simulated rigs to emulated instruments, and writing the lab file that finds them."""

from contextlib import ExitStack
from importlib import resources
from pathlib import Path
from string import Template
from typing import Self

import numpy as np

from config import InputError
from config.files import replace_file
from config.i18n import Language, say
from daq.demo.machines import CreepStand, FatigueMachine, LeakPress
from daq.demo.plc import PROFILE, ControlledRig
from daq.demo.seal_rigs import GasketPress, PackingRig
from daq.demo.stands import CyclingPress, RelaxationStand
from daq.journal import FILE_NAME, Journal
from daq.rigs import labfile
from daq.service.folder_lock import sole_use_of
from drivers import emulators

_CONTROLLED: dict[str, type[ControlledRig]] = {
    "gasket-press": GasketPress,
    "relaxation-stand": RelaxationStand,
    "cycling-press": CyclingPress,
    "packing-rig": PackingRig,
}


class SimulatedLab:
    """Seven simulated rigs. Their instruments answer from `with` to its end.

    Entering writes a lab file into `folder`, loads it as `lab`, and deletes the journal of an earlier
    demo there. It raises InputError if that journal holds a real test. The same `seed` gives the same
    specimens.

    Attributes:
        fatigue, leak, creep: The rigs that a technician works by hand.
        controlled: The rigs that the service runs through a procedure, by their names.
    """

    def __init__(self, folder: Path, language: Language, seed: int) -> None:
        self._folder = folder
        self._language = language
        fatigue, leak, creep, *others = np.random.SeedSequence(seed).spawn(3 + len(_CONTROLLED))
        self.fatigue = FatigueMachine(fatigue)
        self.leak = LeakPress(leak)
        self.creep = CreepStand(creep)
        self.controlled = {
            name: rig(rig_seed) for (name, rig), rig_seed in zip(_CONTROLLED.items(), others, strict=True)
        }

    def truth_of(self, key: str) -> dict[str, float]:
        """The parameters that a rig's specimens are drawn from, by its key in `run_campaigns`'s answer."""
        if key in self.controlled:
            return self.controlled[key].TRUTH
        return {"fatigue": self.fatigue.TRUTH, "leak": self.leak.TRUTH, "creep": self.creep.TRUTH}[key]

    def __enter__(self) -> Self:
        _clear_earlier_demo(self._folder / "demo-data")
        with ExitStack() as stack:
            ports = {name: stack.enter_context(wire).port for name, wire in self._wires().items()}
            template = Template(resources.files("config").joinpath("examples/demo.toml").read_text("utf-8"))
            path = self._folder / "demo-lab.toml"
            text = template.substitute(
                ports,
                language=self._language,
                fatigue_scale=self.fatigue.TIME_SCALE,
                leak_scale=self.leak.TIME_SCALE,
                creep_scale=self.creep.TIME_SCALE,
            )
            text += "".join(rig.tables_for(name, ports[name]) for name, rig in self.controlled.items())
            replace_file(
                path.with_name(PROFILE), resources.files("config").joinpath("examples", PROFILE).read_bytes()
            )
            replace_file(
                path.with_name("joint.toml"),
                resources.files("analysis").joinpath("calc/examples/joint-from-fits.toml").read_bytes(),
            )
            replace_file(path, text.encode())
            self.lab = labfile.load(path)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _wires(self) -> dict[str, emulators.Wire]:
        """The emulated instruments on their wires, by the name of their bus."""

        def sense_fatigue() -> None:
            counter.counts[0], counter.inputs[1] = self.fatigue.counter()

        def sense_seal_rigs() -> None:
            scale.gross = self.leak.force_kn()
            inputs.values[:2] = self.leak.pressure_mpa(), self.creep.temperature()

        counter = emulators.WbMcm8(debounce_ms=[1] * 8, sense=sense_fatigue)
        scale = emulators.LaumasTlb4(decimals=3, sense=sense_seal_rigs)
        inputs = emulators.Mv110(sense=sense_seal_rigs)
        return {
            "ethernet": emulators.tcp_wire(emulators.ModbusTcp({1: counter})),
            "rs485": emulators.serial_wire(emulators.ModbusRtu({2: scale, 16: inputs})),
            "flowmeter": emulators.serial_wire(
                emulators.Alicat(self.leak.flow_sccm, full_scale=20, decimals=4)
            ),
            "fatigue_usb": emulators.serial_wire(emulators.Gsv8(self.fatigue.bridge)),
            "creep_usb": emulators.serial_wire(emulators.Gsv8(self.creep.bridges)),
        } | {name: emulators.tcp_wire(emulators.ModbusTcp({1: rig})) for name, rig in self.controlled.items()}


def _clear_earlier_demo(data_dir: Path) -> None:
    with sole_use_of(data_dir):
        if not (data_dir / FILE_NAME).exists():
            return
        with Journal(data_dir) as journal:
            if not all(test.simulated for test in journal.tests()):
                raise InputError(say("simulation.real_tests", folder=data_dir))
        for suffix in ("", "-wal", "-shm"):
            (data_dir / f"{FILE_NAME}{suffix}").unlink(missing_ok=True)
