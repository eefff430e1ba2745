"""Cycle capture, on signals whose cycles are known."""

import itertools

import numpy as np
import pytest

from daq.cycles.capture import CycleCapture
from drivers import Block, Quality

RATE = 1000


def block_of(*columns):
    values = np.column_stack(columns).astype(np.float32)
    times = 10**18 + np.arange(len(values)) * 10**6
    return Block(tuple("abc"[: len(columns)]), times, values, np.zeros(values.shape, np.uint8))


def capture(block, frequency, sizes=(100,), **options):
    capturing, found, at = CycleCapture(0, RATE, frequency, **options), [], 0
    for size in itertools.cycle(sizes):
        if at >= len(block):
            break
        found += capturing.feed(block.rows(slice(at, at := at + size)))
    return found


def joined(found, name):
    return np.concatenate([getattr(cycles, name) for cycles in found]) if found else np.empty(0)


def between_rests(wave, level=0.0):
    return np.concatenate([np.full(1500, level), wave, np.full(5000, level)])


def phases(cycles, frequency):
    return 2 * np.pi * frequency * np.arange(cycles * RATE / frequency) / RATE


@pytest.mark.parametrize("frequency", [100, 99.3, 101.7, 170, 7.1])
@pytest.mark.parametrize("shift", [0, 0.31, 0.5])
def test_every_cycle_is_measured_between_the_samples(frequency, shift):
    turn = phases(200, frequency) + 2 * np.pi * frequency * shift / RATE
    found = capture(
        block_of(between_rests(3 + 10 * np.sin(turn), 3), between_rests(0.2 * np.sin(turn - 0.3))), frequency
    )
    highs, lows = joined(found, "highs"), joined(found, "lows")
    assert len(highs) == 200
    assert (highs - lows) / 2 == pytest.approx(np.tile([10, 0.2], (200, 1)), rel=0.005)
    assert (highs + lows)[:, 0] / 2 == pytest.approx(3, abs=0.02)
    assert 1 / joined(found, "periods") == pytest.approx(frequency, rel=0.02)
    assert 1 / joined(found, "periods").mean() == pytest.approx(frequency, rel=2e-4)


def test_amplitude_at_ten_samples_with_noise_and_a_harmonic():
    turn = phases(1000, 100.4)
    shape = lambda turn: np.sin(turn) + 0.01 * np.sin(3 * turn + 1)  # noqa: E731
    found = capture(block_of(shape(turn) + np.random.default_rng(0).normal(0, 0.001, len(turn))), 100)
    truth = np.ptp(shape(np.linspace(0, 7, 10_000)))
    assert joined(found, "highs") - joined(found, "lows") == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("frequency", [100, 20, 2.5])
@pytest.mark.parametrize("noise", [0.001, 0.03, 0.07])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_count_is_exact_under_noise_however_it_is_cut(frequency, noise, sign):
    rng, count = np.random.default_rng(0), int(20 * frequency)
    wave = between_rests(sign * np.sin(phases(count, frequency)))
    block = block_of(wave + rng.normal(0, noise, len(wave)))
    times = [
        joined(capture(block, frequency, sizes), "times") for sizes in ([10**6], rng.integers(1, 300, 99))
    ]
    assert len(times[0]) == count
    assert times[0].tolist() == times[1].tolist()


def test_single_samples_give_the_same_cycles_as_one_block():
    block = block_of(between_rests(np.sin(phases(30, 47))))
    whole, singly = capture(block, 47, [10**6]), capture(block, 47, [1])
    for name in ("times", "highs", "lows", "periods"):
        assert joined(singly, name) == pytest.approx(joined(whole, name), rel=1e-12)


@pytest.mark.parametrize(
    "wave",
    [
        lambda turn: 1 - np.cos(turn),
        lambda turn: np.arcsin(np.sin(turn)),
        lambda turn: np.tanh(3 * np.sin(turn)),
        lambda turn: np.sin(turn) + 0.08 * np.sin(9 * turn),
        lambda turn: np.sin(turn) * np.where((turn > 40 * np.pi) & (turn < 42 * np.pi), 6, 1),
        lambda turn: np.sin(turn) * np.minimum(0.1 + turn / 200, 1),
    ],
    ids=["from zero", "triangle", "flat tops", "ripple", "one overload", "rising"],
)
def test_other_waveforms_are_counted_and_not_overshot(wave):
    found = capture(block_of(between_rests(wave(phases(100, 10)))), 10, least_swing=0.05)
    assert len(joined(found, "times")) == 100
    assert joined(found, "highs").max() == pytest.approx(wave(phases(100, 0.1)).max(), rel=0.005)


@pytest.mark.parametrize("drift", [0, 1e-5])
def test_a_load_at_rest_has_no_cycles(drift):
    load = np.random.default_rng(0).normal(5, 0.01, 500_000) + drift * np.arange(500_000)
    assert capture(block_of(load), 50) == []


def test_hum_needs_a_least_swing():
    block = block_of(0.01 * np.sin(phases(100, 50)))
    assert (len(joined(capture(block, 30), "times")), capture(block, 30, least_swing=0.05)) == (100, [])


def test_bad_samples_mark_their_cycle_and_a_long_gap_breaks_the_run():
    block = block_of(np.sin(phases(100, 20)))
    for rows, cause in ((slice(512, 514), Quality.FRAMES_LOST), (slice(2000, 3000), Quality.NO_ANSWER)):
        block.values[rows], block.quality[rows] = np.nan, cause
    block.quality[1010] = Quality.OVER_RANGE
    found = capture(block, 20)
    quality = joined(found, "quality")[:, 0]
    assert (len(quality), quality[10], quality[20]) == (80, Quality.FRAMES_LOST, Quality.OVER_RANGE)
    assert not np.delete(quality, [10, 20, 40]).any()
    assert sum(cycles.follows_break for cycles in found) == 2


def test_any_signal_gives_ordered_cycles_in_bounded_memory(rounds):
    rng = np.random.default_rng(0)
    for _ in range(rounds(30, 1000)):
        walk = np.cumsum(rng.standard_cauchy(6000)) * rng.integers(2) + np.repeat(
            rng.integers(3, size=60), 100
        )
        load = np.round(walk + rng.uniform(0, 9) * np.sin(np.cumsum(rng.uniform(0, rng.uniform(0, 2), 6000))))
        block = block_of(load, rng.normal(size=6000))
        block.values[rng.random((6000, 2)) < rng.choice([0, 0.001, 0.3])] = np.nan
        block.quality[np.isnan(block.values)] = Quality.SENSOR_FAULT
        capturing, found = CycleCapture(0, RATE, 50), []
        for piece in np.split(np.arange(6000), np.unique(rng.integers(1, 6000, 100))):
            found += capturing.feed(block.rows(slice(piece[0], piece[-1] + 1)))
            assert sum(map(len, capturing._pieces)) < 4000
        assert (np.diff(joined(found, "times")) > 0).all()
        assert (joined(found, "periods") > 0).all()


def triangle(turn):
    return np.arcsin(np.sin(turn)) * 2 / np.pi


def trapezoid(flat):
    """Each of its two flats takes this share of the period."""
    return lambda turn: np.clip(triangle(turn) / (1 - 2 * flat), -1, 1)


@pytest.mark.parametrize(
    "wave",
    [triangle, trapezoid(0.25), trapezoid(0.4), trapezoid(0.4999)],
    ids=["triangle", "25", "40", "square"],
)
@pytest.mark.parametrize("samples", [8, 8.37, 9, 10, 10.1, 16.3, 40])
def test_corners_and_flat_tops_are_counted_and_measured_at_any_phase(wave, samples):
    rng = np.random.default_rng(0)
    for shift in (0.02, 0.25, 0.48, 0.8):
        turn = 2 * np.pi * np.clip((np.arange(40 * samples + 1500) - 200 + shift) / samples, 0, 40)
        load = 3 + wave(turn) + rng.normal(0, 1e-4, len(turn))
        found = capture(block_of(load), RATE / samples)
        peaks = np.column_stack([joined(found, "highs") - 3, 3 - joined(found, "lows")])
        assert (len(peaks), peaks.max()) == (40, pytest.approx(1, abs=0.01))
        # The first cycle's samples reach back to the rest, so its corners may be missed.
        assert peaks[1:] == pytest.approx(1, abs=0.01)


def test_each_channel_has_its_own_shape_however_it_is_cut():
    turn = phases(40, 100) + 0.2
    block = block_of(between_rests(triangle(turn)), between_rests(np.sin(turn)))
    whole, singly = (joined(capture(block, 100, sizes), "highs") for sizes in ([10**6], [1]))
    assert whole == pytest.approx(1, abs=0.005)
    assert singly == pytest.approx(whole, rel=1e-12)


@pytest.mark.parametrize("hum", [0, 1, 2, 3])
def test_hum_within_the_noise_is_not_taken_for_a_wave_with_corners(hum):
    turn = phases(2000, 50)
    assert (
        capture(block_of(hum / 2 * np.sin(turn) + np.random.default_rng(0).normal(size=len(turn))), 50) == []
    )


@pytest.mark.parametrize(("wave", "error"), [(np.sin, 0.005), (triangle, 0.03), (trapezoid(0.25), 0.005)])
@pytest.mark.parametrize("true_rate", [20, 12])
def test_a_polled_load_with_jitter_and_fewer_readings_than_asked_for(wave, error, true_rate):
    rng = np.random.default_rng(0)
    seconds = (np.arange(80 * true_rate) + rng.uniform(-0.3, 0.3, 80 * true_rate)) / true_rate
    block = block_of(390 * wave(2 * np.pi * np.clip(seconds / 2 - 1, 0, 30)))
    block.times[:] = 10**18 + np.rint(seconds * 1e9).astype(np.int64)
    capturing, found = CycleCapture(0, 20, 0.5), []
    for start in range(0, len(block), 3):
        for rows in (slice(start, start + 1), slice(start + 1, start + 3)):
            found += capturing.feed(block.rows(rows))
    amplitudes = (joined(found, "highs") - joined(found, "lows")) / 2
    assert len(amplitudes) == 30
    assert np.median(amplitudes) == pytest.approx(390, rel=error)
    assert not capturing.is_cycling
