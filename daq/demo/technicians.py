"""What a technician would do at each simulated rig, through the same API as `rigdaq start` and `stop`."""

import itertools
import threading
import time
from collections.abc import Callable
from functools import partial

from config.i18n import Language, say
from daq.client import Client
from daq.demo.lab import SimulatedLab
from daq.demo.stands import AREA_MM2
from daq.errors import ServiceError
from daq.status import RigState

_LOOK_EVERY_S = 0.05
# A procedure needs no help, and seven technicians who all look often would keep the service busy.
_LOOK_AT_PROCEDURE_S = 0.25
_PATIENCE_S = 60


def _is_all_read_after(time_ns: int, rig: RigState) -> bool:
    """Whether every channel of the rig has had a good reading since that time."""
    return all(
        channel["value"] is not None and (channel["time_ns"] or 0) > time_ns
        for channel in rig["channels"].values()
    )


class Technician:
    """Works through one campaign of `tests` specimens on one rig, until `stopping` is set.

    Attributes:
        done: How many specimens are finished.
        doing: Words for the progress display: a Message, or the service's text in `language`.
    """

    rig: str
    campaign: str
    tests: int

    def __init__(self, simulated: SimulatedLab, stopping: threading.Event, language: Language = "en") -> None:
        self._simulated = simulated
        self._stopping = stopping
        self._client = Client(simulated.lab.data_dir, "demo", language)
        self.done = 0
        self.doing: str = say("simulation.connecting")

    def work(self) -> None:
        """Test every specimen. Raises ServiceError if the demo is stopped or the rig is stuck."""
        raise NotImplementedError

    def _wait_until(self, condition: Callable[[RigState], bool], look_every_s: float = _LOOK_EVERY_S) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            rig = self._client.status()["rigs"][self.rig]
            if condition(rig):
                return
            if test := rig["test"]:
                self.doing = f"{test['specimen']}: {test['progress']}"
            if self._stopping.wait(look_every_s):
                raise ServiceError(say("simulation.stopped"))
            if time.monotonic() > deadline:
                raise ServiceError(say("simulation.stuck", rig=self.rig, doing=self.doing))

    def _wait_for_new_readings(self) -> None:
        """Wait for two readings of every channel, since the first may have been under way already."""
        for _ in range(2):
            self._wait_until(partial(_is_all_read_after, self._client.status()["time_ns"]))

    def _start(self, prefix: str, **conditions: object) -> None:
        self._wait_for_new_readings()
        self._client.start(self.rig, self.campaign, f"{prefix}-{self.done + 1:02}", conditions)

    def _finish(self, look_every_s: float = _LOOK_EVERY_S) -> None:
        self._wait_until(lambda rig: rig["test"] is None, look_every_s)
        self.done += 1


class FatigueTechnician(Technician):
    """Runs each specimen at one of `STRESSES`, in MPa, until it breaks or runs out."""

    STRESSES = (400, 400, 360, 360, 325, 325, 295, 295, 270, 270, 250, 250, 235, 235, 220, 210)
    rig = "urs20"
    campaign = "demo-steel"
    tests = len(STRESSES)

    def work(self) -> None:
        machine = self._simulated.fatigue
        for stress in self.STRESSES:
            self._start("S", stress=stress, frequency=machine.FREQUENCY_HZ)
            machine.switch_on(stress)
            self._finish()
            machine.switch_off()


class LeakTechnician(Technician):
    """Takes a gasket of each width through every pair of contact stress and gas pressure."""

    _WIDTHS = (1.5, 3.0, 6.0)  # mm
    _PRESSURES = (0.4, 1.0, 2.5)  # MPa
    _STRESSES = (3.5, 5.0, 7.5, 11.0)  # MPa
    rig = "leak-rig"
    campaign = "demo-gaskets"
    tests = len(_WIDTHS)

    def work(self) -> None:
        press = self._simulated.leak
        for b in self._WIDTHS:
            self._start("G", b=b, diameter=press.DIAMETER_MM)
            for number, (q, p) in enumerate(itertools.product(self._STRESSES, self._PRESSURES), 1):
                press.set_point(q, p, b)
                self._wait_for_point(number)
            self._client.stop(self.rig)
            press.set_point(0, 0, b)
            self._finish()

    def _wait_for_point(self, number: int) -> None:
        self._wait_until(lambda rig: rig["test"] is not None and rig["test"]["points"] >= number)


class CreepTechnician(Technician):
    """Holds a specimen under load for each pair of temperature, in °C, and stress, in MPa, in `PLAN`."""

    PLAN = tuple(itertools.product((20.0, 60.0, 100.0), (2.0, 4.0, 7.0, 12.0)))
    rig = "creep-stand"
    campaign = "demo-ptfe"
    tests = len(PLAN)
    _HOURS = 100

    def work(self) -> None:
        stand = self._simulated.creep
        for temperature, stress in self.PLAN:
            stand.mount(temperature)
            self._start("C", stress=stress, temperature=temperature, area=stand.AREA_MM2)
            self._wait_for_new_readings()  # So that the record shows the specimen before its load.
            stand.apply_load(stress)
            self._hold_load(self._HOURS * 3600 / stand.TIME_SCALE)
            self._client.stop(self.rig)
            self._finish()

    def _hold_load(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self._wait_until(lambda _rig: time.monotonic() > until)


class _ProcedureTechnician(Technician):
    """Mounts a specimen and starts a procedure with each entry of `PLAN`. The service does the rest."""

    prefix: str
    PLAN: tuple[dict[str, object], ...]

    def work(self) -> None:
        rig = self._simulated.controlled[self.rig]
        for values in self.PLAN:
            rig.mount()
            self._start(self.prefix, **rig.CONDITIONS, **values)
            self._finish(_LOOK_AT_PROCEDURE_S)
            self._wait_until(lambda status: not status["making_safe"])


class MatrixTechnician(_ProcedureTechnician):
    PLAN = ({"procedure": "leak-matrix", "q": "3.5/5/7.5/11", "p": "1/2.5", "gas": "air"},)
    rig = "gasket-press"
    campaign = "demo-matrix"
    tests = len(PLAN)
    prefix = "M"


class RelaxationTechnician(_ProcedureTechnician):
    PLAN = tuple(
        {
            "procedure": "relaxation",
            "temperature": 60,
            "area": AREA_MM2,
            "soak": "5 h",
            "duration": 24,
            "strain": strain,
        }
        for strain in (0.5, 0.8, 1.3, 2)
    )
    rig = "relaxation-stand"
    campaign = "demo-relaxation"
    tests = len(PLAN)
    prefix = "R"


class ModuliTechnician(_ProcedureTechnician):
    PLAN = tuple(
        {
            "procedure": "load-unload",
            "temperature": t,
            "area": AREA_MM2,
            "q": "10/40",
            "cycles": 2,
            "soak": 1,
            "ramp": 40,
        }
        for t in (20, 80, 150)
    )
    rig = "cycling-press"
    campaign = "demo-moduli"
    tests = len(PLAN)
    prefix = "E"


class PackingTechnician(_ProcedureTechnician):
    PLAN = ({"procedure": "packing"}, {"procedure": "packing"})
    rig = "packing-rig"
    campaign = "demo-packing"
    tests = len(PLAN)
    prefix = "P"


TECHNICIANS: tuple[type[Technician], ...] = (
    FatigueTechnician,
    LeakTechnician,
    CreepTechnician,
    MatrixTechnician,
    RelaxationTechnician,
    ModuliTechnician,
    PackingTechnician,
)
