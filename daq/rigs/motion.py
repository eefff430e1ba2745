"""Whether a fatigue machine runs or stands, with or without a test."""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from config.arrays import Floats
from config.i18n import Message, say
from config.lab.schema import Rig
from daq.cycles.reversals import NoiseGate, Reversals
from daq.cycles.state import FailureSign
from daq.journal import EventKind, Outcome, RigTest
from daq.journal.streams import LOAD
from daq.rigs.base import TRIPPED, HeadStart, Watcher
from daq.rigs.fatigue_settings import FatigueRig
from daq.status import Motion
from daq.times import utc_text
from drivers import Block
from drivers.core.clock import SECOND

# A machine stands once it has not counted for so long, or for so many of its usual counts.
_PATIENCE_S, _PATIENT_COUNTS = 3.0, 3
# It is taken to be this slow, in Hz, until a test has said.
_SLOWEST_HZ = 0.3
_FEWEST_COUNTS = 3
# Until an alarm: standing in a test, not yet running in one, and running without one.
_STANDING_S, _UNSTARTED_S, _WITHOUT_TEST_S = 10.0, 300.0, 10.0
# No specimen is changed in less than the first. After the second, a run is not the next test's.
_CHANGE_S, _HEAD_START_S = 2.0, 60.0
# A run that begins so soon after a failure, and lasts so long, may be of the same specimen.
_SAME_SPECIMEN_S, _RUNS_ON_S = 1800.0, 2.0
_FREQUENCY_S = 10.0
_WHOLE_LOAD = 0.9
# The load's noise is known after so many readings.
_NOISE_SAMPLES = 32


@dataclass
class _Run:
    # The time and the count just before its first cycle, and whether the machine was seen standing then.
    since: int
    first: float
    is_whole: bool
    stood_before_ns: int
    # For how long the rig had been without a test.
    idle_before_ns: float
    counts: int = 0


class MachineWatcher(Watcher):
    rig: FatigueRig

    def __init__(self, rig: Rig, rates: Mapping[str, float], last: RigTest | None) -> None:
        super().__init__(rig, rates, last)
        self._channel = "cycles" if "cycles" in rig.channels else LOAD
        self._poll_s = 1 / rates.get(self._channel, 1.0)
        self._readings: deque[tuple[int, float]] = deque(maxlen=3)
        # The last count, when it was read, when reading began, and since when it has been that.
        self._count: float | None = None
        self._read_at = self._read_since = self._still_since = 0
        # The run that is under way, or else the last.
        self._run: _Run | None = None
        self._is_running = False
        self._recent: deque[tuple[int, float]] = deque(maxlen=1000)
        # Where the cycles that no test has had begin: a time and a count.
        self._untested: tuple[int, float] | None = None
        self._alarmed: set[str] = set()
        # Summed from reading to reading, so that a step of the date adds nothing to it.
        self._idle_ns = 0.0
        # Since when the switch has been intact, or the load at its level, after a failure.
        self._whole_since: int | None = None
        # When the switch first cleared after a failure, though it may have tripped again since.
        self._cleared_at: int | None = None
        self._loads: deque[tuple[int, float, float]] = deque()
        self._noise, self._reversals = NoiseGate(), Reversals(round(_PATIENCE_S / _SLOWEST_HZ / self._poll_s))
        self._load_cycles = self._loads_seen = 0
        # The cycles that the test has seen in the load, and when they last rose. A counter may be dead.
        self._captured = self._captured_at = 0

    @property
    def _is_testing(self) -> bool:
        return self.test is not None and self.test.ended_ns is None

    @property
    def _count_ns(self) -> float:
        """The usual time between two counts."""
        hertz = self.test.conditions["frequency"] * self.test.time_scale if self.test else _SLOWEST_HZ
        quantum = max(abs(self.rig.channels["cycles"].scale), 1.0) if self._channel == "cycles" else 1.0
        return quantum / hertz * SECOND

    @property
    def _patience_ns(self) -> float:
        return max(_PATIENCE_S * SECOND, _PATIENT_COUNTS * self._count_ns, 4 * self._poll_s * SECOND)

    def follow(self, test: RigTest) -> None:
        # If the machine had stood since the failure, its cycles were this new specimen's after all.
        if self._run and self._run.stood_before_ns >= _CHANGE_S * SECOND and self.head_start(test.started_ns):
            ended_ns = self.test.ended_ns if self.test else None
            if ended_ns and self._run.since + _PATIENCE_S * SECOND > ended_ns:
                self.doubt = None
        super().follow(test)
        self._untested = self._whole_since = self._cleared_at = None
        self._captured = test.state.get("captured", 0)
        self._alarmed.clear()

    def feed(self, block: Block, is_stopped: bool) -> None:
        if not self._is_testing:
            self._look_for_whole_specimen(block)
        if self._channel not in block.names:
            return
        times, values = block.good(self._channel)
        if self._channel == LOAD and len(times):
            self._take(int(times[-1]), self._count_in_load(values))
        elif len(times):
            for reading in zip(times.tolist(), values.tolist(), strict=True):
                self._readings.append(reading)
                if len(self._readings) == self._readings.maxlen:  # The median of three has no single glitch.
                    self._take(self._readings[1][0], statistics.median(value for _, value in self._readings))
        if len(times):
            self._tell(is_stopped)

    def _count_in_load(self, values: Floats) -> float:
        least_swing = self.rig.least_swing or (self.test.state.get("least_swing", 0.0) if self.test else 0.0)
        gate = self._noise.update(values)
        self._loads_seen += len(values)
        if self._loads_seen > _NOISE_SAMPLES:
            self._load_cycles += sum(
                pair is not None for pair in self._reversals.feed(values, max(gate, least_swing))
            )
        return self._load_cycles

    def _take(self, time: int, count: float) -> None:
        if self._count is None or time - self._read_at > self._patience_ns:
            self._read_since = time
        if self._count is None:
            self._count, self._read_at, self._still_since = count, time, time
            self._idle_ns = time - (self.test.ended_ns or time) if self.test else 0
        self._idle_ns = (
            0 if self._is_testing else self._idle_ns + min(time - self._read_at, self._patience_ns)
        )
        if count > self._count:
            self._count_up(time, count, self._count)
        elif time - max(self._still_since, self._read_since) > self._patience_ns and self._is_running:
            self._is_running = False
            self._alarmed.discard("motion.without_test")
            self.events.append((EventKind.MOTION, say("motion.stopped")))
        if count < self._count:  # It was reset, so the run goes on from another number.
            self._recent.clear()
            if self._untested:
                self._untested = self._untested[0], self._untested[1] - (self._count - count)
        self._count, self._read_at = count, time

    def _count_up(self, time: int, count: float, last: float) -> None:
        stood_ns = time - self._still_since
        has_stood = time - max(self._still_since, self._read_since) > self._patience_ns
        is_pause = (
            stood_ns > max(_CHANGE_S * SECOND, self._patience_ns * 2 / 3)
            and self._read_since <= self._still_since
        )
        if self._run is None or has_stood or is_pause:
            # With no reading of it standing, it may have been running for long.
            was_seen_standing = self._read_at - self._read_since > min(self._patience_ns / 3, SECOND / 2)
            self._run = _Run(
                self._read_at, last, was_seen_standing or self._run is not None, stood_ns, self._idle_ns
            )
            self._recent.clear()
            if stood_ns > _HEAD_START_S * SECOND or self._is_of_last_test():
                self._untested = None
        if not self._is_testing and self._untested is None:
            self._untested = self._read_at, last
        self._run.counts += 1
        self._still_since = time
        self._recent.append((time, count))
        while len(self._recent) > _FEWEST_COUNTS and time - self._recent[0][0] > _FREQUENCY_S * SECOND:
            self._recent.popleft()
        if self._run.counts >= _FEWEST_COUNTS and not self._is_running:
            self._is_running = True
            self._alarmed.discard("motion.standing_alarm")
            self.events.append((EventKind.MOTION, say("motion.started")))

    def _is_of_last_test(self) -> bool:
        """Whether the untested cycles are those by which the last test's machine ran on."""
        ended_ns = self.test.ended_ns if self.test else None
        return bool(self._untested and ended_ns and self._untested[0] - ended_ns < self._patience_ns / 3)

    def _tell(self, is_stopped: bool) -> None:
        now, test = self._read_at, self.test
        if test and self._is_testing:
            if is_stopped:  # That has its own alarm, and the time until somebody starts it again needs none.
                self._alarmed.add("motion.standing_alarm")
            if test.state.get("captured", 0) > self._captured:
                self._captured, self._captured_at = test.state["captured"], now
            has_run = self._still_since > test.started_ns and self._run is not None
            wait_ns = max((_STANDING_S if has_run else _UNSTARTED_S) * SECOND, self._patience_ns)
            if (
                not self._is_running
                and now - max(self._still_since, test.started_ns, self._read_since, self._captured_at)
                > wait_ns
            ):
                self._alarm_once(
                    say("motion.standing_alarm", since=utc_text(max(self._still_since, test.started_ns)))
                )
        elif self._is_running and self._untested:
            if self._still_since - self._untested[0] > _WITHOUT_TEST_S * SECOND:
                self._alarm_once(say("motion.without_test"))
            self._doubt_the_failure()

    def _alarm_once(self, alarm: Message) -> None:
        if alarm.key not in self._alarmed:
            self._alarmed.add(alarm.key)
            self.events.append((EventKind.ALARM, alarm))

    def _look_for_whole_specimen(self, block: Block) -> None:
        """After a failure: whether the witness that told it has gone back on its word."""
        if self.test is None or self.test.outcome != Outcome.FAILURE:
            return
        sign = self.test.state.get("failure_sign", FailureSign.SWITCH)
        channel = LOAD if sign == FailureSign.LOAD_DROP else "broken"
        began_with = self.test.settings["channels"].get(channel, {})
        # The lab file may have given it another name or scale since.
        names = [
            name for name, entry in self.rig.channels.items() if entry.source == began_with.get("source")
        ]
        name = names[0] if names and channel not in names else channel
        times, values = block.good(name)
        if not len(times) or sign == FailureSign.STIFFNESS_DROP:
            return
        if channel == LOAD:
            level = self.test.state["load_level"] * abs(self.rig.channels[name].scale / began_with["scale"])
            is_whole = self._amplitude(int(times[-1]), values) >= _WHOLE_LOAD * level
        else:
            is_intact = values < TRIPPED
            is_whole = bool(is_intact.all())
            cleared = times[is_intact & (times > (self.test.ended_ns or 0))]
            if len(cleared) and self._cleared_at is None:
                self._cleared_at = int(cleared[0])
        self._whole_since = (self._whole_since or int(times[-1])) if is_whole else None

    def _amplitude(self, time: int, values: Floats) -> float:
        """Of the load, over its last two cycles or so."""
        self._loads.append((time, float(values.min()), float(values.max())))
        period_ns = SECOND / self.test.conditions["frequency"] if self.test else math.inf
        while time - self._loads[0][0] > 2 * period_ns:
            self._loads.popleft()
        _, lows, highs = np.array(self._loads).T
        return float(highs.max() - lows.min()) / 2

    def _doubt_the_failure(self) -> None:
        if not (self.test and self.test.ended_ns and self._run):
            return
        # A machine that has not stood since the failure still holds that specimen, so any count tells.
        has_never_stood = self._run.since < self.test.ended_ns
        if has_never_stood and self._cleared_at and self._still_since > self._cleared_at:
            self.doubt = self.doubt or say("doubt.ran_on")
        if not self._whole_since:
            return
        is_soon = self._run.idle_before_ns < _SAME_SPECIMEN_S * SECOND
        if is_soon and self._still_since - max(self._whole_since, self._run.since) >= _RUNS_ON_S * SECOND:
            self.doubt = self.doubt or say("doubt.ran_on")

    def head_start(self, now: int) -> HeadStart | None:
        if self._is_testing or not (self._untested and self._run) or self._count is None:
            return None
        since, first = self._untested
        longest_rest_ns = _HEAD_START_S * SECOND
        if self._is_of_last_test():
            # The last specimen ran on. Unless the machine still runs, another may have been mounted since.
            longest_rest_ns = max(self._count_ns * _PATIENT_COUNTS, (2 * self._poll_s + 0.3) * SECOND)
            longest_rest_ns /= self.rig.time_scale
        if now - self._still_since > longest_rest_ns or self._run.counts < _FEWEST_COUNTS:
            return None
        # The median of three lags by one reading.
        latest = self._readings[-1][1] if self._readings else self._count
        count = latest if 0 <= latest - self._count <= self._count - first else self._count
        reading = first if self._channel == "cycles" else None
        return HeadStart(count - first, since, reading, self._run.is_whole)

    def _frequency(self) -> float | None:
        if len(self._recent) < _FEWEST_COUNTS or self._recent[-1][0] - self._recent[0][0] < SECOND:
            return None
        (began, first), (time, last) = self._recent[0], self._recent[-1]
        return (last - first) / ((time - began) / SECOND) / self.rig.time_scale

    def motion(self, now: int) -> Motion | None:
        if self._channel not in self.rig.channels:
            return None
        state: Literal["running", "standing", "running_without_test", "unknown"]
        frequency = None
        if now - self._read_at > self._patience_ns:
            state, since, text = "unknown", self._read_at or now, say("motion.unknown")
        elif self._is_running and self._run and not self._has_stopped_with_its_test():
            state = "running" if self._is_testing else "running_without_test"
            since, frequency = self._run.since, self._frequency()
            text = self._running_text(frequency)
        elif self._is_testing and now - self._captured_at < self._patience_ns / 2:
            state, since, text = "running", self._still_since, say("motion.running")
        else:
            state, since = "standing", self._still_since
            text = say("motion.standing", since=utc_text(since))
        head_start = self.head_start(now)
        return {
            "state": state,
            "since_ns": since,
            "frequency": frequency,
            "cycles_without_test": head_start.cycles if head_start else 0.0,
            "text": text,
        }

    def _has_stopped_with_its_test(self) -> bool:
        """Whether its last cycles were those of the test that has just ended."""
        ended_ns = self.test.ended_ns if self.test else None
        return ended_ns is not None and self._still_since < ended_ns + SECOND

    def _running_text(self, frequency: float | None) -> Message:
        if not (self.test and self._is_testing):
            return say("motion.no_test")
        if frequency is None:
            return say("motion.running")
        return say("motion.running_at", measured=frequency, stated=self.test.conditions["frequency"])
