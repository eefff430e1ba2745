"""What is doubtful about an S-N fit, as warnings. Nothing here ever drops a specimen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.fatigue.curve import Curve, Specimens, design
from analysis.fatigue.knee import STRESS_SPREAD, Knee, finite_lives
from analysis.fatigue.line import Line
from analysis.fatigue.loads import unit_name
from analysis.results import WARNING_LEVEL, FitError, Parameter, span, warning
from analysis.stats.anova import FTest, group_test
from config.arrays import Floats
from config.i18n import Message

_FEWEST_IN_A_BATCH = 8
# Run-outs that steepen a line by the first factor are worth a look. By the second, they lie on a plateau.
_NOTABLE_SLOPE_RATIO, _PLATEAU_SLOPE_RATIO = 1.15, 1.5
# The log-likelihood that a knee must gain: Akaike's price for its two further parameters.
_PLATEAU_GAIN = 2.0
_FEWEST_TO_JUDGE = 6
# For the whole campaign, as ASTM E739 has it for the lack of fit.
_CAMPAIGN_LEVEL = 0.05
_COOKS_LIMIT = 1.0

# The endurance limit at R = −1 over the tensile strength: the usual share, and beyond what it is suspect.
LIMIT_SHARES = {
    ("steel", "bending"): (0.4, 0.5, 0.28, 0.65),
    ("steel", "axial"): (0.28, 0.28, 0.2, 0.5),
    ("steel", "torsion"): (0.22, 0.22, 0.15, 0.39),
    ("non-ferrous", "bending"): (0.25, 0.5, 0.17, 0.65),
}
_ANY_LOADING = (0.22, 0.5, 0.15, 0.65)


@dataclass(frozen=True)
class Material:
    """What the endurance limit is checked against.

    Attributes:
        tensile_strength: In the unit of the stresses.
        kind: "steel" or "non-ferrous".
        loading: "bending", "axial" or "torsion"; empty if it is unknown.
    """

    tensile_strength: float
    kind: str = "steel"
    loading: str = ""


def levels_of(stress: Floats) -> np.ndarray:
    """Return each stress's level, as the place of the level's lowest stress among the sorted stresses.

    Measured stresses that differ by up to `STRESS_SPREAD` are one level.
    """
    order = np.argsort(stress)
    levels = np.zeros(len(stress), int)
    lowest = 0.0
    for at in order:
        if stress[at] > lowest * (1 + STRESS_SPREAD):
            lowest = stress[at]
        levels[at] = np.searchsorted(stress[order], lowest)
    return levels


def line_of(curve: Curve, through_failures: Line) -> Line:
    """Return the model's straight line or, if it has none, the one through the failures."""
    if isinstance(curve, Knee):
        return curve.line
    return curve if isinstance(curve, Line) else through_failures


def lack_of_fit(through_failures: Line) -> FTest | None:
    """Return ASTM E739's F-test of linearity; None if there are too few levels or replicates for it."""
    failures = through_failures.specimens.rows(~through_failures.specimens.runout)
    residuals = np.log10(failures.cycles) - through_failures.log_life(failures.stress, 0.5, None)
    return group_test(residuals, levels_of(failures.stress), fitted=2)


def misses_plateau(line: Line) -> bool:
    """Whether the run-outs lie on a plateau, so that one straight line through them misleads."""
    specimens = line.specimens
    if specimens.base is None:
        return False
    try:
        # With every failure on its line, the knee differs from the line only in how it takes the run-outs.
        knee = Knee(specimens, finite_lives(specimens))
    except FitError:
        return False
    is_likelier = knee.log_likelihood > line.log_likelihood + _PLATEAU_GAIN
    is_pulled = _is_pulled(line, Line(specimens, "e739"), _PLATEAU_SLOPE_RATIO)
    return knee.shows_limit and (is_likelier or is_pulled)


def _is_pulled(line: Line, through_failures: Line, factor: float) -> bool:
    """Whether the run-outs make the line steeper than that through the failures, by this factor."""
    slope, failures_slope = (float(one.regression.coefficients[1]) for one in (line, through_failures))
    return slope < -factor * abs(failures_slope)


def bends_away(curve: Curve) -> bool:
    """Whether the failures curve away from the model's line, or scatter more as they near the limit."""
    specimens = curve.specimens
    warnings = [
        *model_warnings(curve, Line(specimens, "e739")),
        *specimen_warnings(curve, specimens, [""] * len(specimens)),
    ]
    return any(one.key in ("warning.not_straight", "warning.scatter_grows_downwards") for one in warnings)


def model_warnings(curve: Curve, through_failures: Line) -> Iterator[Message]:
    """Yield the warnings about the curve as a whole. `through_failures` is the e739 line of its data."""
    specimens = through_failures.specimens
    if len(specimens) < _FEWEST_IN_A_BATCH:
        yield warning("few_specimens", count=len(specimens), needed=_FEWEST_IN_A_BATCH)
    if curve.model == "e739" and specimens.runout.any():
        yield warning("runouts_ignored", count=int(specimens.runout.sum()))
    line = line_of(curve, through_failures)
    slope = line.regression.coefficient(1)
    failures_slope = float(through_failures.regression.coefficients[1])
    if slope.value >= 0:
        yield warning("limit_without_slope" if isinstance(curve, Knee) and curve.limit else "slope_rises")
    elif slope.high is not None and slope.high >= 0 and curve.model != "rfl":
        yield warning("slope_unsure")
    is_steeper = isinstance(curve, Line) and _is_pulled(curve, through_failures, _NOTABLE_SLOPE_RATIO)
    if is_steeper and misses_plateau(line):
        yield warning("plateau", slope=slope.value, failures_slope=failures_slope)
    test = None if curve.model == "rfl" else lack_of_fit(Line(line.specimens, "e739"))
    if test and test.p < _CAMPAIGN_LEVEL:
        yield warning("not_straight", p=test.p)
    if isinstance(curve, Knee) and curve.limit and curve.limit.is_separated:
        yield warning("ts_assumed" if curve.has_slope else "ts_usual")
    late = specimens.cycles[~specimens.runout & (specimens.cycles >= (specimens.base or np.inf))]
    if isinstance(curve, Knee) and curve.limit and len(late):
        yield warning("failures_past_base", count=len(late), base=specimens.base)


def extrapolations(
    specimens: Specimens, stresses: Sequence[float], lives: Sequence[float]
) -> Iterator[Message]:
    """Yield a warning for each stress and each life that was asked for, and lies outside the tests."""
    failures = specimens.rows(~specimens.runout)
    for stress in stresses:
        if not failures.stress.min() <= stress <= failures.stress.max():
            yield warning("stress_extrapolated", stress=stress, unit=unit_name(specimens.unit))
    for cycles in lives:
        if not failures.cycles.min() <= cycles <= specimens.cycles.max():
            yield warning("cycles_extrapolated", cycles=cycles)


def specimen_warnings(curve: Curve, specimens: Specimens, names: Sequence[str]) -> Iterator[Message]:
    """Yield warnings of outliers, of specimens that the slope rests on, and of scatter that varies.

    They are judged on the failures' normal scores, which suits every model. Under six failures give none.
    `names` has one name for each specimen.
    """
    failed = np.flatnonzero(~specimens.runout)
    count = len(failed)
    if count < _FEWEST_TO_JUDGE:
        return
    scores = curve.normal_scores(specimens.stress, specimens.cycles)
    rows = design(specimens.stress)
    inverse = np.linalg.pinv(rows[failed])
    residuals = scores - rows @ (inverse @ scores[failed])
    leverage = ((rows @ inverse) ** 2).sum(axis=1)
    squares = residuals[failed] @ residuals[failed]
    free = np.maximum(1 - leverage[failed], 1e-9)
    standardized = residuals[failed] / np.sqrt(squares / (count - 2) * free)
    # Each failure against the line through the others.
    deleted = standardized * np.sqrt((count - 3) / np.maximum(count - 2 - standardized**2, 1e-9))
    limit = -special.stdtrit(count - 3, _CAMPAIGN_LEVEL / 2 / len(specimens))
    is_outlier = np.abs(deleted) > limit
    too_long = residuals / np.sqrt(squares / (count - 2) * (1 + leverage)) > limit
    too_long &= specimens.runout & (specimens.stress > np.median(specimens.stress[failed]))

    def about(code: str, at: int, **values: object) -> Message:
        return warning(
            code,
            specimen=names[at],
            stress=float(specimens.stress[at]),
            unit=unit_name(specimens.unit),
            cycles=float(specimens.cycles[at]),
            **values,
        )

    for at in [*failed[is_outlier], *np.flatnonzero(too_long)]:
        yield about("outlier_long" if residuals[at] > 0 else "outlier_short", at)
    is_alone = leverage[failed] > 1 - 1e-6
    cooks_distance = standardized**2 / 2 * leverage[failed] / free
    for at in failed[~is_outlier & (is_alone | (cooks_distance > _COOKS_LIMIT))]:
        yield about("influential", at)
    is_ordinary = ~is_outlier & ~is_alone
    yield from _scatter_trend(rows[failed, 1][is_ordinary], standardized[is_ordinary])


def _scatter_trend(log_stress: Floats, standardized: Floats) -> Iterator[Message]:
    """Warn if the scatter changes with the stress, by Breusch and Pagan's score test."""
    spread = log_stress - log_stress.mean()
    if len(spread) < _FEWEST_IN_A_BATCH or not spread @ spread > 1e-12:
        return
    trend = float(spread @ (standardized**2 / np.mean(standardized**2)))
    p = float(special.chdtrc(1, trend**2 / (2 * spread @ spread)))
    if p < WARNING_LEVEL:
        yield warning("scatter_grows_downwards" if trend < 0 else "scatter_grows_upwards", p=p)


def limit_warnings(
    limit: Parameter | None,
    specimens: Specimens,
    ratio: float | None,
    stress_is: str,
    material: Material | None,
) -> Iterator[Message]:
    """Yield warnings of an endurance limit that is missing, extrapolated, or implausible for the material.

    `ratio` is the tests' R, taken as −1 if None. `stress_is` is one of `conditions.STRESS_MEASURES`.
    """
    if limit is None:
        yield warning("limit_not_found" if specimens.base else "no_endurance_limit")
        return
    unit = unit_name(specimens.unit)
    if not specimens.stress.min() <= limit.value <= specimens.stress.max():
        yield warning("limit_extrapolated", limit=limit.value, unit=unit)
    if material is None:
        return
    share = limit.value / (2 if stress_is == "range" else 1) / material.tensile_strength
    if ratio not in (None, -1):
        # From R = 1 up the cycle holds no tension.
        if ratio < 1 and share * (1 if stress_is == "maximum" else 2 / (1 - ratio)) >= 1:
            yield warning("limit_above_strength", strength=material.tensile_strength, unit=unit)
        return
    low, high, least, most = LIMIT_SHARES.get((material.kind, material.loading), _ANY_LOADING)
    if not least <= share <= most:
        usual = span([low, high])
        yield warning(
            "limit_implausible", share=share, strength=material.tensile_strength, usual=usual, unit=unit
        )
