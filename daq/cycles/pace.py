"""The count against its other witnesses, a few seconds at a time: the load, or else the stated frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from config.i18n import Message, say
from daq.cycles.crosscheck import CrossCheck
from daq.cycles.state import Difference, PaceState
from daq.cycles.total import CycleTotal
from drivers.core.clock import SECOND

_WINDOW_S, _WINDOW_COUNTS = 2.0, 8
# By this share a machine's frequency may differ from the stated one, and wander while nobody looks.
FREQUENCY_TOLERANCE, _WANDER = 0.1, 0.03
# Each end of a span of time is known to so many seconds.
_EDGE_S = 0.25
# The load shows no cycles while it is being raised from nothing.
_RAMP_S = 0.7
_ALLOWED_SHARE = 1e-4
# A slow window may hold a stop. So many alike do not.
_STEADY_WINDOWS = 3
_SHORTEST_GAP_S = 5.0


@dataclass
class _Point:
    time: int
    count: float
    captured: int
    upsets: int


@dataclass
class _Stretch:
    """Windows that follow one another at one pace."""

    cycles: float = 0.0
    seconds: float = 0.0
    windows: int = 0
    # Its cycles less the expected ones, where no load bore them out and no doubt has them yet.
    unbooked: float = 0.0

    @property
    def pace(self) -> float:
        return self.cycles / self.seconds


class Pace:
    def __init__(
        self,
        state: PaceState,
        total: CycleTotal,
        load: CrossCheck,
        stated: float,
        usual_gap_ns: int,
        doubt: Callable[[Message], None],
        time_scale: float,
    ) -> None:
        """`stated` is in cycles a second of the clock. `usual_gap_ns` is the longest that is no gap."""
        self._state, self._total, self._load, self._doubt = state, total, load, doubt
        self._stated, self._usual_gap_ns, self._time_scale = stated, usual_gap_ns, time_scale
        state.setdefault("apart", 0.0)
        state.setdefault("forgiven", 0.0)
        state.setdefault("agreed_up_to", 0.0)
        state.setdefault("off_pace", 0.0)
        state.setdefault("most_off_pace", 0.0)
        state.setdefault("last_pace", 0.0)
        state.setdefault("usual_pace", None)
        state.setdefault("confirmed_pace", None)
        state.setdefault("usual_for_s", 0.0)
        self._window_ns = max(_WINDOW_S, _WINDOW_COUNTS * max(total.quantum, 1) / stated) * SECOND
        self._last = _Point(state["read_at"] or 0, state["cycles"], state["captured"], 0)
        self._start: _Point | None = None
        self._stretch = _Stretch()
        self._last_seen_pace: float | None = None
        # By how many cycles the counter fell short while it was unread.
        self._shortfall = 0.0
        # When the counter and the load were first found to differ, if that was since the last restart.
        self._parted_at = 0
        self._is_finished = False

    @property
    def _allowed_apart(self) -> float:
        """By how many cycles a sound counter and a sound load may differ."""
        return 2 * self._load.slack + self._total.quantum + _ALLOWED_SHARE * self._state["cycles"]

    def errors(self, cycles: float) -> list[float]:
        """The extremes of this count of the counter's less the true one, as its witnesses show them."""
        state, errors = self._state, [0.0]
        # A fault's beginning and its end lie in windows that it fills only in part.
        unjudged_s = 3 * self._window_ns / SECOND
        if state["off_pace"]:
            margin = _WANDER * abs(state["cycles"] - state["off_pace"]) + unjudged_s * state["most_off_pace"]
            errors.append(state["off_pace"] + math.copysign(margin, state["off_pace"]))
        if state["differs"]:
            margin = self._allowed_apart + unjudged_s / 2 * self._total.speed
            errors.append(self.since_parting(cycles, state["apart"] + math.copysign(margin, state["apart"])))
        return errors

    def since_parting(self, cycles: float, error: float) -> float:
        """The part of the counter's whole error that it can have made by this count."""
        return min(error, max(cycles - self._state["agreed_up_to"], 0.0))

    def take(self, time: int) -> None:
        """Called after each reading that the total has taken."""
        if self._is_finished:
            return
        last = self._last
        now = self._last = _Point(
            time, self._state["cycles"], self._load.captured_at(time), self._total.upsets
        )
        is_gap = time - last.time > self._usual_gap_ns
        if is_gap and now.upsets == last.upsets:
            self._look_at_gap(last, now)
        if self._start is None or is_gap or now.upsets != last.upsets:
            self._start, self._stretch, self._last_seen_pace = now, _Stretch(), None
            return
        # Ending just after a count keeps the error of a coarse counter small.
        needed_ns = self._window_ns * (1.0 if now.count != last.count else 1.5)
        if time - self._start.time >= needed_ns:
            self._judge(self._start, now)
            self._start = now

    def finish(self) -> None:
        """Compare the last window with the load, though it is not full, and judge no more."""
        self._is_finished = True
        start, last = self._start, self._last
        if start and last.time - start.time > SECOND and self._load.has_seen(start.time, last.time):
            self._compare(
                last.count - start.count, last.captured - start.captured, (last.time - start.time) / SECOND
            )

    def forgive(self, broken_at: int, ran_on: float) -> bool:
        """Whether the two differ only by what was counted after this break. If so, they no longer do."""
        state = self._state
        ran_on -= self._last.captured - self._load.captured_at(broken_at)
        unexplained = state["apart"] - state["forgiven"]
        if self._parted_at < broken_at or not 0 < unexplained <= ran_on + self._allowed_apart / 2:
            return False
        state["differs"], state["apart"] = None, state["forgiven"]
        return True

    def _look_at_gap(self, last: _Point, now: _Point) -> None:
        seconds, counted = (now.time - last.time) / SECOND, now.count - last.count
        if seconds < _SHORTEST_GAP_S or not last.time:
            return
        if self._load.has_seen(last.time, now.time):
            self._compare(counted, now.captured - last.captured, seconds)
            return
        expected = self._state["last_pace"] * seconds
        if expected - counted > _WANDER * expected + self._state["last_pace"] + 2 * self._total.quantum:
            self._shortfall += expected - counted

    def _judge(self, start: _Point, end: _Point) -> None:
        state, seconds, counted = self._state, (end.time - start.time) / SECOND, end.count - start.count
        if self._shortfall and counted:  # It runs again, and nobody saw why it had stood.
            state["unknown"] += round((1 + _WANDER) * self._shortfall)
            self._doubt(say("doubt.stood_unwatched", cycles=self._shortfall))
        self._shortfall = 0.0
        state["last_pace"] = counted / seconds
        is_witnessed = self._load.has_seen(start.time, end.time)
        if is_witnessed:
            seen = end.captured - start.captured
            self._compare(counted, seen, seconds)
            if abs(counted - seen) <= self._load.slack:
                state["fastest"] = max(state["fastest"], counted / seconds)
        else:
            self._last_seen_pace = None
        self._extend_stretch(counted, seconds, is_witnessed)

    def _compare(self, counted: float, seen: int, seconds: float) -> None:
        state, difference = self._state, counted - seen
        last = self._last_seen_pace
        if (
            last is None or abs(seen / seconds - last) > 0.1 * self._stated
        ):  # A start, a stop, or a gap before.
            is_too_fast = counted > (1 + 2 * FREQUENCY_TOLERANCE) * self._total.speed * seconds + 1
            # A load that is gone while the counter keeps its full pace is no stop.
            has_vanished = (
                bool(last) and not seen and counted >= (1 - FREQUENCY_TOLERANCE) * self._stated * seconds
            )
            most = 0.0 if is_too_fast or has_vanished else 3 + _RAMP_S * self._stated
            state["forgiven"] += min(max(difference, -most / 2), most)
        self._last_seen_pace = seen / seconds
        state["apart"] += difference
        if abs(state["apart"] - state["forgiven"]) <= self._allowed_apart and not state["differs"]:
            return
        has_differed = state["differs"] is not None
        if not has_differed:
            self._parted_at = self._last.time
            state["agreed_up_to"] = state["cycles"] - state["apart"] - seen
        counts = Difference(counted=state["cycles"], captured=float(round(state["cycles"] - state["apart"])))
        state["differs"] = counts
        if counted and not seen:
            self._doubt(say("doubt.load_vanished", cycles=state["apart"]))
        elif not has_differed or abs(difference) > self._load.slack:
            self._doubt(say("doubt.count_differs", **counts))

    def _extend_stretch(self, counted: float, seconds: float, is_witnessed: bool) -> None:
        state, stretch = self._state, self._stretch
        if not counted:  # Standing still is no pace.
            self._stretch = _Stretch()
            return
        if stretch.windows:
            allowed = stretch.pace * (2 * _EDGE_S + _WANDER * seconds) + 2 * self._total.quantum
            if abs(counted - stretch.pace * seconds) > allowed:
                stretch = self._stretch = _Stretch()
        expected = state["confirmed_pace"] or self._stated
        stretch.cycles += counted
        stretch.seconds += seconds
        stretch.windows += 1
        if not is_witnessed:
            stretch.unbooked += counted - expected * seconds
        is_steady = stretch.windows >= _STEADY_WINDOWS
        if is_steady:
            state["fastest"] = max(state["fastest"], stretch.pace)
            if stretch.seconds > state["usual_for_s"]:
                state["usual_pace"], state["usual_for_s"] = stretch.pace, stretch.seconds
            if is_witnessed and not state["differs"]:
                state["confirmed_pace"] = stretch.pace
        allowed = expected * (FREQUENCY_TOLERANCE * stretch.seconds + 2 * _EDGE_S) + self._total.quantum
        excess = stretch.cycles - expected * stretch.seconds
        if not is_witnessed and (excess > allowed or (is_steady and excess < -allowed)):
            state["off_pace"] += stretch.unbooked
            state["most_off_pace"] = max(state["most_off_pace"], abs(stretch.pace - expected))
            stretch.unbooked = 0.0
            hertz = {"measured": stretch.pace / self._time_scale, "stated": expected / self._time_scale}
            self._doubt(say("doubt.frequency_differs", **hertz))
