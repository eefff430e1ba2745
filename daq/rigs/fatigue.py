"""A fatigue machine: a cycle counter or a load to count, and a limit switch or a load to tell a failure."""

from collections.abc import Mapping
from typing import cast

from analysis.damage.miner import mean_over_amplitude
from config.lab.kinds import Role
from config.physics.units import parse_quantity
from daq.journal import Outcome, RigTest
from daq.journal.streams import DISPLACEMENT, LOAD
from daq.rigs import specimen
from daq.rigs.base import Counted, Loads, RigKind
from daq.rigs.fatigue_monitor import FatigueMonitor as FatigueMonitor
from daq.rigs.fatigue_result import fatigue_result
from daq.rigs.fatigue_settings import CONDITIONS, LABELS, FatigueRig
from daq.rigs.fatigue_state import FatigueState
from daq.rigs.motion import MachineWatcher


def _load_to_set(rig: FatigueRig, conditions: Mapping[str, float]) -> Loads:
    """The amplitude of the load or the moment, and its mean unless the cycle is fully reversed."""
    completed = dict(conditions)
    specimen.complete(rig.loading, completed)
    amplitudes: Loads = {
        name: (completed[name], CONDITIONS[name].unit) for name in ("load", "moment") if name in completed
    }
    if completed["ratio"] == -1:
        return amplitudes
    share = mean_over_amplitude(completed["ratio"])
    return amplitudes | {f"mean_{name}": (value * share, unit) for name, (value, unit) in amplitudes.items()}


def _counted(test: RigTest) -> Counted:
    if test.outcome == Outcome.IMPORTED:
        return Counted(test.state["rows"][0].get("cycles"))
    state = cast(FatigueState, test.state)
    return Counted(state["cycles"], per_cycle=bool(state.get("captured")))


def _usual_pulses(rig: FatigueRig) -> dict[str, float]:
    if "cycles" not in rig.channels or not rig.defaults.get("frequency"):
        return {}
    return {"cycles": parse_quantity(str(rig.defaults["frequency"]), "Hz") / rig.channels["cycles"].scale}


FATIGUE = RigKind(
    settings=FatigueRig,
    roles={"cycles": Role(shape="count", unless=LOAD), "broken": Role(shape="switch", unless=LOAD)},
    conditions=CONDITIONS,
    labels=LABELS,
    monitor=FatigueMonitor,
    watcher=MachineWatcher,
    break_channel="broken",
    result_channels=(LOAD, DISPLACEMENT),
    result_settings=("loading",),
    after_procedure=Outcome.INTERRUPTED,
    outcomes=(Outcome.FAILURE, Outcome.RUNOUT, Outcome.INTERRUPTED),
    fit="sn",
    result=fatigue_result,
    load_to_set=_load_to_set,
    counted=_counted,
    usual_pulses=_usual_pulses,
    advised="stress",
    field_keys={"stress": "field.amplitude"},
)
