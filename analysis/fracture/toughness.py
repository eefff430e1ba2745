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
    """One condition for KQ to count as KIc: a `value`, and the bounds that it must keep.

    "crack", "thickness" and "ligament" are sizes in mm. "precrack" is the precracking load over PQ,
    "overload" is the greatest load over PQ, and "depth" is a/W. `value` is None if it was not given.
    """

    name: str
    value: float | None
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self) -> bool:
        """Whether the value is known and within its bounds."""
        return self.value is not None and (self.least or -math.inf) <= self.value <= (self.most or math.inf)


@dataclass(frozen=True)
class ToughnessTest:
    """One specimen's record and result.

    Attributes:
        name: The specimen's.
        load: In kN.
        opening: In mm, from where the straight part would begin.
        stiffness: The slope of the straight part, in kN/mm.
        pq: PQ, in kN.
        kq: KQ, in MPa·√m.
        conditions: What must hold for KQ to count as KIc.
    """

    name: str
    load: Floats
    opening: Floats
    stiffness: float
    pq: float
    kq: float
    conditions: list[Validity]

    @property
    def is_valid(self) -> bool:
        """Whether every condition is met, so that its KQ is a KIc."""
        return all(condition.is_met for condition in self.conditions)


@dataclass(frozen=True, kw_only=True)
class ToughnessFit(Fit):
    """The toughness of a set of compact specimens, with each one's result in `tests`.

    Its parameters are the means `PQ` (kN) and `KQ` (MPa·√m) of all specimens and, if any is valid, `KIc`,
    the mean KQ of the valid ones.
    """

    tests: Sequence[ToughnessTest]

    def summary(self) -> list[Message]:
        """Return KIc, or else KQ, and how many specimens are valid."""
        name = "KIc" if "KIc" in self.parameters else "KQ"
        counts = {"specimens": self.n, "valid": sum(test.is_valid for test in self.tests)}
        return [
            Message(f"toughness.{name}", {"value": self.parameters[name].value}),
            Message("toughness.counts", counts),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return the common fields, and each specimen's PQ, KQ and conditions."""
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
    """Find PQ by the 5 % secant and KQ for each compact specimen, and check whether KQ counts as KIc.

    Args:
        table: The records in time order, with the columns specimen, load (kN), opening (mm), crack (mm)
            and thickness (mm). A specimen's crack and thickness are the medians of its rows.
        width: W, in mm.
        yield_strength: In MPa.
        precrack_load: The greatest load of the last precracking, in kN. Without it no specimen is valid.

    Returns:
        The mean PQ and KQ, KIc if any specimen is valid, and each specimen's conditions.

    Raises:
        InputError: A load or an opening is not a finite number.
        FitError: A crack is not shorter than the width, or a record has no straight part.
    """
    tests = [
        _evaluate(str(name), rows, width, yield_strength, precrack_load)
        for name, rows in table.groupby("specimen", sort=False)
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


def _evaluate(
    name: str, rows: pd.DataFrame, width: float, yield_strength: float, precrack_load: float | None
) -> ToughnessTest:
    crack, thickness = (float(rows[size].median()) for size in ("crack", "thickness"))
    if crack >= width:
        raise FitError("crack_too_long", crack=crack, longest=width)
    load = np.abs(arrays.finite("load", rows["load"]))
    opening = arrays.finite("opening", rows["opening"])
    opening, stiffness, pq = _secant_load(name, load, opening * np.sign(opening[load.argmax()] - opening[0]))
    kq = float(Body.of_width("ct", width).intensity(1000 * pq / thickness / width, crack))
    least_size = 2500 * (kq / yield_strength) ** 2  # 2.5·(KQ/σT)², in mm.
    conditions = [
        Validity("crack", crack, least_size),
        Validity("thickness", thickness, least_size),
        Validity("ligament", width - crack, least_size),
        Validity("precrack", None if precrack_load is None else precrack_load / pq, most=0.6),
        Validity("overload", float(load.max()) / pq, most=1.1),
        Validity("depth", crack / width, 0.45, 0.55),
    ]
    return ToughnessTest(name, load, opening, stiffness, pq, kq, conditions)


def _secant_load(name: str, load: Floats, opening: Floats) -> tuple[Floats, float, float]:
    """Return the opening from the straight part's origin, that part's slope in kN/mm, and PQ in kN."""
    low, high = _STRAIGHT
    end = int((load > high * load.max()).argmax())
    straight = np.flatnonzero(load[:end] >= low * load.max())
    if len(straight) < 3 or not np.ptp(load[straight]):
        raise FitError("toughness_no_line", specimen=name)
    compliance, origin = np.polyfit(load[straight], opening[straight], 1)
    if compliance <= 0:
        raise FitError("toughness_no_line", specimen=name)
    opening = opening - origin
    stiffness = 1 / float(compliance)
    above = load - SECANT * stiffness * opening
    # Noise must not pass for a crossing.
    noise = float(np.std(load[straight] - stiffness * opening[straight]))
    under = np.flatnonzero(above[end:] < -3 * noise)
    if not len(under):
        return opening, stiffness, float(load.max())
    last = int(np.flatnonzero(above[: end + under[0]] >= 0).max(initial=0))
    share = np.clip(above[last] / (above[last] - above[last + 1]), 0, 1)
    crossing = load[last] + share * (load[last + 1] - load[last])
    # A higher load before the crossing is PQ.
    return opening, stiffness, float(max(load[: last + 1].max(), crossing))


def fit_table(table: pd.DataFrame, model: str | None, geometry: str = "ct", **options: Any) -> ToughnessFit:
    """Fit a table of `COLUMNS` as `fit_toughness` does. A size among the options replaces its column.

    Raises:
        InputError: A size or the yield strength is missing, or the geometry is not "ct".
        FitError: A record gives no PQ.
    """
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
