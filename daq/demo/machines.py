"""The simulated rigs and their materials. The parameters are invented, and only emulators read these.

Each runs faster than the clock by its `TIME_SCALE`.
"""

import math
import time
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from config.arrays import Floats


class _Machine:
    def __init__(self, seed: np.random.SeedSequence) -> None:
        # Apart, so that the specimens do not depend on how often the instruments are read.
        self._specimens, self._noise = map(np.random.default_rng, seed.spawn(2))


@dataclass(frozen=True)
class _Run:
    counted_before: int = 0
    stress: float = 0.0
    life: float = math.inf
    since: float = math.inf


class FatigueMachine(_Machine):
    """A machine whose specimens follow a log-normal S-N line. It stops by itself when one breaks."""

    TRUTH: ClassVar = {"intercept": 30.5, "slope": -10.0, "scatter": 0.18}
    TIME_SCALE = 60_000
    FREQUENCY_HZ = 50
    _AREA_MM2 = 78.5
    _KN_PER_MV_V = 100.0

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(seed)
        self._run = _Run(counted_before=48_151_623)
        self.lives: list[int] = []

    def switch_off(self) -> None:
        """Take the specimen out, and reset the limit switch."""
        self._run = _Run(counted_before=self.counter()[0])

    def switch_on(self, stress: float) -> None:
        """Start a new specimen at this stress amplitude, in MPa."""
        median = self.TRUTH["intercept"] + self.TRUTH["slope"] * math.log10(stress)
        self.lives.append(round(10 ** self._specimens.normal(median, self.TRUTH["scatter"])))
        self._run = _Run(self._run.counted_before, stress, self.lives[-1], time.monotonic())

    def counter(self) -> tuple[int, bool]:
        """The running count, and whether the limit switch has tripped."""
        run = self._run
        cycles = max(time.monotonic() - run.since, 0) * self.TIME_SCALE * self.FREQUENCY_HZ
        return run.counted_before + int(min(cycles, run.life)), cycles >= run.life

    def bridge(self, times: Floats) -> Floats:
        """The load cell in mV/V. It shows the waveform at its real speed, as a stroboscope would."""
        kilonewtons = 0.0 if self.counter()[1] else self._run.stress * self._AREA_MM2 / 1000
        wave = kilonewtons / self._KN_PER_MV_V * np.sin(2 * np.pi * self.FREQUENCY_HZ * times)
        return (wave + self._noise.normal(0, 2e-4, len(times)))[:, None]


class LeakPress(_Machine):
    """A press whose gaskets leak by a power law of contact stress q, gas pressure p and width b."""

    TRUTH: ClassVar = {"intercept": -4.6, "q": -4.2, "p": 1.5, "b": -0.8, "scatter": 0.1}
    TIME_SCALE = 120
    DIAMETER_MM = 100.0
    _SETTLING_S = 4.0

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(seed)
        self._newtons = self._pressure = 0.0
        self._flow = (0.0, 0.0, 0.0)  # From, to, and since when.

    def set_point(self, q: float, p: float, b: float) -> None:
        """Go to this q and p, in MPa, on a gasket b mm wide. With p = 0 the rig is at rest."""
        sccm = 0.0
        if p:
            median = self.TRUTH["intercept"] + sum(
                self.TRUTH[name] * math.log10(value) for name, value in {"q": q, "p": p, "b": b}.items()
            )
            per_metre = 10 ** self._specimens.normal(median, self.TRUTH["scatter"])
            sccm = per_metre * math.pi * self.DIAMETER_MM / 1000 * 1e6 * 60
        self._newtons = q * math.pi * (self.DIAMETER_MM - b) * b
        self._pressure = p
        self._flow = (self.flow_sccm(), sccm, time.monotonic())

    def force_kn(self) -> float:
        return self._newtons / 1000 * self._noise.normal(1, 3e-4)

    def pressure_mpa(self) -> float:
        return self._pressure * self._noise.normal(1, 5e-4)

    def flow_sccm(self) -> float:
        before, after, since = self._flow
        left = math.exp(-(time.monotonic() - since) * self.TIME_SCALE / self._SETTLING_S)
        return (after + (before - after) * left) * self._noise.normal(1, 2e-3) + self._noise.normal(0, 1e-4)


class CreepStand(_Machine):
    """A stand whose specimens creep by A·σ^m·t^n, where A and m are powers of the temperature in °C."""

    TRUTH: ClassVar = {"A0": 3e-5, "A_exponent": 0.85, "m0": 3.2, "m_exponent": -0.22, "n": 0.16}
    TIME_SCALE = 180_000
    AREA_MM2 = 100.0
    _A_SCATTER, _N_SCATTER = 0.03, 0.015
    _MODULUS_MPA = 600.0
    _PER_CENT_PER_MV_V, _KN_PER_MV_V = 5.0, 1.0
    # Sped up, a curve has few early readings. This much noise moves the smallest one's fit by 0.1 %.
    _NOISE_MV_V = 5e-6

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(seed)
        self._celsius = 20.0
        # The stress, the creep strain after an hour, and the exponent of time.
        self._load: tuple[float, float, float] | None = None
        self._loaded_at: float | None = None
        self.loads: list[tuple[float, float, float]] = []

    def mount(self, temperature: float) -> None:
        """Put in an unloaded specimen at this temperature, in °C."""
        self._celsius = temperature
        self._load = None

    def apply_load(self, stress: float) -> None:
        """Hang on the weight that gives this stress, in MPa."""
        a = self.TRUTH["A0"] * self._celsius ** self.TRUTH["A_exponent"]
        m = self.TRUTH["m0"] * self._celsius ** self.TRUTH["m_exponent"]
        self._loaded_at = None
        a *= self._specimens.lognormal(0, self._A_SCATTER)
        self._load = (stress, a * stress**m, self.TRUTH["n"] * self._specimens.normal(1, self._N_SCATTER))
        self.loads.append(self._load)

    def temperature(self) -> float:
        return self._celsius + self._noise.normal(0, 0.05)

    def bridges(self, times: Floats) -> Floats:
        """The extensometer and the load cell, in mV/V."""
        signals = self._noise.normal(0, self._NOISE_MV_V, (len(times), 2))
        if load := self._load:
            stress, first_hour, n = load
            # The weight lands on a frame: sped up, even the time between two frames holds much creep.
            loaded_at = self._loaded_at or float(times[0])
            self._loaded_at = loaded_at
            hours = np.maximum(times - loaded_at, 0) * self.TIME_SCALE / 3600
            strain = stress / self._MODULUS_MPA + first_hour * hours**n
            signals[:, 0] += 100 * strain / self._PER_CENT_PER_MV_V
            signals[:, 1] += stress * self.AREA_MM2 / 1000 / self._KN_PER_MV_V
        return signals
