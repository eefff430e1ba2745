"""Averaging a record in equal steps of log time, so that its long tail does not swamp its start."""

import numpy as np

from config.arrays import Floats

# Steps a decade: enough to show the tail in which tertiary creep begins.
FINE_BINS = 40


class LogTimeMeans:
    """Means of a record in equal steps of log time.

    It takes the record in pieces, and keeps only three numbers for each of the `bins_per_decade` steps.
    """

    def __init__(self, bins_per_decade: int = 10) -> None:
        self._bins = bins_per_decade
        self._sums: dict[float, Floats] = {}

    def add(self, time: Floats, strain: Floats) -> None:
        """Add a piece of the record: times above zero, and the strain or any other value at each."""
        log_time = np.log10(time)
        bins, index = np.unique(np.rint(log_time * self._bins), return_inverse=True)
        sums = np.column_stack(
            [np.bincount(index, weights) for weights in (np.ones(len(time)), log_time, strain)]
        )
        for key, row in zip(bins, sums, strict=True):
            self._sums[key] = self._sums.get(key, 0.0) + row

    def means(self) -> tuple[Floats, Floats]:
        """Return the geometric mean time and the mean value of each filled step, in time order."""
        counts, log_times, strains = np.reshape([self._sums[key] for key in sorted(self._sums)], (-1, 3)).T
        return 10 ** (log_times / counts), strains / counts
