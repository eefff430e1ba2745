"""A hole in a stream is marked where it happened, and a backlog is no hole."""

import time

import numpy as np
import pytest

from drivers import Block, Clock, Quality, emulators
from drivers.core.clock import SECOND, FrameTimes
from drivers.core.errors import InstrumentError, PortError
from drivers.core.pacing import Pacing
from drivers.core.stream import StreamDriver
from tests.support.pc import EPOCH, Pc
from tests.support.wires import Spoiled, driver_on


class Line:
    """A port on virtual time. Each frame is its true time, and comes at `arrival(time)` unless NaN."""

    timeout_s, pacing = 2.0, Pacing(0)

    def __init__(self, pc, rate_hz, arrival):
        self.pc, self.sent = pc, np.arange(1, 30 * rate_hz) / rate_hz
        arrivals = np.broadcast_to(arrival(self.sent), self.sent.shape)
        self.sent, self.arrivals = self.sent[~np.isnan(arrivals)], arrivals[~np.isnan(arrivals)]
        self.taken, self.fails_at = 0, np.inf

    def read(self, _wait_s):
        if self.pc.ticks / SECOND > self.fails_at:
            raise PortError("lost")
        first, self.taken = self.taken, np.searchsorted(self.arrivals, self.pc.ticks / SECOND)
        return self.sent[first : self.taken].tobytes()


class Timed(StreamDriver):
    def start(self):
        self._parsing = np.empty(0)
        self._stream_starts()

    def _decode(self, data):
        frames = np.append(self._parsing, np.frombuffer(data))
        count = max(len(frames) - self._held_back, 0)
        values, self._parsing = frames[:count, None], frames[count:]
        block = Block(self.outputs, np.zeros(count, np.int64), values, np.zeros(values.shape, np.uint8))
        return [block] if count else []

    def _why_no_frames(self):
        return "silent"


class Stream:
    def __init__(self, monkeypatch, arrival=lambda sent: sent, rate_hz=1000, held_back=0):
        self.pc, self.rng, self.stall = Pc(), np.random.default_rng(0), None
        self.clock = Clock(system=self.pc.system, steady=self.pc.steady)
        self.clock.watch_for_pauses(3 * SECOND)
        self.line = Line(self.pc, rate_hz, arrival)
        self.driver = Timed(rate_hz, self.line, ["time"], self.clock, held_back)
        self.driver.start()
        self.blocks, self.longest_hold_s = [], 0.0
        monkeypatch.setattr(time, "sleep", self._sleep)

    def _sleep(self, seconds):
        self.pc.ticks += round((seconds + self.rng.exponential(0.001)) * SECOND)
        if self.stall and self.pc.ticks > self.stall[0] * SECOND:
            self.pc.ticks, self.stall = round(self.stall[1] * SECOND), None

    def until(self, seconds):
        """All its rows so far, and the largest error of a good row's time."""
        while self.pc.ticks < seconds * SECOND:
            block = self.driver.read()
            self.blocks.append(block)
            if len(sent := block.good("time")[1]):
                arrived = self.line.arrivals[np.searchsorted(self.line.sent, sent[0])]
                self.longest_hold_s = max(self.longest_hold_s, self.pc.ticks / SECOND - arrived)
        block = Block.join(self.blocks)
        assert (np.diff(block.times) > 0).all()
        times, sent = block.good("time")
        return block, np.abs((times - EPOCH) / SECOND - sent).max()


def lost(since, until):
    return lambda sent: np.where((sent > since) & (sent < until), np.nan, sent)


def around_gaps(block):
    """The true times of the frames before and after each gap row."""
    rows = np.flatnonzero(block.quality[:, 0])
    return block.values[np.column_stack([rows - 1, rows + 1]).ravel(), 0].tolist()


@pytest.mark.parametrize(("rate_hz", "held_back"), [(2000, 0), (100, 0), (100, 3), (20, 0), (10, 0), (3, 0)])
def test_a_hole_is_marked_where_it_happened(monkeypatch, rate_hz, held_back):
    stream = Stream(monkeypatch, lost(5, 5.8), rate_hz, held_back)
    block, error_s = stream.until(12)
    assert around_gaps(block) == pytest.approx([5, 5.8], abs=0.7 / rate_hz)
    assert block.quality.max() == Quality.FRAMES_LOST
    assert error_s < 0.015
    assert len(stream.driver.take_notices()) == 1
    if not held_back:
        assert stream.longest_hold_s < 0.33


def test_two_holes_in_a_second(monkeypatch):
    stream = Stream(monkeypatch, lambda sent: lost(5.7, 6)(lost(5, 5.4)(sent)))
    block, error_s = stream.until(10)
    assert around_gaps(block) == pytest.approx([5, 5.4, 5.7, 6], abs=0.002)
    assert error_s < 0.015


@pytest.mark.parametrize("speed", [1000, 5, 2, 1.3])
def test_a_backlog_is_no_hole(monkeypatch, speed):
    """The line stands for 0.8 s, and then carries `speed` times the rate until it has caught up."""
    stream = Stream(
        monkeypatch, lambda sent: np.where(sent > 5, np.maximum(sent, 5.8 + (sent - 5) / speed), sent)
    )
    block, error_s = stream.until(15)
    assert not block.quality.any()
    assert error_s < 0.015
    assert stream.longest_hold_s < 0.33


def test_frames_on_time_are_not_held(monkeypatch):
    stream = Stream(monkeypatch)
    stream.until(10)
    assert stream.longest_hold_s < 0.06


@pytest.mark.parametrize(("wakes", "cause"), [(6, Quality.FRAMES_LOST), (20, Quality.PAUSED)])
def test_a_buffer_that_overflows_keeps_its_frames_before_the_hole(monkeypatch, wakes, cause):
    stream = Stream(monkeypatch, lost(5.1, wakes))
    stream.stall = 5, wakes
    block, error_s = stream.until(wakes + 5)
    assert around_gaps(block) == pytest.approx([5.1, wakes], abs=0.002)
    assert block.quality.max() == cause
    assert error_s < 0.015


def test_held_frames_are_kept_when_the_port_fails(monkeypatch):
    stream = Stream(monkeypatch, lost(5, 5.8))
    stream.line.fails_at = 5.9
    with pytest.raises(InstrumentError):
        stream.until(7)
    assert len(Block.join(stream.blocks).good("time")[0]) == stream.line.taken


def test_a_stream_that_is_too_slow_stays_near_the_clock(monkeypatch):
    stream = Stream(monkeypatch, lambda sent: np.where(np.arange(len(sent)) % 20, np.nan, sent), 100)
    block, error_s = stream.until(25)
    assert block.quality.any()
    # A creeping loss is judged by the least lag of the window before.
    assert error_s < 2.2 * FrameTimes.WINDOW / SECOND


@pytest.mark.parametrize("step", [3600 * SECOND, -3600 * SECOND])
def test_a_new_date_makes_no_gap(monkeypatch, step):
    stream = Stream(monkeypatch)
    stream.until(3)
    stream.pc.error, stream.blocks = step, []
    stream.clock.follow_system()
    block, _ = stream.until(9)
    assert not block.quality.any()
    assert np.abs((block.times - EPOCH - step) / SECOND - block.values[:, 0]).max() < 0.015


@pytest.mark.alone
def test_a_hole_in_a_gsv_stream_on_a_socket():
    began, hole = time.monotonic(), [np.inf, np.inf]
    gsv = emulators.Gsv8(lambda times: (times - began)[:, None])
    wire = emulators.tcp_wire(
        Spoiled(gsv, lambda _, sent: b"" if hole[0] < time.monotonic() < hole[1] else sent)
    )
    with driver_on(wire, "gsv-8", ["ch1"], rate_hz=1000) as driver:
        driver.start()
        hole[:] = time.monotonic() + 0.5, time.monotonic() + 1.3
        blocks = []
        while time.monotonic() < hole[1] + 1:
            blocks.append(driver.read())
    block = Block.join(blocks)
    before, after = around_gaps(block)
    assert after - before == pytest.approx(0.8, abs=0.1)
    times, sent = block.good("ch1")
    assert np.ptp((times - times[0]) / SECOND - sent) < 0.05
