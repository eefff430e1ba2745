"""Simulated stands with an oven: creep under a load, relaxation at a strain, and load cycles."""

import math
from collections.abc import Mapping
from typing import ClassVar

from daq.demo.plc import ControlledRig, approach

AREA_MM2 = 100.0
_MODULUS_MPA = 600.0


class _Stand(ControlledRig):
    UNITS: ClassVar = {"load": "kN", "strain": "%", "temperature": "°C"}
    CONTROLS: ClassVar = {"load": (5.0, 0.0), "temperature": (250.0, 20.0)}
    _celsius = 20.0

    def _read(self, stress: float, strain: float, seconds: float) -> dict[str, float]:
        self._celsius = approach(self._celsius, self.wanted["temperature"], seconds, self.time_scale / 40)
        return {
            "load": stress * AREA_MM2 / 1000 + self._noise.normal(0, 2e-5),
            "strain": 100 * strain + self._noise.normal(0, 1e-4),
            "temperature": self._celsius + self._noise.normal(0, 0.05),
        }


class CreepOven(_Stand):
    """A stand whose specimens creep by A·σ^m·t^n, with σ in MPa and t in hours.

    A load starts to act exactly at a reading: sped up, even the time between two holds much creep.
    """

    KIND = "creep"
    TRUTH: ClassVar = {"m": 1.6, "n": 0.3}
    A = 4e-4
    time_scale = 36_000

    def mount(self) -> None:
        self._a = self.A * self._specimens.lognormal(0, 0.01)
        self._hours: float | None = None

    def _flow(self, is_loaded: bool, seconds: float) -> float:
        """Let time pass, and return A·t^n for the time under load: the creep strain at 1 MPa."""
        if not is_loaded:
            self._hours = None
            return 0.0
        self._hours = 0.0 if self._hours is None else self._hours + seconds / 3600
        return float(self._a * self._hours ** self.TRUTH["n"])

    def step(self, seconds: float) -> Mapping[str, float]:
        stress = 1000 * self.wanted["load"] / AREA_MM2
        creep = self._flow(stress > 0, seconds) * stress ** self.TRUTH["m"]
        return self._read(stress, stress / _MODULUS_MPA + creep, seconds)


class RelaxationStand(CreepOven):
    """The same material held at a strain, so that its creep lets the stress fall."""

    KIND = "relaxation"
    CONTROLS: ClassVar = {"strain": (5.0, 0.0), "temperature": (250.0, 20.0)}

    def step(self, seconds: float) -> Mapping[str, float]:
        strain = self.wanted["strain"] / 100
        exponent = self.TRUTH["m"] - 1
        flow = self._flow(strain > 0, seconds)
        initial = _MODULUS_MPA * strain
        stress = initial * (1 + exponent * _MODULUS_MPA * flow * initial**exponent) ** (-1 / exponent)
        return self._read(stress, strain, seconds)


class CyclingPress(_Stand):
    """A press whose specimens have an elastic strain, and a residual one that grows with each load cycle."""

    KIND = "moduli"
    TRUTH: ClassVar = {"Ec_q": 0.3, "Er_q": 0.3, "residual_q": 0.7, "residual_cycles": 0.1}
    time_scale = 120
    _stress = 0.0

    def mount(self) -> None:
        self._factor = self._specimens.lognormal(0, 0.01)
        self._residual = 0.0
        self._peak = 0.0
        self._cycles = 0
        self._is_rising = False

    def step(self, seconds: float) -> Mapping[str, float]:
        before = self._stress
        target = 1000 * self.wanted["load"] / AREA_MM2
        self._stress = approach(before, target, seconds, 6.0)
        softness = self._factor * math.exp(0.005 * (self._celsius - 20))
        if self._is_rising and target < 0.99 * before:
            self._cycles = self._cycles + 1 if before < 1.05 * self._peak else 1
            self._peak = max(self._peak, before)
            self._residual = (
                0.002 * softness * self._peak**0.7 * self._cycles ** self.TRUTH["residual_cycles"]
            )
        self._is_rising = target > before or (self._is_rising and target >= 0.99 * before)
        self._residual = max(self._residual, 0.002 * softness * self._stress**0.7)
        return self._read(self._stress, self._residual + 0.003 * softness * self._stress**0.7, seconds)
