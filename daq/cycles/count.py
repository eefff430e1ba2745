"""A test's cycle count over time, from its counter, or from its load where it has none."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from config.i18n import Message, say
from daq.cycles.crosscheck import CrossCheck
from daq.cycles.pace import Pace
from daq.cycles.sieve import CounterReading, Sieve
from daq.cycles.state import PaceState, Upset
from daq.cycles.total import JUMPED, CycleTotal
from drivers import Block, Quality
from drivers.core.clock import SECOND

_UPSETS = {Quality.RESTARTED: Upset.RESTARTED, Quality.REPLACED: Upset.REPLACED}
# A counter reading waits for the load of its moment, but no longer than this.
_LOAD_LAG_NS = 3 * SECOND
_KEPT_POINTS = 10_000
# Until it has counted so many seconds' worth soundly, a counter's leaps are all that is known.
_SOUND_S = 2.0
# Cycles that capture needs to find its feet after a gap.
_LOST_AT_A_GAP = 3


class CountAt(NamedTuple):
    time: int
    cycles: float


class Count:
    def __init__(
        self,
        state: PaceState,
        frequency: float,
        time_scale: float,
        resolution_ns: int,
        has_counter: bool,
        is_comparable: bool,
        doubt: Callable[[Message], None],
    ) -> None:
        """Takes up a count from its state.

        Args:
            state: Where it keeps what must outlast a restart.
            frequency: As stated, in Hz.
            time_scale: See `RigTest.time_scale`.
            resolution_ns: Readings that are further apart have a gap between them.
            has_counter: Without one, the cycles of the load are the count.
            is_comparable: Whether the load has one cycle for each that the counter counts.
            doubt: Is told what cannot be settled.
        """
        self._state, self._frequency, self._doubt = state, frequency, doubt
        self.has_counter, self._resolution_ns = has_counter, resolution_ns
        self.total = CycleTotal(state, frequency * time_scale)
        self.load = CrossCheck(state, self.total, frequency, is_comparable and has_counter)
        self._sieve = Sieve(state, self.total, resolution_ns)
        self.pace = Pace(
            state, self.total, self.load, frequency * time_scale, resolution_ns, doubt, time_scale
        )
        self._queue: deque[tuple[int, float, int]] = deque()
        self._history = deque([CountAt(state["read_at"] or 0, self.cycles)], maxlen=_KEPT_POINTS)
        # Readings of the load that are further apart may miss a peak. 0 if the load is not followed.
        self.longest_load_gap_ns = 0.0

    @property
    def cycles(self) -> float:
        """The count as the counter gives it, less its jumps."""
        state = self._state
        only_leaps = state["cycles"] <= _SOUND_S * self.total.speed and not state["captured"]
        return state["cycles"] + (state["leaps"] if only_leaps else 0.0)

    @property
    def latest(self) -> CountAt:
        return self._history[-1]

    @property
    def resolution(self) -> float:
        """A count that is known to so many cycles is as good as exact."""
        return math.ceil(self._resolution_ns / SECOND * self.total.speed) + max(self.total.quantum, 2)

    @property
    def glitches(self) -> int:
        """How many of the counter's readings were found to be false."""
        return self._sieve.dropped

    def best(self, cycles: float) -> float:
        """The likeliest true count for one of the counter's. A load cannot show cycles that were not run."""
        if not self._state["differs"]:
            return cycles
        return float(max(round(cycles - self.pace.since_parting(cycles, self._state["apart"])), 0))

    def bounds(self, cycles: float) -> tuple[float, float]:
        """The least and the greatest true count for one of the counter's."""
        state = self._state
        leaps = self.cycles - state["cycles"]
        errors = self.pace.errors(cycles)
        low = max(math.floor(cycles - leaps - max(errors)), 0) if max(errors) or leaps else cycles
        return low, cycles - leaps + state["unknown"] + math.ceil(-min(errors))

    def before(self, time: int) -> CountAt:
        """The last count up to this time, or else the earliest that is kept."""
        return next((point for point in reversed(self._history) if point.time <= time), self._history[0])

    def after(self, time: int) -> CountAt | None:
        """The first count from this time on, if there is one yet."""
        found = None
        for point in reversed(self._history):
            if point.time < time:
                break
            found = point
        return found

    def feed_counter(self, block: Block) -> None:
        """Takes the column "cycles"."""
        column = block.names.index("cycles")
        self._queue.extend(
            zip(
                block.times.tolist(),
                block.values[:, column].tolist(),
                block.quality[:, column].tolist(),
                strict=True,
            )
        )
        self._take_queue()

    def feed_load(self, load: Block) -> bool:
        """Takes the load's column, after `load.number` has had its cycles. Returns whether it had a gap."""
        gaps = self.load.see(load, self.longest_load_gap_ns)
        if self.has_counter:
            self._take_queue()
            return bool(gaps)
        state = self._state
        for start, end in gaps:
            # The first block after a start or a restart follows the last one that the state knows.
            unread_ns = end - max(start, state["read_at"] or end)
            if unread_ns > self.longest_load_gap_ns:
                state["unknown"] += self.total.most_in(unread_ns - SECOND // 2) + _LOST_AT_A_GAP
        if state["unknown"] > self.resolution:
            self._doubt(say("doubt.load_unread", cycles=state["unknown"]))
        times, _ = load.good(load.names[0])
        if len(times):
            state["cycles"], state["read_at"] = float(state["captured"]), int(times[-1])
            self._history.append(CountAt(int(times[-1]), state["cycles"]))
        return bool(gaps)

    def finish(self) -> None:
        """No further reading will come."""
        self._take_queue(may_wait=False)
        for reading in self._sieve.give_up():
            self._add(reading)

    def _take_queue(self, may_wait: bool = True) -> None:
        while self._queue:
            time, value, quality = self._queue[0]
            is_load_coming = (
                self.longest_load_gap_ns and self._queue[-1][0] - self.load.looked_until < _LOAD_LAG_NS
            )
            if may_wait and is_load_coming and time > self.load.looked_until:
                return
            self._queue.popleft()
            if quality in _UPSETS:
                self._sieve.forget()
                if self._state["upset"] != Upset.REPLACED:
                    self._state["upset"] = _UPSETS[Quality(quality)]
            elif quality == Quality.GOOD:
                for reading in self._sieve.take(CounterReading(time, value)):
                    self._add(reading)

    def _add(self, reading: CounterReading) -> None:
        alarm = self.total.take(reading.time, reading.value, self.load.since_mark(reading.time))
        if self._state["changed_at"] == reading.time:
            self.load.mark(reading.time)
        if alarm and self.total.cause:
            code = "doubt.counter_jumped" if self.total.cause.key == JUMPED else "doubt.count_unsure"
            self._doubt(say(code, cause=alarm))
        self.pace.take(reading.time)
        self._history.append(CountAt(reading.time, self.cycles))
