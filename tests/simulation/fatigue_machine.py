"""A fatigue machine with its instruments, on which mishaps happen at set times."""

import math

import numpy as np

from drivers import Quality

POLL_S = 0.1
WRAP = 2**32
FULL_SCALE_KN = 100.0


def during(span, seconds):
    return span is not None and span[0] <= seconds < span[1]


class Machine:
    """`spans` has, by mishap, the seconds at which it begins and ends."""

    def __init__(self, rng, frequency, life, amplitude_kn, spans):
        self.rng, self.frequency, self.life, self.amplitude_kn, self.spans = (
            rng,
            frequency,
            life,
            amplitude_kn,
            spans,
        )
        self.cycles, self.is_on = 0.0, False
        self.stops_at_break = rng.random() < 0.6
        self.load_after_break = rng.choice([0.0, 0.55])
        self.ramp_s = rng.choice([0.0, 0.5, 2.0])
        self._on_for_s = 0.0
        self._counted = float(
            WRAP - rng.integers(10, 20 * frequency) if "wrap" in spans else rng.choice([3e4, 1.2e7])
        )
        self._shown = (int(self._counted), 0)
        self._done = set()

    @property
    def is_broken(self):
        return self.cycles >= self.life

    def _once(self, name, seconds, edge=0):
        """True at the first poll of the mishap, or with `edge` 1 at the first after it."""
        if name not in self.spans or seconds < self.spans[name][edge] or (name, edge) in self._done:
            return False
        self._done.add((name, edge))
        return True

    def step(self, seconds):
        """Run up to this poll. Returns the cycles and the load's amplitude in kN."""
        is_running = self.is_on and not during(self.spans.get("pause"), seconds)
        step = self.frequency * POLL_S if is_running else 0.0
        if self.stops_at_break:
            step = min(step, max(self.life - self.cycles, 0.0))
        self._on_for_s = self._on_for_s + POLL_S if step else 0.0
        pulses = 1.0
        for name, factor in {"double_pulses": 2.0, "lost_pulses": 0.5, "power_cut": 0.0}.items():
            pulses *= factor if during(self.spans.get(name), seconds) else 1.0
        self.cycles += step
        self._counted += step * pulses
        share = min(self._on_for_s / self.ramp_s, 1.0) if self.ramp_s else float(step > 0)
        if "blocks" in self.spans:
            share *= 1.5 if seconds % 14 > 8 else 1.0
        if self.cycles - step >= self.life:
            share *= self.load_after_break
        return self.cycles, share * self.amplitude_kn

    def poll(self, seconds):
        """The counter's reading, the switch's, and their quality."""
        spans = self.spans
        if self._once("reset", seconds):
            self._counted = 0.0
        if self._once("jump", seconds):
            self._counted += 200_000
        if self._once("power_cut", seconds, edge=1):
            self._counted = 0.0
            return 0, 0, Quality.RESTARTED
        if during(spans.get("dropout"), seconds) or during(spans.get("power_cut"), seconds):
            return 0, 0, Quality.NO_ANSWER
        is_tripped = self.is_broken and "dead_switch" not in spans
        if not during(spans.get("stale_gateway"), seconds):
            self._shown = math.floor(self._counted + 1e-6) % WRAP, is_tripped
        count, is_tripped = self._shown
        is_tripped |= during(spans.get("blip"), seconds) or during(spans.get("false_trip"), seconds)
        for name, false in {
            "reads_zero": 0,
            "reads_all_ones": WRAP - 1,
            "reads_a_little_high": count + 4,
        }.items():
            count = false if during(spans.get(name), seconds) else count
        return count, float(is_tripped), Quality.GOOD

    def load(self, cycles, amplitudes_kn):
        """What the load cell reads."""
        noise = self.rng.normal(0, 0.002 * self.amplitude_kn, len(cycles))
        return (amplitudes_kn * np.sin(2 * np.pi * cycles) + noise) / FULL_SCALE_KN
