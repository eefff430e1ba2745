"""The creep law dε/dτ = B(τ, t)·q^m(t), as fitted at each temperature and against temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from analysis.creep.pooled import ISOTHERMAL, PooledFit, mean_exponent
from analysis.creep.specimen import SpecimenCurve
from analysis.results import NO_PARAMETER, Fit, Parameter, parameters_json, span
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
class CreepFit(Fit):
    """`n` counts specimens. `parameters` are those of `overall`."""

    temperatures: Sequence[Isotherm]
    # The temperature law, or with one usable temperature the fit at that one. None with one stress only.
    overall: PooledFit | None
    # The temperature laws that were not chosen.
    other_laws: Sequence[PooledFit] = field(default_factory=tuple)
    # For a table with both: "compression", and the fit in tension.
    mode: str | None = None
    tension: "CreepFit | None" = None

    @property
    def curves(self) -> list[SpecimenCurve]:
        return [curve for entry in self.temperatures for curve in entry.curves]

    def b_times(self) -> list[float]:
        """Whole decades of hours within the records, at which B is tabulated."""
        first, last = (
            min(curve.time[0] for curve in self.curves),
            max(curve.time[-1] for curve in self.curves),
        )
        return [10.0**k for k in range(-4, 6) if first <= 10.0**k <= 1.2 * last][-4:] or [float(last)]

    def formulas(self) -> list[Message]:
        values: dict[str, object] = {name: parameter.value for name, parameter in self.parameters.items()}
        lines = [Message("creep.formula", values)]
        if self.overall:
            values["temperature"] = next(entry.temperature for entry in self.temperatures if entry.pooled)
            lines.append(Message(f"creep.formula_{self.overall.law.name}", values))
        return (
            [
                Message("creep.in_mode", {"mode": Message(f"creep.{self.mode}"), "line": line})
                for line in lines
            ]
            if self.mode
            else lines
        )

    def summary(self) -> list[Message]:
        curves = self.curves + (self.tension.curves if self.tension else [])
        tested = {
            "t": span([curve.temperature for curve in curves]),
            "q": span([curve.stress for curve in curves]),
            "hours": max(curve.time[-1] for curve in curves),
        }
        return [
            *self.formulas(),
            *(self.tension.formulas() if self.tension else []),
            Message("creep.counts", {"specimens": len(curves), **tested}),
        ]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        sets = {f"{entry.temperature:g} °C, B(τ = 1)": entry.parameters for entry in self.temperatures}
        sets = (
            super().parameter_sets() | sets if self.overall and self.overall.law is not ISOTHERMAL else sets
        )
        sign = {None: "", "compression": "q < 0 ", "tension": "q > 0 "}[self.mode]
        return {sign + title: own for title, own in sets.items()} | (
            self.tension.parameter_sets() if self.tension else {}
        )

    def to_json(self, tr: Translator) -> dict[str, Any]:
        laws = [self.overall, *self.other_laws] if self.overall else []
        ranges = {
            "t": [c.temperature for c in self.curves],
            "q": [c.stress for c in self.curves],
            "time": [0.0, *(float(c.time[-1]) for c in self.curves)],
        }
        return super().to_json(tr) | {
            "law": self.overall and self.overall.law.name,
            "laws": {fit.law.name: parameters_json(fit.parameters()) for fit in laws},
            "tested": {name: [min(values), max(values)] for name, values in ranges.items()},
            "error_axes": self.overall and self.overall.error_axes(),
            "mode": self.mode,
            "tension": self.tension and self.tension.to_json(tr),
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
