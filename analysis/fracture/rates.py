"""Growth rates from crack lengths against cycles, and the error that each method makes by itself."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import isotonic_regression

from config.arrays import Floats

POINTS = 7
_MM_PER_M = 1000
_INTEGRATION_STEPS = 4000
# Readings that lie closer than their own error are averaged over steps of so many errors,
_ERRORS_A_STEP = 10
# but never into fewer steps than this.
_FEWEST_STEPS = 30

# ΔK in MPa·√m at crack lengths in mm.
Intensity = Callable[[Floats], Floats]


def averaged(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the readings, with those of a too densely logged crack averaged in steps of length.

    Between readings that differ by less than their error, rates are mostly noise and often negative.
    `readings` has the columns specimen, cycles and a (mm), in the order of their cycles.
    """
    records = []
    for name, record in readings.groupby("specimen"):
        step = _averaging_step(record["a"].to_numpy())
        if step:
            steps = isotonic_regression(record["a"].to_numpy()).x // step
            records.append(record.groupby(steps)[["cycles", "a"]].mean().assign(specimen=name))
        else:
            records.append(record)
    return pd.concat(records) if records else readings


def _averaging_step(a: Floats) -> float:
    """Return the step in mm, or 0 if none is needed. It is judged on the slow first half of the record."""
    slow = a[: len(a) // 2]
    if len(slow) < _FEWEST_STEPS:
        return 0.0
    # A second difference of independent errors has six times their variance.
    error = float(np.std(np.diff(slow, 2))) / 6**0.5
    if (slow[-1] - slow[0]) / len(slow) >= error:
        return 0.0
    return min(_ERRORS_A_STEP * error, float(np.ptp(a)) / _FEWEST_STEPS)


def growth_rates(readings: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return the growth rates by the "secant" or the "polynomial" method.

    Args:
        readings: The columns specimen, cycles and a (mm), in the order of their cycles.
        method: The secant takes two neighbouring readings, and the polynomial seven.

    Returns:
        A row for each rate, with its `specimen`, its length `a` in mm and its `rate` in m/cycle. `a_first`
        and `a_last` are the first and the last of the readings that it was made from.
    """
    rule, reach = (_secant, 1) if method == "secant" else (_seven_point, POINTS - 1)
    columns: dict[str, list[np.ndarray]] = {
        name: [] for name in ("specimen", "a", "rate", "a_first", "a_last")
    }
    for name, record in readings.groupby("specimen"):
        a = record["a"].to_numpy()
        lengths, rates = rule(record["cycles"].to_numpy(), a)
        values = np.full(len(rates), name), lengths, rates / _MM_PER_M, a[:-reach], a[reach:]
        for column, part in zip(columns.values(), values, strict=True):
            column.append(part)
    return pd.DataFrame({name: np.concatenate(parts or [np.empty(0)]) for name, parts in columns.items()})


def _secant(cycles: Floats, a: Floats) -> tuple[Floats, Floats]:
    return (a[1:] + a[:-1]) / 2, np.diff(a) / np.diff(cycles)


def _seven_point(cycles: Floats, a: Floats) -> tuple[Floats, Floats]:
    """A parabola through each seven readings gives the length and the rate at the middle one."""
    if len(a) < POINTS:
        return np.empty(0), np.empty(0)
    windows, lengths = sliding_window_view(cycles, POINTS), sliding_window_view(a, POINTS)
    spans = np.ptp(windows, axis=1)
    position = (windows - windows[:, [POINTS // 2]]) / spans[:, None]
    fitted = np.einsum(
        "ijk,ik->ij", np.linalg.pinv(position[..., None] ** np.arange(3)), lengths - lengths[:, :1]
    )
    return fitted[:, 0] + lengths[:, 0], fitted[:, 1] / spans


def method_errors(readings: pd.DataFrame, method: str, intensity: Intensity, m: float) -> Floats:
    """For each row of `growth_rates`, its error in lg rate if the crack followed Paris' law exactly.

    Both methods err where the rate changes much from one reading to the next.
    """
    # The same lengths, made to rise, at the cycles at which the law would reach them.
    by_specimen = readings.groupby("specimen")
    a = by_specimen["a"].cummax() * (1 - 1e-9 * by_specimen.cumcount(ascending=False))
    grid = np.linspace(a.min(), a.max(), _INTEGRATION_STEPS)
    k_first = intensity(grid[:1])
    cycles = cumulative_trapezoid((intensity(grid) / k_first) ** -m / _MM_PER_M, grid, initial=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ideal = growth_rates(readings.assign(a=a, cycles=np.interp(a, grid, cycles)), method)
        errors = np.log10(ideal["rate"].to_numpy()) - m * np.log10(intensity(ideal["a"].to_numpy()) / k_first)
    return np.nan_to_num(errors, posinf=0, neginf=0)
