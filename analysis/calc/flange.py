"""The mechanics of bolts and a gasket between rigid flanges. N, mm, MPa, °C and hours."""

import math
from dataclasses import dataclass, replace
from typing import Self

from scipy import integrate, optimize

from analysis.calc.gasket import Creep, Moduli

_HIGHEST = 1e5  # MPa


@dataclass(frozen=True)
class Flange:
    """A bolted joint in service. The flanges are rigid, so the gasket thickens as the bolts lengthen.

    `bolt_compliance` is that of all bolts together, in mm/N. `area` and `thickness` are the gasket's, and
    so is every stress. `cycles` counts the loadings.
    """

    bolt_compliance: float
    area: float
    thickness: float
    moduli: Moduli
    assembly_temperature: float
    temperature: float
    # The medium's force, negative where it presses on the gasket.
    thrust: float
    # How much more the clamped parts grow in service than the bolts.
    growth: float = 0.0
    cycles: float = 1.0
    creep: Creep | None = None

    def while_cold(self) -> Self:
        """Return the joint as it is under pressure for the first time, before any heat."""
        return replace(self, temperature=self.assembly_temperature, growth=0.0, cycles=1.0)

    def thinning(self, assembled: float) -> float:
        """Return the strain that the cycles after the first leave, at this assembly stress."""
        if self.cycles == 1:
            return 0.0
        growth = max(self.cycles ** (self.moduli.residual_cycles or 0) - 1, 0)
        return self.moduli.at("residual", assembled, self.temperature) * growth

    def service_stress(self, assembled: float) -> float:
        """Return the stress in service before any creep, from that at assembly; 0 if the joint opens."""
        moduli, cold, hot = self.moduli, self.assembly_temperature, self.temperature
        pressed = moduli.strain("Ec", assembled, cold)
        lasting = pressed - moduli.strain("Er", assembled, cold)
        thinning = self.thinning(assembled)

        def misfit(q: float) -> float:
            strain = lasting + moduli.strain("Er", q, hot)
            # Heat, or more load than at assembly, presses the gasket further along its first-loading curve.
            if moduli.at("Er", assembled, cold) >= moduli.at("Ec", assembled, cold):
                strain = max(strain, moduli.strain("Ec", q, hot))
            stretch = self.bolt_compliance * ((q - assembled) * self.area + self.thrust)
            return stretch + self.thickness * (strain + thinning - pressed) - self.growth

        return 0.0 if misfit(0) >= 0 else float(optimize.brentq(misfit, 0, 10 * _HIGHEST, xtol=1e-12))

    def hours_between(self, start: float, end: float) -> float:
        """Return the hours in which the stress relaxes from `start` to `end`; infinite without creep.

        Creep takes up the strain that the bolts and the gasket give back as they unload.
        """
        if start <= end:
            return 0.0
        if self.creep is None:
            return math.inf
        a, m = self.creep.at(self.temperature)
        bolts = self.bolt_compliance * self.area / self.thickness

        def per_log(log_q: float) -> float:
            return (
                (bolts + 1 / self.moduli.at("Er", math.exp(log_q), self.temperature))
                * math.exp((1 - m) * log_q)
                / a
            )

        log_hours = (
            math.log(max(integrate.quad(per_log, math.log(end), math.log(start))[0], 1e-300)) / self.creep.n
        )
        return math.exp(log_hours) if log_hours < 700 else math.inf

    def stress_after(self, start: float, hours: float) -> float:
        """Return the stress that is left of `start` after relaxing for so many hours."""
        lowest = 1e-6 * start
        if not start or self.hours_between(start, lowest) <= hours:
            return 0.0
        if self.creep is None:
            return start
        return float(
            optimize.brentq(
                lambda q: min(self.hours_between(start, q), 2 * hours) - hours, lowest, start, xtol=1e-12
            )
        )

    def assembly_stress_for(self, kept: float, hours: float = 0.0) -> float:
        """Return the assembly stress that leaves `kept` after so many hours; infinite if none does."""

        def excess(assembled: float) -> float:
            start = self.service_stress(assembled)
            return (self.stress_after(start, hours) if hours else start) - kept

        low, high = 1e-6 * kept, kept
        while excess(high) < 0:
            low, high = high, 2 * high
            if high > _HIGHEST or self.moduli.strain("Ec", low, self.assembly_temperature) > 1:
                return math.inf
        return low if excess(low) >= 0 else float(optimize.brentq(excess, low, high, xtol=1e-10))

    def one_pass_loads(self, preload: float, groups: int) -> list[float]:
        """Return the force, in N, to which each group of bolts is tightened in turn.

        Each later group unloads the earlier ones. With these forces all groups end equal after one pass,
        and together carry `preload`.
        """

        def pressed(force: float) -> float:
            return self.thickness * self.moduli.strain("Ec", force / self.area, self.assembly_temperature)

        def misfit(force: float, tight: int) -> float:
            return (
                force
                - (preload + (pressed(preload) - pressed(tight * force)) / self.bolt_compliance) / groups
            )

        return [
            float(optimize.brentq(misfit, 0, preload * (1 + 1e-9), (tight,)))
            for tight in range(1, groups + 1)
        ]
