"""Telling the corners of a square or trapezoid wave from noise, whose gate would hide its cycles."""

import numpy as np
from numpy.typing import NDArray

from config.arrays import Floats, Indices
from drivers.core.clock import SECOND

# With more samples a cycle, corners are too rare to matter.
_MOST_SAMPLES_A_CYCLE = 200
_KEPT_CYCLES, _LEAST_KEPT = 4, 128
_LEAST_COMPARED = 20
# Noise spans about so many lower quartiles of the differences between its samples: 12 standard deviations.
_NOISE_QUARTILES = 27
# The gate, as a share of the usual change in half a period.
_GATE_SHARE = 0.6


class CornerGate:
    """Corners come again after one period, and noise does not."""

    def __init__(self, frequency: float, rate_hz: float) -> None:
        self._period_ns = SECOND / frequency
        self._is_needed = rate_hz / frequency <= _MOST_SAMPLES_A_CYCLE
        self._kept = max(round(_KEPT_CYCLES * rate_hz / frequency), _LEAST_KEPT)
        self._times: Indices = np.empty(0, np.int64)
        self._loads: Floats = np.empty(0)

    def add(self, times: Indices, loads: NDArray[np.floating]) -> None:
        if self._is_needed:
            self._times = np.concatenate([self._times[-self._kept :], times])
            self._loads = np.concatenate([self._loads[-self._kept :], loads])

    def lowered(self, gate: float) -> float:
        """The least swing that is a cycle, given the one that the load's roughness asks for."""
        loads = self._loads
        if not self._is_needed or gate < _GATE_SHARE * np.ptp(loads) / 2:
            return gate
        times = (self._times - self._times[0]).astype(np.float64)
        first = int(np.searchsorted(times, self._period_ns))
        if len(times) - first < _LEAST_COMPARED:
            return gate
        in_period, in_half = (
            loads[first:] - np.interp(times[first:] - lag, times, loads)
            for lag in (self._period_ns, self._period_ns / 2)
        )
        is_periodic = 4 * (in_period @ in_period) < in_half @ in_half
        if not is_periodic:
            return gate
        noise_gate = _NOISE_QUARTILES * float(np.quantile(np.abs(in_period), 0.25))
        if noise_gate > gate / 3:  # The roughness is noise after all.
            return gate
        return min(gate, max(noise_gate, _GATE_SHARE * float(np.mean(in_half**2)) ** 0.5))
