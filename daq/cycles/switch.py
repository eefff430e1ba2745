"""The limit switch as a witness: a break is confirmed only once the switch has stayed tripped."""

import itertools

import numpy as np
from numpy.typing import NDArray

from daq.cycles.state import SwitchState
from drivers.core.clock import SECOND

_CONFIRM_S = 1.0


class SwitchWatch:
    def __init__(self, state: SwitchState, time_scale: float) -> None:
        self._state, self._confirm_ns = state, _CONFIRM_S * SECOND / time_scale
        self.is_confirmed = False
        # Counts the times that it tripped and cleared again.
        self.blips = 0
        # Of the latest run of equal readings: whether they are tripped, the first's time, and their count.
        self._is_tripped = False
        self._since = self._count = 0

    def feed(self, times: NDArray[np.int64], is_tripped: NDArray[np.bool_]) -> None:
        """Takes its good readings."""
        edges = [0, *(np.flatnonzero(np.diff(is_tripped)) + 1).tolist(), len(times)] if len(times) else []
        for start, end in itertools.pairwise(edges):
            if self.is_confirmed:
                return
            self._take_run(times[start:end], bool(is_tripped[start]))

    def _take_run(self, times: NDArray[np.int64], is_tripped: bool) -> None:
        state = self._state
        if is_tripped != self._is_tripped or not self._count:
            self._is_tripped, self._since, self._count = is_tripped, int(times[0]), 0
        self._count += len(times)
        if is_tripped:
            state["tripped_at"] = state["tripped_at"] or self._since
            self.is_confirmed = self._count >= 2 and times[-1] - self._since >= self._confirm_ns
        elif self._count >= 2:  # One intact reading proves no more than one tripped one.
            if state["tripped_at"]:
                state["blip_at"], state["tripped_at"] = state["tripped_at"], None
                self.blips += 1
            state["intact_at"] = int(times[-1])
