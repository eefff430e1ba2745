"""Finding the straight middle of lg rate against lg ΔK, on which alone Paris' law holds.

A line whose ends may bend away as parabolas is fitted to the rates. An end that bends is cut off where its
bend begins, and the rest is searched again until it is straight.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.fracture.rates import Intensity, growth_rates
from config.arrays import Floats

# The search uses secants over about so many equal steps of lg ΔK. Unlike the rates between all readings,
# these are nearly independent and equally precise.
_STEPS = 30
_FEWEST_SECANTS = 5
# Of the tested span of lg ΔK: the least that is left, and the most that is cut from an end that bends the
# unusual way (fast at the start, or slow at the end).
_LEAST_SHARE = 0.3
_MOST_UNUSUAL_SHARE = 0.2
# A bend must lower the deviance by this much, which chance seldom does.
_EVIDENCE = 11.0
# In lg rate. Departures of this size are within the error of a secant.
_LEAST_SCATTER = 0.004
# A bend is slight if the line through all rates misses none of it by more than so many standard deviations
# of the rates, nor by more than this much in lg rate (a third).
_SLIGHT_SCATTERS = 3.0
_SLIGHT_MISS = 0.125
# In lg rate: a rate that its own method misses by more (2 %) is left out of a range that we choose.
_MOST_METHOD_ERROR = 0.01


@dataclass(frozen=True)
class Straight:
    """The range of ΔK, in MPa·√m, in which Paris' law holds. An end that does not bend is 0 or ∞."""

    low: float
    high: float
    # The exponent between them, and the span of lg ΔK that the record covers there.
    m: float
    span: float
    # The greatest ratio between the bent curve and one line through all rates.
    miss: float
    # Whether the bends stay within the scatter of the rates.
    is_slight: bool


@dataclass(frozen=True)
class _Bends:
    # The lg ΔK at which they begin; infinite where there is none.
    low: float
    high: float
    fitted: Floats


def find_straight(readings: pd.DataFrame, intensity: Intensity) -> Straight | None:
    """Find the range of ΔK in which the growth rates lie on a straight line.

    Args:
        readings: The columns specimen, cycles and a (mm), in the order of their cycles.
        intensity: Gives ΔK in MPa·√m at crack lengths in mm.

    Returns:
        The range; or None if no end bends, or the readings are too few to tell.
    """
    if len(readings) <= _FEWEST_SECANTS:
        return None
    secants = _even_secants(readings, intensity)
    if len(secants) <= _FEWEST_SECANTS or not np.ptp(secants["x"]):
        return None
    least_span = _LEAST_SHARE * float(np.ptp(secants["x"]))
    first = bends = _best_bends(secants, least_span)
    low, high = -math.inf, math.inf
    kept = secants
    while math.isfinite(bends.low) or math.isfinite(bends.high):
        low, high = max(low, bends.low), min(high, bends.high)
        kept = kept[kept["x"].between(low, high)]
        bends = _best_bends(kept, least_span)
    if len(kept) == len(secants):
        return None

    x, y = _within_specimens(secants, secants[["x", "y"]].to_numpy()).T
    miss = float(np.abs(first.fitted - x * (x @ y) / (x @ x)).max())
    # Specimens' differences count as scatter too.
    line = np.polyfit(kept["x"], kept["y"], 1)
    scatter = float(np.std(kept["y"] - np.polyval(line, kept["x"]), ddof=2))
    is_slight = miss < min(_SLIGHT_SCATTERS * scatter, _SLIGHT_MISS)
    return Straight(10**low, 10**high, float(line[0]), float(np.ptp(kept["x"])), 10**miss, is_slight)


def _even_secants(readings: pd.DataFrame, intensity: Intensity) -> pd.DataFrame:
    """Return secants over about equal steps of lg ΔK, with the columns x = lg ΔK and y = lg rate."""
    levels = np.log10(intensity(readings["a"].to_numpy()))
    step = np.ptp(levels) / _STEPS
    is_kept = np.zeros(len(readings), bool)
    for rows in readings.groupby("specimen").indices.values():
        latest = -math.inf
        for row in rows:
            if levels[row] > latest + step:
                is_kept[row] = True
                latest = levels[row]
    secants = growth_rates(readings[is_kept], "secant")
    secants = secants[secants["rate"] > 0]
    return pd.DataFrame(
        {
            "specimen": pd.factorize(secants["specimen"])[0],
            "x": np.log10(intensity(secants["a"].to_numpy())),
            "y": np.log10(secants["rate"].to_numpy()),
        }
    )


def _within_specimens(secants: pd.DataFrame, columns: Floats) -> Floats:
    """Return the columns less each specimen's mean, since specimens differ in C."""
    means = pd.DataFrame(columns).groupby(secants["specimen"].to_numpy()).transform("mean")
    return np.asarray(columns - means.to_numpy())


def _best_bends(secants: pd.DataFrame, least_span: float) -> _Bends:
    """The line with no, one or two bent ends that the secants support best."""
    x = secants["x"].to_numpy()
    starts = np.linspace(x.min(), x.max(), _STEPS + 1)[1:-1]
    # Every pair of places at which the bends may begin. The first pair has no bend.
    low, high = (grid.ravel() for grid in np.meshgrid([-math.inf, *starts], [math.inf, *starts]))
    ordered = np.sort(x)
    first, end = ordered.searchsorted(low), ordered.searchsorted(high, "right")
    is_possible = end - first >= _FEWEST_SECANTS
    is_possible &= ordered.take(end - 1) - ordered.take(first, mode="clip") >= least_span
    is_possible[0] = True
    low, high = low[is_possible], high[is_possible]

    # For each pair, three columns: the line, a fall under it at the start, and a rise over it at the end.
    falls = -(np.maximum(low - x[:, None], 0) ** 2)
    rises = np.maximum(x[:, None] - high, 0) ** 2
    line, y = _within_specimens(secants, secants[["x", "y"]].to_numpy()).T
    columns = line[:, None], _within_specimens(secants, falls), _within_specimens(secants, rises)
    designs = np.stack([column.T for column in np.broadcast_arrays(*columns)], axis=2)
    coefficients = np.linalg.pinv(designs) @ y
    fitted = np.einsum("pij,pj->pi", designs, coefficients)

    freedom = max(len(x) - secants["specimen"].nunique() - designs.shape[2], 0)
    scores = freedom * np.log(np.mean((y - fitted) ** 2, axis=1) + _LEAST_SCATTER**2)
    for width, size in ((low - x.min(), coefficients[:, 1]), (x.max() - high, coefficients[:, 2])):
        scores[np.isfinite(width)] += _EVIDENCE
        scores[(size < 0) & (width > _MOST_UNUSUAL_SHARE * np.ptp(x))] = math.inf
    best = int(scores.argmin())
    return _Bends(float(low[best]), float(high[best]), fitted[best])


def unspoilt_range(
    rates: pd.DataFrame, errors: Floats, straight: Straight, intensity: Intensity
) -> tuple[float, float]:
    """The straight range, less the rates that reach into a bend or that their method misses.

    `rates` are rows of `growth_rates` with their delta_k, and `errors` their `method_errors`.
    Where that would leave too little, the range stays as it is.
    """
    k = rates["delta_k"].to_numpy()
    is_inside = (k >= straight.low) & (k <= straight.high)
    if not is_inside.any():
        return straight.low, straight.high
    is_coarse = np.abs(errors - np.median(errors[is_inside])) > _MOST_METHOD_ERROR
    too_low = intensity(rates["a_first"].to_numpy()) < straight.low
    too_high = intensity(rates["a_last"].to_numpy()) > straight.high
    too_high |= is_coarse & (k > np.median(k[is_inside]))
    kept_k = k[is_inside & (k > k[too_low].max(initial=0)) & (k < k[too_high].min(initial=math.inf))]
    if (
        len(kept_k) < _FEWEST_SECANTS
        or math.log10(kept_k.max() / kept_k.min()) < _LEAST_SHARE * straight.span
    ):
        return straight.low, straight.high
    # An end with nothing beyond it stays open.
    low = kept_k.min() if kept_k.min() > k.min() else 0.0
    high = kept_k.max() if kept_k.max() < k.max() else math.inf
    return low, high
