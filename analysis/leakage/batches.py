"""Scatter between gaskets, and how batches of them differ."""

from dataclasses import dataclass

import numpy as np

from analysis.leakage.law import LeakLaw
from analysis.results import Parameter, raised
from analysis.stats.clustered import Components, can_fit, variance_components
from config.arrays import Floats


@dataclass(frozen=True)
class Batch:
    """One batch of gaskets, compared with the first.

    Attributes:
        name: The batch's name.
        gaskets: How many gaskets it has; 1 if they are not named.
        leak_ratio: Its median leak over the first batch's, with the 95 % interval.
        scatter: The scatter of lg w between its gaskets and within one, if the points show it.
    """

    name: str
    gaskets: int
    leak_ratio: Parameter
    scatter: Components | None

    @property
    def differs(self) -> bool:
        """Whether it surely leaks more or less than the first batch."""
        low, high = self.leak_ratio.low, self.leak_ratio.high
        return low is not None and high is not None and not low <= 1 <= high


def _batch_columns(law: LeakLaw) -> tuple[list[str], Floats]:
    """Return the batches' names, and a column of 0 and 1 for each batch after the first."""
    batch = law.points.batch
    names = [] if batch is None else list(dict.fromkeys(batch.tolist()))
    return names, np.column_stack([np.empty((len(law.points), 0)), *(batch == name for name in names[1:])])


def gasket_scatter(law: LeakLaw, batch: str | None = None) -> Components | None:
    """Split the scatter of lg w about the law into that between gaskets and that within one.

    Differences between batches are taken out first, and censored points do not count.

    Args:
        law: The fitted law, with its points.
        batch: The one batch to look at, or None for all.

    Returns:
        The two parts, or None if the gaskets are not named or the points cannot show them.
    """
    points = law.points
    rows = points.side == 0
    if batch is not None:
        rows &= points.batch == batch
    design = np.column_stack([law.gradient(points), _batch_columns(law)[1]])[rows]
    if points.specimen is None or not rows.any():
        return None
    # Within one batch some factors may be constant.
    directions, sizes, _ = np.linalg.svd(
        design / np.maximum(np.linalg.norm(design, axis=0), 1e-300), full_matrices=False
    )
    residuals = (np.log10(points.leak) - law.log_leak(points))[rows]
    return variance_components(directions[:, sizes > 1e-3], residuals, points.specimen[rows])


def compare_batches(law: LeakLaw) -> list[Batch]:
    """Compare each batch with the first, as a shift of the common law.

    The list is empty with fewer than two batches, or if a shift cannot be told from the effect of a factor.
    """
    points = law.points
    names, columns = _batch_columns(law)
    if len(names) < 2 or not can_fit(np.column_stack([law.gradient(points), columns])[points.side == 0]):
        return []
    fitted = law.linearised(columns)
    width = len(fitted.regression.coefficients)
    shifts = [fitted.regression.coefficient(index) for index in range(width - len(names) + 1, width)]
    ratios = [Parameter(1.0), *(raised(shift, 10) for shift in shifts)]
    gaskets = np.full(len(points), "") if points.specimen is None else points.specimen
    return [
        Batch(name, len(set(gaskets[points.batch == name].tolist())), ratio, gasket_scatter(law, name))
        for name, ratio in zip(names, ratios, strict=True)
    ]
