"""Simulated creep campaigns, with the scatter, noise and rounding of real ones."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

MODULUS = 600.0
BY_HAND = np.array([0, 0.1, 0.25, 0.5, 1, 2, 4, 8, 24, 48, 96, 168, 336])
LOGGED = np.unique([0, *np.geomspace(0.01, 1, 20), *np.linspace(1, 336, 671)])


def power_law(q, hours, n):
    return 4e-4 * q**1.5 * hours**n


def n_rises_with_stress(q, hours, n):
    """From 0.1 at 3 MPa to 0.3 at 9 MPa."""
    return power_law(q, hours, n * q / 6)


def not_a_power_of_stress(q, hours, n):
    """The exponent is 1 at 1 MPa, and 4 at 10 MPa."""
    return 6e-4 * np.sinh(q / 2.5) * hours**n


def logarithmic(q, hours, n):
    return 1.3e-4 * q**1.5 * np.log1p(hours / (0.25 * n))


@dataclass(frozen=True)
class Gauge:
    """In strain: a reading's noise, the gauge's step, and the size of a daily wave."""

    times: np.ndarray
    noise: float
    step: float
    wave: float = 0.0
    # Whether the row at time 0 is read before the load.
    starts_at_zero: bool = False

    def read(self, strain, rng):
        wave = self.wave * np.sin(2 * np.pi * (self.times / 24 + rng.random()))
        if self.starts_at_zero:
            strain = strain * (self.times > 0)
        return np.round((strain + wave + rng.normal(0, self.noise, len(strain))) / self.step) * self.step


# A dial of 0.001 mm on 20 mm, and an extensometer in a room that warms by day.
DIAL = Gauge(BY_HAND, noise=3e-5, step=5e-5)
ZEROED_DIAL = Gauge(BY_HAND, noise=3e-5, step=5e-5, starts_at_zero=True)
LOGGER = Gauge(LOGGED, noise=1e-5, step=1e-6, wave=2e-5)


def campaign(rng, creep=power_law, stresses=(3, 6, 9), each=2, temperatures=(20,), scatter=0.05, gauge=DIAL):
    """Specimens differ by `scatter` in their creep, and by 3 % in their n, which is about 0.2."""
    tables = []
    for number, (t, q, _) in enumerate(itertools.product(temperatures, stresses, range(each))):
        own = (t / 20) ** 0.5 * rng.lognormal(0, scatter) * creep(q, gauge.times, rng.normal(0.2, 0.006))
        columns = {"temperature": t, "stress": q, "time": gauge.times}
        strain = gauge.read(q / MODULUS + own, rng)
        tables.append(pd.DataFrame({"specimen": f"S{number}", **columns, "strain": strain}))
    return pd.concat(tables, ignore_index=True)


def metal_rate(q, t):
    """The least rate per hour, with m = 5 and Q = 300 kJ/mol."""
    return 1e-5 * (q / 100) ** 5 * np.exp(-300e3 / 8.314462618 * (1 / (t + 273.15) - 1 / 873.15))


def metal_creep(hours, rate):
    """All three stages, with the rupture at 0.05 / rate hours."""
    life = hours * rate / 0.05
    return 0.005 * -np.expm1(-30 * life) + 0.05 * life + 0.15 * life**14


def metal_campaign(rng, stresses=(80, 100, 130), temperatures=(550, 600, 650), scatter=0.0, readings=300):
    """Each specimen is read at equal steps of time until its rupture."""
    tables = []
    for number, (t, q) in enumerate(itertools.product(temperatures, stresses)):
        rate = metal_rate(q, t) * rng.lognormal(0, scatter)
        time = np.linspace(0, 0.05 / rate, readings)
        strain = q / 160e3 + metal_creep(time, rate) + rng.normal(0, 1e-5, readings)
        columns = {"temperature": t, "stress": q, "time": time, "strain": strain}
        tables.append(pd.DataFrame({"specimen": f"M{number}", **columns}))
    return pd.concat(tables, ignore_index=True)
