"""No single reading of a counter is believed: one that is out of the ordinary waits for the next ones."""

import itertools
from typing import NamedTuple

from daq.cycles.state import CountState
from daq.cycles.total import CycleTotal
from drivers.core.clock import SECOND

# An impossible count is real once it has lasted so long: with counting going on, or standing still.
_MOVING_S, _STILL_S = 1.0, 3.0
_FEWEST_READINGS = 4
# A pace is steady if no one step is more than this share of it.
_GREATEST_SHARE = 0.6


class CounterReading(NamedTuple):
    time: int
    value: float


class Sieve:
    def __init__(self, state: CountState, total: CycleTotal, usual_gap_ns: int) -> None:
        """A step of more cycles than fit into `usual_gap_ns` is out of the ordinary, even if possible."""
        self._state, self._total, self._usual_gap_ns = state, total, usual_gap_ns
        # Readings that follow one another, but not the last trusted one.
        self._waiting: list[CounterReading] = []
        # Counts the readings that were found to be false.
        self.dropped = 0

    def take(self, reading: CounterReading) -> list[CounterReading]:
        """The readings that can now be trusted. They must go to the total before the next call."""
        if self._is_ordinary(reading):
            self._drop_the_waiting(reading)
            return [reading]
        if self._waiting and not self._follows_the_waiting(reading):
            self._drop_the_waiting(reading)
        self._waiting.append(reading)
        if not self._has_lasted():
            return []
        self._learn_pace()
        # The last has no reading after it to bear it out, and so is passed over. The next has its cycles too.
        trusted, self._waiting = self._waiting[:-1], []
        return trusted

    def _drop_the_waiting(self, reading: CounterReading) -> None:
        for waiting in self._waiting:
            # One that lies in order between its neighbours only had a wrong time, as on a busy PC.
            is_in_order = self._state["reading"] <= waiting.value <= reading.value
            if not is_in_order and not self._is_possible(waiting):
                self.dropped += 1
        self._waiting = []

    def forget(self) -> None:
        """The counter has lost power or is another one, so what is waiting can never be borne out."""
        self._waiting = []

    def give_up(self) -> list[CounterReading]:
        """No further reading will come. Returns those that agree with one another."""
        waiting, self._waiting = self._waiting, []
        if not waiting or self._is_possible(waiting[-1]):
            return waiting
        # A false value can repeat itself. Only a counter that counts on bears itself out.
        return waiting if waiting[0].value != waiting[-1].value else []

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def _since_trusted(self, reading: CounterReading) -> int:
        return reading.time - (self._state["read_at"] or reading.time)

    def _is_possible(self, reading: CounterReading) -> bool:
        return (
            self._total.step_between(self._state["reading"], reading.value, self._since_trusted(reading))
            is not None
        )

    def _is_ordinary(self, reading: CounterReading) -> bool:
        elapsed = min(self._since_trusted(reading), self._usual_gap_ns)
        step = self._total.step_between(self._state["reading"], reading.value, elapsed)
        return step is not None and not self._state["upset"]

    def _follows_the_waiting(self, reading: CounterReading) -> bool:
        last = self._waiting[-1]
        if reading.value < last.value:  # Else a false reading of all ones would pass for a count that wraps.
            return False
        if self._total.step_between(last.value, reading.value, reading.time - last.time) is not None:
            return True
        # It may run faster than stated. But a possible count is likelier than a chain of impossible ones.
        return reading.value > last.value and not self._is_possible(reading)

    def _has_lasted(self) -> bool:
        first, last = self._waiting[0], self._waiting[-1]
        if len(self._waiting) >= 2 and self._is_possible(first) and self._is_possible(last):
            return True
        needed_s = _STILL_S if first.value == last.value else _MOVING_S
        return len(self._waiting) >= _FEWEST_READINGS and last.time - first.time >= needed_s * SECOND

    def _learn_pace(self) -> None:
        """Steps that are all too fast, but even, are no jumps: the counter runs faster than was stated."""
        run = self._waiting[:-1]
        steps = [later.value - earlier.value for earlier, later in itertools.pairwise(run)]
        if steps and min(steps) >= 0 and max(steps) < _GREATEST_SHARE * sum(steps):
            pace = sum(steps) / ((run[-1].time - run[0].time) / SECOND)
            self._state["fastest"] = max(self._state["fastest"], pace)
