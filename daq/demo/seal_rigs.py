"""Simulated rigs with gas: a gasket press with two flowmeters, and a gland packing."""

import math
from collections.abc import Mapping
from typing import ClassVar

from daq.demo.plc import ControlledRig, approach

_SCCM = 1e-6 / 60
_AIR_VISCOSITY = 18.2e-6


class _GasRig(ControlledRig):
    time_scale = 150
    # The time constant of the flow.
    settling_s = 4.0
    # How fast the fine meter's zero moves, in sccm an hour.
    zero_drift = 0.0
    _kilonewtons = _pressure = _sccm = _zero = 0.0

    def _move(self, seconds: float) -> None:
        self._kilonewtons = approach(self._kilonewtons, self.wanted["force"], seconds, 1.0)
        if not self.wanted.get("shut"):
            self._pressure = approach(self._pressure, self.wanted["p"], seconds, 1.0)
        self._zero += self.zero_drift * seconds / 3600

    def _read(self, sccm: float, seconds: float) -> dict[str, float]:
        self._sccm = approach(self._sccm, sccm, seconds, self.settling_s)
        return {
            "force": self._kilonewtons * self._noise.normal(1, 3e-4),
            "p": self._pressure + self._noise.normal(0, 2e-5),
            "flow": self._sccm * self._noise.normal(1, 1e-3) + self._zero + self._noise.normal(0, 1e-4),
        }


class GasketPress(_GasRig):
    """A press with a fine and a coarse flowmeter. A gasket that was pressed harder stays tighter."""

    KIND = "leak"
    TRUTH: ClassVar = {"q": -4.2, "p": 1.5}
    UNITS: ClassVar = {"force": "kN", "p": "MPa", "flow": "sccm", "flow_high": "sccm", "shut": ""}
    CONTROLS: ClassVar = {"force": (50.0, 0.0), "p": (3.0, 0.0), "shut": (1.0, 0.0)}
    SETTINGS: ClassVar = {
        "flow_floor": 0.01,
        "flow_ceiling": 1.0,
        "flow_high_floor": 0.5,
        "flow_high_ceiling": 50.0,
        "volume_ml": 20.0,
    }
    CONDITIONS: ClassVar = {"b": 3.0, "diameter": 100.0}

    def mount(self) -> None:
        self._highest = 0.0
        self._factor = self._specimens.lognormal(0, 0.05)

    def leak(self, q: float, p: float) -> float:
        """The leak rate on first loading, in m³/(s·m), at a contact stress q and a gas pressure p in MPa."""
        return float(1e-5 * self._factor * q ** self.TRUTH["q"] * p ** self.TRUTH["p"])

    def step(self, seconds: float) -> Mapping[str, float]:
        self._move(seconds)
        b, diameter = self.CONDITIONS.values()
        q = max(1000 * self._kilonewtons / (math.pi * (diameter - b) * b), 1.0)
        self._highest = max(self._highest, q)
        flow = self.leak(q**0.2 * self._highest**0.8, self._pressure) * math.pi * diameter / 1000
        if self.wanted["shut"]:
            self._pressure = max(self._pressure - flow * seconds * 0.101325e6 / self.SETTINGS["volume_ml"], 0)
        readings = self._read(flow / _SCCM, seconds)
        coarse = self._sccm + self._noise.normal(0, 2e-3)
        return readings | {
            "flow": min(readings["flow"], 1.2),
            "flow_high": coarse,
            "shut": self.wanted["shut"],
        }


class PackingRig(_GasRig):
    """A gland whose packing loses stress to friction along its height, and leaks by Darcy's law."""

    KIND = "packing"
    TRUTH: ClassVar = {"kf_a": 0.08, "kf_b": -0.002, "B": 40.0, "C": 300.0, "K_a": 36.5, "K_b": 0.12}
    RECOVERY = 8.0
    UNITS: ClassVar = {
        "force": "kN",
        "p": "MPa",
        "flow": "sccm",
        "bottom": "kN",
        "wall": "MPa",
        "travel": "mm",
    }
    CONTROLS: ClassVar = {"force": (50.0, 0.0), "p": (3.0, 0.0)}
    SETTINGS: ClassVar = {"flow_floor": 0.01, "flow_ceiling": 50.0}
    CONDITIONS: ClassVar = {"outer": 48.0, "inner": 34.0, "height": 28.0}

    def mount(self) -> None:
        self._highest = 1e-9
        self._factor = self._specimens.normal(1, 0.005)

    def step(self, seconds: float) -> Mapping[str, float]:
        self._move(seconds)
        truth = self.TRUTH
        outer, inner, height = self.CONDITIONS.values()
        area = math.pi * (outer**2 - inner**2) / 4
        q = 1000 * self._kilonewtons / area
        top = self._highest = max(self._highest, q)
        kf = (truth["kf_a"] + truth["kf_b"] * q) * self._factor
        passed = math.exp(-4 * kf * height / (outer - inner))
        strain = (math.sqrt(truth["B"] ** 2 + 4 * truth["C"] * top) - truth["B"]) / (2 * truth["C"])
        permeability = math.exp(-truth["K_a"] - truth["K_b"] * top) * self._factor
        flow = permeability * area * self._pressure / (_AIR_VISCOSITY * height / 1000)
        return self._read(flow / _SCCM, seconds) | {
            "bottom": self._kilonewtons * passed * self._noise.normal(1, 3e-4),
            "wall": 0.6 * q * math.sqrt(passed) * self._noise.normal(1, 3e-4),
            "travel": height * strain * self._factor * (q / top) ** (1 / self.RECOVERY),
        }
