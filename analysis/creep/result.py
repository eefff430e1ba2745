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
    """The specimens at one temperature (°C), and the fit of A·q^m·τ^n to them."""

    temperature: float
    curves: Sequence[SpecimenCurve]
    # None with one stress only, which gives n but neither A nor m.
    pooled: PooledFit | None

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """A, m, n and B at 1 h, for MPa and hours. With one stress, n only."""
        if self.pooled is None:
            return {"n": mean_exponent(self.curves)}
        return self.pooled.parameters() | {"B": self.pooled.b(1.0, self.temperature)}


@dataclass(frozen=True, kw_only=True)
class CreepFit(CreepCampaign):
    """Kachanov's law, creep strain = A·q^m·τ^n with q in MPa and τ in hours, as `fit_creep` returns it.

    To predict a strain, call `overall.creep(temperature, stress, time)`, or the same on the `pooled` fit of
    one of the `temperatures`.

    Attributes:
        parameters: Those of `overall`: A, m and n at one temperature; A0, A_exponent, m0, m_exponent and n
            for the power law of temperature; A0, Q, m0, m_slope and n for Arrhenius'. Without `overall` there
            is only n, or nothing if no record follows a power of time.
        temperatures: The fit at each temperature, coolest first.
        overall: The temperature law, or with one usable temperature the fit at that one. None with one stress
            only, and where no temperature law could be fitted.
        other_laws: The temperature laws that were fitted but not chosen.
        activation_energy: That of the creep rate, in kJ/mol. None unless one number holds at all the stresses
            and temperatures.
    """

    temperatures: Sequence[Isotherm]
    overall: PooledFit | None
    other_laws: Sequence[PooledFit] = field(default_factory=tuple)
    activation_energy: Parameter | None = None

    @property
    def curves(self) -> list[SpecimenCurve]:
        """The curve of each specimen that is in the law, coolest first."""
        return [curve for entry in self.temperatures for curve in entry.curves]

    @property
    def law_over_readings(self) -> tuple[float, float] | None:
        """The least and the greatest ratio of fitted to measured creep strain, or None.

        The fitted strains are those of the fits at each temperature.
        """
        return ratio_range([entry.pooled for entry in self.temperatures if entry.pooled])

    def b_times(self) -> list[float]:
        """Return the hours at which B is tabulated: the records' last four whole decades, or their end."""
        first = min(curve.time[0] for curve in self.curves)
        last = max(curve.time[-1] for curve in self.curves)
        decades = [10.0**power for power in range(-4, 6) if first <= 10.0**power <= 1.2 * last]
        return decades[-4:] if decades else [float(last)]

    def law_lines(self) -> list[Message]:
        """Return the flow law with its n, and then the formulas of A and m if they were fitted."""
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
        """Return each specimen's temperature (°C), stress (MPa) and duration (h).

        A fit to relaxation has no creep tests, so its curves serve.
        """
        of_curves = [(curve.temperature, curve.stress, float(curve.time[-1])) for curve in self.curves]
        return super().conditions() or of_curves

    def mode_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return the temperature law's parameters, if there is one, and those at each temperature."""
        sets = {f"{entry.temperature:g} °C, B(τ = 1)": entry.parameters for entry in self.temperatures}
        if self.overall and self.overall.law is not ISOTHERMAL:
            energy = {"Q_rate": self.activation_energy} if self.activation_energy else {}
            return {"": {**self.parameters, **energy}} | sets
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        """Return one entry of the JSON's "specimens", with its n and the start of tertiary creep."""
        curve = next((curve for curve in self.curves if curve.name == test.name), None)
        return super().specimen_json(test) | {
            "in_law": curve is not None,
            "n": curve.n if curve else None,
            "tertiary_from": curve.tertiary_from if curve else None,
        }

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints, which `rigdaq calc` can read back."""
        laws = [self.overall, *self.other_laws] if self.overall else []
        ranges = {
            "t": [c.temperature for c in self.curves],
            "q": [c.stress for c in self.curves],
            "time": [0.0, *(float(c.time[-1]) for c in self.curves)],
        }
        saved = super().to_json(tr) | {
            "law": self.overall.law.name if self.overall else None,
            "laws": {fit.law.name: parameters_json(fit.parameters()) for fit in laws},
            "tested": {name: [min(values), max(values)] for name, values in ranges.items() if values},
            "error_axes": self.overall.error_axes() if self.overall else None,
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
            saved["activation_energy"] = asdict(self.activation_energy) if self.activation_energy else None
        return saved
