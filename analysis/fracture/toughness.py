"""PQ by the 5 % secant and KQ of a compact specimen, and whether KQ counts as KIc."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis import arrays
from analysis.fracture.geometry import K_UNIT, Body
from analysis.options import needed, number
from analysis.results import NO_PARAMETER, Fit, FitError, warning
from analysis.stats.anova import mean_parameter
from analysis.tables import OWN_SPECIMEN, Column
from config import require_choice
from config.arrays import Floats
from config.i18n import Message, Translator, say

COLUMNS = (
    OWN_SPECIMEN,
    Column("load", "p|f|force|нагрузка|сила|усилие", "kN", known_by=("kN",)),
    Column("opening", "v|cod|cmod|displacement|раскрытие|смещение", "mm", known_by=("mm",)),
    # Where specimens differ in them, these take the place of the options.
    Column("crack", "crack length|длина трещины", "mm", required=False, positive=True),
    Column("thickness", "толщина", "mm", required=False, positive=True),
)
# The straight part of a record, as shares of its greatest load.
_STRAIGHT = (0.15, 0.5)
SECANT = 0.95


@dataclass(frozen=True)
class Validity:
    """`value` is None if it was not given."""

    name: str
    value: float | None
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self) -> bool:
        return self.value is not None and (self.least or -math.inf) <= self.value <= (self.most or math.inf)


@dataclass(frozen=True)
class ToughnessTest:
    name: str
    load: Floats
    # From where the straight part would begin.
    opening: Floats
    stiffness: float
    pq: float
    kq: float
    conditions: list[Validity]

    @property
    def is_valid(self) -> bool:
        return all(condition.is_met for condition in self.conditions)


@dataclass(frozen=True, kw_only=True)
class ToughnessFit(Fit):
    tests: Sequence[ToughnessTest]

    def summary(self) -> list[Message]:
        name = "KIc" if "KIc" in self.parameters else "KQ"
        counts = {"specimens": self.n, "valid": sum(test.is_valid for test in self.tests)}
        return [
            Message(f"toughness.{name}", {"value": self.parameters[name].value}),
            Message("toughness.counts", counts),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        fields = super().to_json(tr)
        fields["parameters"].setdefault("KIc", NO_PARAMETER)
        fields["specimens"] = [
            {"name": test.name, "PQ": test.pq, "KQ": test.kq, "valid": test.is_valid}
            | {"conditions": [asdict(condition) | {"met": condition.is_met} for condition in test.conditions]}
            for test in self.tests
        ]
        return fields


def fit_toughness(
    table: pd.DataFrame, width: float, yield_strength: float, precrack_load: float | None = None
) -> ToughnessFit:
    """`table` has all of `COLUMNS`, in time order. Sizes are in mm, loads in kN and the strength in MPa."""
    tests = [
        _test(str(name), own, width, yield_strength, precrack_load)
        for name, own in table.groupby("specimen", sort=False)
    ]
    if not tests:
        raise FitError("toughness_no_line", specimen="")
    parameters = {
        "PQ": mean_parameter([test.pq for test in tests], "kN"),
        "KQ": mean_parameter([test.kq for test in tests], K_UNIT),
    }
    if valid := [test.kq for test in tests if test.is_valid]:
        parameters["KIc"] = mean_parameter(valid, K_UNIT)
    invalid = ", ".join(test.name for test in tests if not test.is_valid)
    warnings = (warning("toughness_invalid", specimens=invalid),) if invalid else ()
    return ToughnessFit(
        model="secant", n=len(tests), n_censored=0, parameters=parameters, warnings=warnings, tests=tests
    )


def _test(
    name: str, rows: pd.DataFrame, width: float, yield_strength: float, precrack_load: float | None
) -> ToughnessTest:
    crack, thickness = (float(rows[size].median()) for size in ("crack", "thickness"))
    if crack >= width:
        raise FitError("crack_too_long", crack=crack, longest=width)
    load, opening = np.abs(arrays.finite("load", rows["load"])), arrays.finite("opening", rows["opening"])
    opening, stiffness, pq = _secant_load(name, load, opening * np.sign(opening[load.argmax()] - opening[0]))
    kq = float(Body.of_width("ct", width).intensity(1000 * pq / thickness / width, crack))
    size = 2500 * (kq / yield_strength) ** 2
    conditions = [
        *(
            Validity(key, x, size)
            for key, x in {"crack": crack, "thickness": thickness, "ligament": width - crack}.items()
        ),
        Validity("precrack", precrack_load and precrack_load / pq, most=0.6),
        Validity("overload", float(load.max()) / pq, most=1.1),
        Validity("depth", crack / width, 0.45, 0.55),
    ]
    return ToughnessTest(name, load, opening, stiffness, pq, kq, conditions)


def _secant_load(name: str, load: Floats, opening: Floats) -> tuple[Floats, float, float]:
    """The opening from the line's own origin, the line's slope, and PQ."""
    low, high = _STRAIGHT
    end = int((load > high * load.max()).argmax())
    straight = np.flatnonzero(load[:end] >= low * load.max())
    if (
        len(straight) < 3
        or not np.ptp(load[straight])
        or (line := np.polyfit(load[straight], opening[straight], 1))[0] <= 0
    ):
        raise FitError("toughness_no_line", specimen=name)
    opening, stiffness = opening - line[1], 1 / float(line[0])
    above = load - SECANT * stiffness * opening
    # Noise must not pass for a crossing.
    noise = float(np.std(load[straight] - stiffness * opening[straight]))
    if not len(under := np.flatnonzero(above[end:] < -3 * noise)):
        return opening, stiffness, float(load.max())
    last = int(np.flatnonzero(above[: end + under[0]] >= 0).max(initial=0))
    share = np.clip(above[last] / (above[last] - above[last + 1]), 0, 1)
    return (
        opening,
        stiffness,
        float(max(load[: last + 1].max(), load[last] + share * (load[last + 1] - load[last]))),
    )


def fit_table(table: pd.DataFrame, model: str | None, geometry: str = "ct", **options: str) -> ToughnessFit:
    arrays.require_model("toughness", model, ("secant",))
    require_choice(say("what.geometry"), geometry, ("ct",))
    sizes = {
        name: needed(name, options.get(name), "mm")
        for name in ("crack", "thickness")
        if name in options or name not in table
    }
    return fit_toughness(
        table.assign(**sizes),
        needed("width", options.get("width"), "mm"),
        needed("yield_strength", options.get("yield_strength"), "MPa"),
        number("precrack_load", options.get("precrack_load"), "kN"),
    )
