"""What the result of every creep model holds: the tests, and what they give without a law."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from analysis.creep.measured import CreepTest, at_each_temperature, stress_exponent
from analysis.results import Fit, Parameter, span
from config.i18n import Message, Translator


@dataclass(frozen=True, kw_only=True)
class CreepCampaign(Fit):
    """The part of a creep result that does not depend on the model.

    `n` counts the specimens in the law. A subclass provides `law_lines` and `mode_parameter_sets`.

    Attributes:
        tests: Every usable record, also those that the law could not use.
        set_times: The times in hours at which strains are tabulated.
        mode: "compression" or "tension" if the table held both modes of loading, and otherwise None.
        tension: If the table held both modes, the fit in tension. This object is then the fit in compression.
    """

    tests: Sequence[CreepTest] = ()
    set_times: Sequence[float] = ()
    mode: str | None = None
    tension: Self | None = None

    def law_lines(self) -> list[Message]:
        """Return the formulas of the law with its fitted values, for this mode of loading alone."""
        raise NotImplementedError

    def mode_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return the parameter sets of this mode of loading alone, by title."""
        raise NotImplementedError

    def conditions(self) -> list[tuple[float, float, float]]:
        """Return each specimen's temperature (°C), stress (MPa) and duration (h)."""
        return [(test.temperature, test.stress, float(test.time[-1])) for test in self.tests]

    def formulas(self) -> list[Message]:
        """Return `law_lines`, each headed by the mode of loading if the table held both."""
        if not self.mode:
            return self.law_lines()
        mode = Message(f"creep.{self.mode}")
        return [Message("creep.in_mode", {"mode": mode, "line": line}) for line in self.law_lines()]

    def summary(self) -> list[Message]:
        """Return the formulas of each mode, and last a sentence on the tested conditions."""
        lines, conditions = self.formulas(), self.conditions()
        if self.tension:
            lines += self.tension.formulas()
            conditions += self.tension.conditions()
        temperatures, stresses, durations = zip(*conditions, strict=True)
        tested = {"t": span(temperatures), "q": span(stresses), "hours": float(f"{max(durations):.3g}")}
        return [*lines, Message("creep.counts", {"specimens": len(conditions), **tested})]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return all parameter sets by title. With two modes, a title begins with "q < 0" or "q > 0"."""
        prefix = {None: "", "compression": "q < 0 ", "tension": "q > 0 "}[self.mode]
        sets = {
            prefix + title: parameters
            for title, parameters in self.mode_parameter_sets().items()
            if parameters
        }
        if self.tension:
            sets |= self.tension.parameter_sets()
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        """Return one entry of the JSON's "specimens", in °C, MPa and hours, with plain strains."""
        return {
            "name": test.name,
            "temperature": test.temperature,
            "stress": test.stress,
            "least_rate": test.least.rate if test.least else None,
            "least_rate_time": test.least.time if test.least else None,
            "stage": test.least.stage if test.least else None,
            "loading_strain": test.loading_strain,
            "loading_source": test.loading_source,
            "last_time": float(test.time[-1]),
            "strains": [
                {
                    "time": hours,
                    "creep_strain": test.creep_at(hours),
                    "strain": test.strain_at(hours),
                    "creep_modulus": test.modulus_at(hours),
                }
                for hours in self.set_times
            ],
        }

    def _isochronous_json(self) -> list[dict[str, Any]]:
        curves = []
        for temperature, tests in at_each_temperature(self.tests).items():
            for hours in self.set_times:
                points = [
                    {
                        "stress": test.stress,
                        "creep_strain": test.creep_at(hours),
                        "strain": test.strain_at(hours),
                    }
                    for test in tests
                    if test.creep_at(hours) is not None
                ]
                m = stress_exponent(tests, hours)
                if points:
                    curves.append(
                        {
                            "temperature": temperature,
                            "time": hours,
                            "m": asdict(m) if m else None,
                            "points": points,
                        }
                    )
        return curves

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints, with the warnings in the language of `tr`."""
        saved = super().to_json(tr) | {
            "mode": self.mode,
            "tension": self.tension.to_json(tr) if self.tension else None,
        }
        if self.tests:
            saved["specimens"] = [self.specimen_json(test) for test in self.tests]
            saved["isochronous"] = self._isochronous_json()
        return saved
