"""What the result of every creep model holds: the tests, and what they give without a law."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from analysis.creep.measured import CreepTest, at_each_temperature, stress_exponent
from analysis.results import Fit, Parameter, span
from config.i18n import Message, Translator


@dataclass(frozen=True, kw_only=True)
class CreepCampaign(Fit):
    """`n` counts the specimens in the law. `tests` also holds those that the law could not use."""

    tests: Sequence[CreepTest] = ()
    # The times, in hours, at which strains are tabulated.
    set_times: Sequence[float] = ()
    # For a table with both: "compression", and the fit in tension.
    mode: str | None = None
    tension: Self | None = None

    def law_lines(self) -> list[Message]:
        """The law of this mode alone."""
        raise NotImplementedError

    def own_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """The parameters of this mode alone, under titles."""
        raise NotImplementedError

    def conditions(self) -> list[tuple[float, float, float]]:
        """Each specimen's temperature (°C), stress (MPa) and duration (h)."""
        return [(test.temperature, test.stress, float(test.time[-1])) for test in self.tests]

    def formulas(self) -> list[Message]:
        if not self.mode:
            return self.law_lines()
        mode = Message(f"creep.{self.mode}")
        return [Message("creep.in_mode", {"mode": mode, "line": line}) for line in self.law_lines()]

    def summary(self) -> list[Message]:
        lines, conditions = self.formulas(), self.conditions()
        if self.tension:
            lines += self.tension.formulas()
            conditions += self.tension.conditions()
        temperatures, stresses, durations = zip(*conditions, strict=True)
        tested = {"t": span(temperatures), "q": span(stresses), "hours": float(f"{max(durations):.3g}")}
        return [*lines, Message("creep.counts", {"specimens": len(conditions), **tested})]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        sign = {None: "", "compression": "q < 0 ", "tension": "q > 0 "}[self.mode]
        sets = {sign + title: own for title, own in self.own_parameter_sets().items() if own}
        if self.tension:
            sets |= self.tension.parameter_sets()
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        return {
            "name": test.name,
            "temperature": test.temperature,
            "stress": test.stress,
            "least_rate": test.least and test.least.rate,
            "least_rate_time": test.least and test.least.time,
            "stage": test.least and test.least.stage,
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
                        {"temperature": temperature, "time": hours, "m": m and asdict(m), "points": points}
                    )
        return curves

    def to_json(self, tr: Translator) -> dict[str, Any]:
        saved = super().to_json(tr) | {
            "mode": self.mode,
            "tension": self.tension and self.tension.to_json(tr),
        }
        if self.tests:
            saved["specimens"] = [self.specimen_json(test) for test in self.tests]
            saved["isochronous"] = self._isochronous_json()
        return saved
