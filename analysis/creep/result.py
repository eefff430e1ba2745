"""The creep law dε/dτ = B(τ, t)·q^m(t), as fitted at each temperature and against temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from analysis.creep.campaign import CreepCampaign
from analysis.creep.measured import CreepTest
from analysis.creep.misfit import ratio_range
from analysis.creep.pooled import ARRHENIUS, ISOTHERMAL, PooledFit, mean_exponent
from analysis.creep.specimen import SpecimenCurve
from analysis.results import NO_PARAMETER, Parameter, parameters_json
from config.i18n import Message, Translator


@dataclass(frozen=True)
class Isotherm:
    temperature: float
    curves: Sequence[SpecimenCurve]
    # None with one stress only, which gives n but neither A nor m.
    pooled: PooledFit | None

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        if self.pooled is None:
            return {"n": mean_exponent(self.curves)}
        return self.pooled.parameters() | {"B": self.pooled.b(1.0, self.temperature)}


@dataclass(frozen=True, kw_only=True)
class CreepFit(CreepCampaign):
    """Kachanov's law. `parameters` are those of `overall`."""

    temperatures: Sequence[Isotherm]
    # The temperature law, or with one usable temperature the fit at that one. None with one stress only,
    # and where no temperature law could be fitted.
    overall: PooledFit | None
    # The temperature laws that were not chosen.
    other_laws: Sequence[PooledFit] = field(default_factory=tuple)
    # Of the creep rate, in kJ/mol. None unless one number holds at all the stresses and temperatures.
    activation_energy: Parameter | None = None

    @property
    def curves(self) -> list[SpecimenCurve]:
        return [curve for entry in self.temperatures for curve in entry.curves]

    @property
    def law_over_readings(self) -> tuple[float, float] | None:
        """The least and the greatest ratio of creep strains, for the fits at each temperature."""
        return ratio_range([entry.pooled for entry in self.temperatures if entry.pooled])

    def b_times(self) -> list[float]:
        """Whole decades of hours within the records, at which B is tabulated."""
        first = min(curve.time[0] for curve in self.curves)
        last = max(curve.time[-1] for curve in self.curves)
        return [10.0**k for k in range(-4, 6) if first <= 10.0**k <= 1.2 * last][-4:] or [float(last)]

    def law_lines(self) -> list[Message]:
        if not self.parameters:
            return [Message("creep.no_law")]
        values: dict[str, object] = {name: parameter.value for name, parameter in self.parameters.items()}
        lines = [Message("creep.formula", values)]
        if self.overall:
            values["temperature"] = next(entry.temperature for entry in self.temperatures if entry.pooled)
            lines.append(Message(f"creep.formula_{self.overall.law.name}", values))
            if self.overall.law is ARRHENIUS:
                lines.append(Message("creep.q_is_no_energy"))
        return lines

    def conditions(self) -> list[tuple[float, float, float]]:
        of_curves = [(curve.temperature, curve.stress, float(curve.time[-1])) for curve in self.curves]
        return super().conditions() or of_curves

    def own_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        sets = {f"{entry.temperature:g} °C, B(τ = 1)": entry.parameters for entry in self.temperatures}
        if self.overall and self.overall.law is not ISOTHERMAL:
            energy = {"Q_rate": self.activation_energy} if self.activation_energy else {}
            return {"": {**self.parameters, **energy}} | sets
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        curve = next((curve for curve in self.curves if curve.name == test.name), None)
        return super().specimen_json(test) | {
            "in_law": curve is not None,
            "n": curve and curve.n,
            "tertiary_from": curve and curve.tertiary_from,
        }

    def to_json(self, tr: Translator) -> dict[str, Any]:
        laws = [self.overall, *self.other_laws] if self.overall else []
        ranges = {
            "t": [c.temperature for c in self.curves],
            "q": [c.stress for c in self.curves],
            "time": [0.0, *(float(c.time[-1]) for c in self.curves)],
        }
        saved = super().to_json(tr) | {
            "law": self.overall and self.overall.law.name,
            "laws": {fit.law.name: parameters_json(fit.parameters()) for fit in laws},
            "tested": {name: [min(values), max(values)] for name, values in ranges.items() if values},
            "error_axes": self.overall and self.overall.error_axes(),
            "temperatures": [
                {
                    "temperature": entry.temperature,
                    "n_specimens": len(entry.curves),
                    "parameters": dict.fromkeys(("A", "m"), NO_PARAMETER) | parameters_json(entry.parameters),
                    "B": [
                        {"time": time, **asdict(entry.pooled.b(time, entry.temperature))}
                        for time in self.b_times()
                        if entry.pooled
                    ],
                }
                for entry in self.temperatures
            ],
        }
        if self.tests:
            saved["law_over_readings"] = self.law_over_readings
            saved["activation_energy"] = self.activation_energy and asdict(self.activation_energy)
        return saved
