"""Scatter between gaskets, and how batches of them differ."""

from dataclasses import dataclass

import numpy as np

from analysis.leakage.law import LeakLaw
from analysis.results import Parameter, raised
from analysis.stats.clustered import Components, can_fit, variance_components
from config.arrays import Floats


@dataclass(frozen=True)
class Batch:
    name: str
    gaskets: int
    # Its median leak over the first batch's.
    leak_ratio: Parameter
    scatter: Components | None

    @property
    def differs(self) -> bool:
        low, high = self.leak_ratio.low, self.leak_ratio.high
        return low is not None and high is not None and not low <= 1 <= high


def _batch_columns(law: LeakLaw) -> tuple[list[str], Floats]:
    batch = law.points.batch
    names = [] if batch is None else list(dict.fromkeys(batch.tolist()))
    return names, np.column_stack([np.empty((len(law.points), 0)), *(batch == name for name in names[1:])])


def gasket_scatter(law: LeakLaw, batch: str | None = None) -> Components | None:
    """In lg w, within batches."""
    points = law.points
    rows = (points.side == 0) & (True if batch is None else points.batch == batch)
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
    """Each batch shifts the common law. Empty if that cannot be told from the effect of a factor."""
    points, (names, columns) = law.points, _batch_columns(law)
    if len(names) < 2 or not can_fit(np.column_stack([law.gradient(points), columns])[points.side == 0]):
        return []
    fitted = law.linearised(columns)
    width = len(fitted.regression.coefficients)
    shifts = [fitted.regression.coefficient(at) for at in range(width - len(names) + 1, width)]
    ratios = [Parameter(1.0), *(raised(shift, 10) for shift in shifts)]
    gaskets = np.full(len(points), "") if points.specimen is None else points.specimen
    return [
        Batch(name, len(set(gaskets[points.batch == name].tolist())), ratio, gasket_scatter(law, name))
        for name, ratio in zip(names, ratios, strict=True)
    ]
