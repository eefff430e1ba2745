import time

import numpy as np
import pytest

from drivers import Block, Quality
from drivers.core.clock import SECOND, Clock, FrameTimes
from tests.support.pc import Pc


def test_time_goes_on_when_the_system_clock_steps_back(monkeypatch):
    clock = Clock()
    before = clock.now()
    monkeypatch.setattr(time, "time_ns", lambda: before - 3600 * SECOND)
    times = [before, *(clock.now() for _ in range(100))]
    assert (np.diff(times) > 0).all()
    assert Clock(after=times[-1]).now() > times[-1]


def follow(frames_by, seconds):
    """A 1 kHz stream, read twenty times a second with jitter: its times, last arrival and frames missed."""
    rng, stream, sent, times, missed = np.random.default_rng(0), FrameTimes(1000, 0), 0, [], 0
    for tick in range(1, 20 * seconds):
        arrival = round((tick / 20 + rng.uniform(0, 0.02)) * SECOND)
        if count := frames_by(tick / 20) - sent:
            missed += stream.settle(arrival)
            times.append(stream.assign(count, arrival))
            sent += count
    return np.concatenate(times), arrival, missed


@pytest.mark.parametrize("true_rate", [999, 1000, 1001])
def test_a_stream_is_held_to_the_host_clock(true_rate):
    times, arrival, missed = follow(lambda now: int(now * true_rate), 600)
    assert missed == 0
    assert abs(arrival - times[-1]) < 0.03 * SECOND
    assert np.abs(np.diff(times) / 1e6 - 1).max() <= 0.005


def test_a_stall_of_the_host_is_no_loss():
    times, _, missed = follow(lambda now: 5000 if 5 < now < 10 else int(now * 1000), 20)
    assert missed == 0
    assert np.diff(times).max() < 1.01e6


def test_frames_that_never_came_are_noticed():
    times, arrival, missed = follow(lambda now: int(1000 * (now if now < 5 else max(now - 1, 5))), 20)
    assert missed == pytest.approx(1000, abs=30)
    assert abs(arrival - times[-1]) < 0.03 * SECOND


def test_a_clock_that_is_ahead_slows_until_it_agrees():
    ticks, wall = [0], [10**18]
    # The system clock is 4 s a day slow.
    clock = Clock(system=lambda: wall[0] + ticks[0] - ticks[0] // 20_000, steady=lambda: ticks[0])
    wall[0] -= 19 * SECOND // 10
    times = []
    for ticks[0] in range(0, 86_400 * SECOND, SECOND):
        times.append(clock.now())
    assert abs(times[-1] - clock.system()) < 0.03 * SECOND
    assert np.abs(np.diff(times) / SECOND - 1).max() < 0.0011


@pytest.mark.parametrize("step", [3600 * SECOND, -3600 * SECOND])
def test_a_step_changes_no_duration_until_it_is_followed(step):
    pc = Pc()
    clock = Clock(system=pc.system, steady=pc.steady)
    began = clock.now()
    pc.error = step
    pc.ticks += 1000 * SECOND
    assert clock.now() - began == 1000 * SECOND
    assert clock.behind_system() == step == clock.follow_system()
    pc.ticks += SECOND
    assert clock.now() == pc.system()
    assert clock.unshifted() - began == pytest.approx(1001 * SECOND, abs=10)


def test_blocks_are_not_joined_across_a_step_back():
    blocks = [Block.gap(time, ["x"], Quality.NO_ANSWER) for time in (10, 11, 3, 4)]
    assert [run.times.tolist() for run in Block.join_in_runs(blocks)] == [[10, 11], [3, 4]]
