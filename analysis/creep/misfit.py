"""Testing a law against the readings. A misfit is named only if it is sure, and large enough to matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.creep.pooled import PooledFit
from analysis.creep.power_of_time import p_value_of_bend, tangents
from analysis.creep.regression import fit_linear, indicators, p_value_of_terms
from analysis.creep.specimen import SpecimenCurve
from analysis.results import WARNING_LEVEL, three_digits, warning
from analysis.stats.levels import nearest_level
from config.arrays import Floats
from config.i18n import Message

# The codes of the warnings that say Kachanov's law does not suit.
MISFITS = ("stress_misfit", "n_changes_with_stress", "time_misfit", "law_misfits", "n_varies")

# A misfit matters if it moves the creep strain, or the rate, by this share.
LEAST_MISFIT = 0.05
# A bend in stress rests on few specimens, so its test is less strict than the others.
_STRESS_LEVEL = 0.03
# A bend in time matters from this share of the final creep strain on.
_LEAST_BEND = 0.01
# The usual scatter between specimens, for campaigns too small to show their own: of ln creep, and of ln n.
USUAL_SCATTER = 0.15
_USUAL_N_SCATTER = 0.06
# A reading under so many times its noise is too rough to set a law against.
_ROUGH = 10


def law_over_readings(law: PooledFit | None, curve: SpecimenCurve) -> tuple[Floats, Floats]:
    """Compare a law with one specimen's creep, wherever that is large enough to judge.

    Args:
        law: The fit to compare. With None, the specimen's own power of time stands in.
        curve: The specimen's curve.

    Returns:
        The times in hours, and at each the law's creep strain over the measured one.
    """
    judged = curve.is_major & (curve.creep > _ROUGH * curve.noise)
    time = curve.time[judged]
    expected = law.creep(curve.temperature, curve.stress, time) if law else curve.fitted[judged]
    return time, expected / curve.creep[judged]


def ratio_range(fits: Sequence[PooledFit]) -> tuple[float, float] | None:
    """Return the least and the greatest ratio of fitted to measured creep strain; None without any."""
    ratios: list[float] = []
    for fit in fits:
        for curve in fit.curves:
            _, of_curve = law_over_readings(fit, curve)
            ratios += of_curve.tolist()
    return (min(ratios), max(ratios)) if ratios else None


@dataclass(frozen=True)
class Sample:
    """One value for each specimen of one temperature (°C), and their stresses (MPa)."""

    temperature: float
    stress: Floats
    values: Floats

    @property
    def log_stress(self) -> Floats:
        """Each specimen's ln stress, less the mean of them all."""
        return np.asarray(np.log(self.stress) - np.log(self.stress).mean())

    def level_means(self) -> tuple[Floats, Floats]:
        """Return the mean `log_stress` and the mean value at each level of stress, lowest first."""
        members = np.array(indicators(nearest_level(self.stress)))
        shares = members / members.sum(axis=1, keepdims=True)
        return shares @ self.log_stress, shares @ self.values


def _has_power_of_stress(samples: Sequence[Sample], power: int, usual_scatter: float, level: float) -> bool:
    """Whether the values need this power of ln q beside the lower ones.

    It is sought at all temperatures together, and at each alone, as the scatter at one may hide another's.
    """

    def p_value(tested: Sequence[Sample]) -> float:
        log_stress = np.concatenate([sample.log_stress for sample in tested])
        values = np.concatenate([sample.values for sample in tested])
        members = indicators([index for index, sample in enumerate(tested) for _ in sample.values])
        lower = [member * log_stress**degree for member in members for degree in range(power)]
        return p_value_of_terms(lower, [log_stress**power], values, usual_scatter)

    if p_value(samples) < level:
        return True
    return any(p_value([sample]) < WARNING_LEVEL / len(samples) for sample in samples)


def stress_misfit(samples: Sequence[Sample]) -> list[Message]:
    """Return a warning if the values, ln creep strain or ln rate, bend against ln stress.

    Only samples with three levels of stress count. The warning describes the worst temperature.
    """
    samples = [sample for sample in samples if len(set(nearest_level(sample.stress))) >= 3]
    if not samples or not _has_power_of_stress(samples, 2, USUAL_SCATTER, _STRESS_LEVEL):
        return []
    sized = []
    for sample in samples:
        x = sample.log_stress
        line = fit_linear([x**0, x], sample.values)
        bent = fit_linear([x**0, x, x**2], sample.values)
        log_stress, means = sample.level_means()
        slopes = np.diff(means) / np.diff(log_stress)
        ratios = np.exp(bent.residuals - line.residuals)
        message = warning(
            "stress_misfit",
            temperature=sample.temperature,
            m_low=float(slopes[0]),
            m_high=float(slopes[-1]),
            q_low=three_digits(sample.stress.min()),
            q_high=three_digits(sample.stress.max()),
            low=float(ratios.min()),
            high=float(ratios.max()),
        )
        sized.append((float(np.abs(np.log(ratios)).max()), message))
    return _worst(sized)


def n_misfit(temperatures: Sequence[float], fits: Sequence[PooledFit]) -> list[Message]:
    """Return a warning if n changes with the stress, which is to say that m changes with time.

    `fits` are the isothermal fits, one for each of the `temperatures` (°C).
    """
    samples = [
        Sample(t, np.array([c.stress for c in fit.curves]), np.array([c.n for c in fit.curves]))
        for t, fit in zip(temperatures, fits, strict=True)
    ]
    if not samples:
        return []
    mean_n = float(np.mean([sample.values.mean() for sample in samples]))
    if not _has_power_of_stress(samples, 1, _USUAL_N_SCATTER * mean_n, WARNING_LEVEL):
        return []
    sized = []
    for sample, fit in zip(samples, fits, strict=True):
        x = sample.log_stress
        slope = float(fit_linear([x**0, x], sample.values).coefficients[1])
        _, means = sample.level_means()
        # The law is right in the middle of the records, and errs most at their ends.
        error = abs(slope) * float(np.abs(x).max()) * half_log_span(fit.curves)
        message = warning(
            "n_changes_with_stress",
            temperature=sample.temperature,
            n_low=float(means[0]),
            n_high=float(means[-1]),
            q_low=three_digits(sample.stress.min()),
            q_high=three_digits(sample.stress.max()),
            change=slope * math.log(10),
            error=per_cent(math.expm1(error)),
        )
        sized.append((error, message))
    return _worst(sized)


def per_cent(share: float) -> float:
    """Return a share in per cent, to two significant digits."""
    return float(f"{100 * share:.2g}")


def half_log_span(curves: Sequence[SpecimenCurve]) -> float:
    """Return the distance in ln time from the middle of the median record to its end."""
    return float(np.median([np.ptp(np.log(curve.time[curve.is_major])) for curve in curves])) / 2


def _worst(sized: list[tuple[float, Message]]) -> list[Message]:
    """Of pairs of a misfit's size and its warning, keep the largest if it is large enough to matter."""
    size, message = max(sized, key=lambda entry: entry[0])
    return [message] if size > LEAST_MISFIT else []


def time_misfit(curves: Sequence[SpecimenCurve]) -> list[Message]:
    """Return a warning if over a third of the records bend notably away from their powers of time."""
    if not curves:
        return []
    p_values, sizes = zip(*map(_bend, curves), strict=True)
    # Fisher's way of joining independent tests.
    joint = special.chdtrc(2 * len(p_values), -2 * np.log(np.maximum(p_values, 1e-300)).sum())
    bent = [
        (curve, size)
        for curve, p_value, size in zip(curves, p_values, sizes, strict=True)
        if size > max(_LEAST_BEND, curve.noise / curve.fitted[-1]) and p_value < 5 * WARNING_LEVEL
    ]
    if joint > WARNING_LEVEL or len(bent) <= len(curves) / 3:
        return []
    worst, size = max(bent, key=lambda entry: entry[1])
    return [
        warning("time_misfit", count=len(bent), total=len(curves), error=per_cent(size), specimen=worst.name)
    ]


def _bend(curve: SpecimenCurve) -> tuple[float, float]:
    """Return the p-value of one record's bend, and its size as a share of the final creep strain."""
    time, creep = curve.time, curve.creep
    if curve.instantaneous_fitted:
        # The start was traced back from the early readings, so the later ones may ask for another.
        offset, *terms, bend = tangents(time, curve.n)
        p_value = p_value_of_terms(terms, [offset, bend], creep / curve.fitted[-1])
    else:
        # The reading at time 0 has its error too, which shifts all the others.
        time, creep = np.append(0, time), np.append(0, creep)
        p_value = p_value_of_bend(time, creep, curve.n)
    smooth = creep - fit_linear(tangents(time, curve.n), creep).residuals
    size = np.abs(smooth[-len(curve.time) :] - curve.fitted).max() / curve.fitted[-1]
    return p_value, float(size)
