"""What the lab file says about a fatigue machine, and what a technician says about its test."""

import math

from pydantic import Field, field_validator

from config.i18n import say
from config.lab.kinds import Condition, Label
from config.lab.schema import Rig
from config.physics.units import convert
from daq.rigs.specimen import MACHINES, Loading


class FatigueRig(Rig):
    loading: Loading = "axial"
    # A preset for the two limits after it.
    machine: str | None = None
    max_load_kn: float | None = Field(default=None, gt=0)
    max_frequency_hz: float | None = Field(default=None, gt=0)
    # The least swing of the load that is a cycle, in its channel's unit.
    least_swing: float | None = Field(default=None, gt=0)
    keep_all_waveforms: bool = False
    keep_last_s: float = Field(default=10.0, ge=1, le=600)
    # A waveform is kept when peak or valley has moved by this share of the range since the last one.
    keep_drift: float = Field(default=0.02, gt=0, le=1)

    @field_validator("machine")
    @classmethod
    def _is_a_preset(cls, machine: str | None) -> str | None:
        if machine is not None and machine not in MACHINES:
            raise ValueError(say("fatigue.no_such_machine", machines=", ".join(MACHINES)))
        return machine

    @property
    def most_kn_and_hz(self) -> tuple[float | None, float | None]:
        tonnes, hertz = MACHINES.get(self.machine or "", (math.inf, math.inf))
        kilonewtons = min(convert(tonnes, "tf", "kN"), self.max_load_kn or math.inf)
        hertz = min(hertz, self.max_frequency_hz or math.inf)
        return (None if kilonewtons == math.inf else kilonewtons), (None if hertz == math.inf else hertz)


CONDITIONS = {
    "stress": Condition("stress amplitude", "MPa", unless=("load", "moment")),
    "frequency": Condition("the machine's frequency", "Hz"),
    "ratio": Condition("stress ratio R", default=-1.0, above=-math.inf, same_in_campaign=True),
    "base": Condition("cycles that make a run-out", default=1e7),
    "load": Condition("force amplitude, or the dead weight", "kN", required=False),
    "moment": Condition("amplitude of the bending moment or torque", "N·m", required=False),
    "arm": Condition("distance of the force from the section", "mm", required=False),
    "diameter": Condition("a round specimen's diameter", "mm", required=False),
    "bore": Condition("a tube's inner diameter", "mm", required=False),
    "width": Condition("a flat specimen's width", "mm", required=False),
    "thickness": Condition("its thickness, in the plane of bending", "mm", required=False),
    "tensile_strength": Condition("σB, to judge the endurance limit", "MPa", required=False),
    "psi": Condition("sensitivity to mean stress, for the damage sum", required=False, above=-1e-9),
    "load_drop": Condition(
        "fall of the load range that is a failure", "%", required=False, above=1, below=100
    ),
    "stiffness_drop": Condition(
        "fall of stiffness that is a failure", "%", required=False, above=1, below=100
    ),
}
LABELS = {"curve": Label("for a variable amplitude: the campaign, or JSON file, with the S-N curve")}
