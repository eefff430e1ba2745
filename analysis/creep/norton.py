"""Norton's law: least creep rate = A·q^m·exp(−Q/RT), in 1/h, MPa and kJ/mol."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.creep import misfit
from analysis.creep.campaign import CreepCampaign
from analysis.creep.measured import CreepTest, at_each_temperature
from analysis.creep.pooled import B_UNIT
from analysis.creep.regression import LinearFit, fit_linear, indicators, p_value_of_terms
from analysis.creep.specimens import warnings_with_names
from analysis.creep.temperature import arrhenius_term
from analysis.results import NO_PARAMETER, WARNING_LEVEL, Parameter, parameters_json, raised, warning
from analysis.stats.censored import is_separable
from analysis.stats.levels import varies
from config.arrays import Floats
from config.i18n import Message, Translator


@dataclass(frozen=True)
class NortonIsotherm:
    """The tests at one temperature (°C), and their `line` of ln least rate on ln stress.

    `line` is None if they are all at one stress.
    """

    temperature: float
    tests: Sequence[CreepTest]
    line: LinearFit | None

    @property
    def parameters(self) -> dict[str, Parameter]:
        """A in 1/(MPa^m·h) and m of least rate = A·q^m at this temperature. Empty without a line."""
        if self.line is None:
            return {}
        return {"A": raised(self.line.parameter(0), math.e, B_UNIT), "m": self.line.parameter(1)}


@dataclass(frozen=True, kw_only=True)
class NortonFit(CreepCampaign):
    """Norton's law, least creep rate = A·q^m·exp(−Q/RT), as `fit_creep(model="norton")` returns it.

    Attributes:
        parameters: Those of A in 1/(MPa^m·h), m and Q in kJ/mol that the campaign gives. One temperature
            gives no Q, and one stress neither A nor m.
        temperatures: The fit at each temperature alone, coolest first.
    """

    temperatures: Sequence[NortonIsotherm]

    @property
    def used(self) -> list[CreepTest]:
        """The tests that are in the law."""
        return [test for entry in self.temperatures for test in entry.tests]

    @property
    def has_activation_energy(self) -> bool:
        """Whether Q is an activation energy.

        It is if the rates are steady, follow the law, and surely rise with temperature.
        """
        return "Q" in self.parameters and not self.leading and (self.parameters["Q"].low or 0) > 0

    def rate(self, temperature: float, stress: float) -> float:
        """Return the least creep rate by the law, in 1/h.

        Args:
            temperature: In °C. A fit without Q ignores it, and gives the rate at the tested temperature.
            stress: Its magnitude in MPa.

        Raises:
            KeyError: The campaign gave no A and m.
        """
        values = {name: parameter.value for name, parameter in self.parameters.items()}
        heat = values.get("Q", 0.0) * float(arrhenius_term(np.array(temperature)))
        return math.exp(math.log(values["A"]) + values["m"] * math.log(stress) + heat)

    @property
    def ratios(self) -> Floats:
        """The law's rate over the measured one, for each specimen used. Empty without a law."""
        if "A" not in self.parameters:
            return np.empty(0)
        rates = np.array([self.rate(test.temperature, test.stress) for test in self.used])
        return np.asarray(rates / np.exp(log_rates(self.used)))

    def law_lines(self) -> list[Message]:
        """Return the formula with its fitted values, in the form that the campaign supports."""
        values: dict[str, object] = {name: parameter.value for name, parameter in self.parameters.items()}
        if values.keys() == {"A", "m", "Q"}:
            return [Message("norton.formula"), Message("norton.values", values)]
        if "A" in values:
            values["temperature"] = self.temperatures[0].temperature
            return [Message("norton.formula_isothermal", values)]
        if "Q" in values:
            return [Message("norton.formula_one_stress", values)]
        return [Message("creep.no_law")]

    def mode_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return the law's parameters, and with several temperatures also those at each."""
        sets: dict[str, Mapping[str, Parameter]] = {"": self.parameters}
        if len(self.temperatures) > 1:
            sets |= {f"{entry.temperature:g} °C": entry.parameters for entry in self.temperatures}
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        """Return one entry of the JSON's "specimens", which also says whether it is in the law."""
        return super().specimen_json(test) | {"in_law": any(test is used for used in self.used)}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints. A parameter that is missing has null values."""
        ranges = {"t": [test.temperature for test in self.used], "q": [test.stress for test in self.used]}
        ratios = self.ratios.tolist()
        return super().to_json(tr) | {
            "parameters": dict.fromkeys(("A", "m", "Q"), NO_PARAMETER) | parameters_json(self.parameters),
            "activation_energy": asdict(self.parameters["Q"]) if self.has_activation_energy else None,
            "tested": {name: [min(values), max(values)] for name, values in ranges.items() if values},
            "law_over_readings": [min(ratios), max(ratios)] if ratios else None,
            "temperatures": [
                {
                    "temperature": entry.temperature,
                    "n_specimens": len(entry.tests),
                    "parameters": dict.fromkeys(("A", "m"), NO_PARAMETER) | parameters_json(entry.parameters),
                }
                for entry in self.temperatures
            ],
        }


def log_rates(tests: Sequence[CreepTest]) -> Floats:
    """Return ln of the least rate (1/h) of each test that has one."""
    return np.log([test.least.rate for test in tests if test.least])


def _stresses(tests: Sequence[CreepTest]) -> Floats:
    return np.array([test.stress for test in tests])


def fit_norton(tests: Sequence[CreepTest]) -> NortonFit:
    """Fit Norton's law to one least rate for each specimen.

    A record that was still slowing at its end has not shown its least rate, so it is left out. Only where no
    law would be left are such records used, with a warning.

    Args:
        tests: The tests of one mode of loading.

    Returns:
        The fit, which has no parameters if the tests give none.
    """
    with_rate = [test for test in tests if test.least]
    used = [test for test in with_rate if test.has_reached_least_rate]
    slowing = [test.name for test in with_rate if not test.has_reached_least_rate]
    leading = []
    left_out = slowing
    if slowing and not _law(_isotherms(used)):
        leading.append(warning("norton_not_steady", count=len(slowing), total=len(with_rate)))
        used = with_rate
        left_out = []
    isotherms = _isotherms(used)
    parameters = _law(isotherms)
    if "m" in parameters:
        leading += _misfits(isotherms)
    unused = warnings_with_names(
        still_slowing=left_out, no_least_rate=[test.name for test in tests if not test.least]
    )
    return NortonFit(
        model="norton",
        n=len(used),
        n_censored=0,
        parameters=parameters,
        warnings=(*leading, *unused, *_design_warnings(isotherms, parameters)),
        leading=tuple(leading),
        tests=tests,
        temperatures=isotherms,
    )


def _isotherms(tests: Sequence[CreepTest]) -> list[NortonIsotherm]:
    isotherms = []
    for temperature, group in at_each_temperature(tests).items():
        line = None
        if varies(_stresses(group)):
            line = fit_linear([np.ones(len(group)), np.log(_stresses(group))], log_rates(group))
        isotherms.append(NortonIsotherm(temperature, group, line))
    return isotherms


def _columns(tests: Sequence[CreepTest]) -> list[Floats]:
    """Return the columns of the regression whose coefficients are ln A, m and Q."""
    heat = arrhenius_term(np.array([test.temperature for test in tests]))
    return [np.ones(len(tests)), np.log(_stresses(tests)), heat]


def _law(isotherms: list[NortonIsotherm]) -> dict[str, Parameter]:
    """Fit those of A, m and Q that the tested stresses and temperatures can tell apart."""
    if len(isotherms) < 2:
        return isotherms[0].parameters if isotherms else {}
    tests = [test for entry in isotherms for test in entry.tests]
    constant, log_stress, heat = columns = _columns(tests)
    if not varies(_stresses(tests)):
        return {"Q": fit_linear([constant, heat], log_rates(tests)).parameter(1, "kJ/mol")}
    has_own_line = any(entry.line for entry in isotherms)
    if not has_own_line and (len(isotherms) < 3 or not is_separable(np.column_stack(columns))):
        return {}
    law = fit_linear([constant, log_stress, heat], log_rates(tests))
    return {
        "A": raised(law.parameter(0), math.e, B_UNIT),
        "m": law.parameter(1),
        "Q": law.parameter(2, "kJ/mol"),
    }


def _misfits(isotherms: list[NortonIsotherm]) -> list[Message]:
    """Return warnings if the rates are no power of stress, or if m or Q changes with temperature."""
    lined = [entry for entry in isotherms if entry.line]
    samples = [
        misfit.Sample(entry.temperature, _stresses(entry.tests), log_rates(entry.tests)) for entry in lined
    ]
    found = misfit.stress_misfit(samples)
    if len(isotherms) < 2:
        return found

    tests = [test for entry in isotherms for test in entry.tests]
    columns = _columns(tests)
    response = log_rates(tests)
    members = indicators([index for index, entry in enumerate(isotherms) for _ in entry.tests])
    slopes = [member * columns[1] for member, entry in zip(members, isotherms, strict=True) if entry.line]
    law = fit_linear(columns, response)
    separate_lines = fit_linear([*columns, *members, *slopes], response)
    if np.abs(law.residuals - separate_lines.residuals).max() <= misfit.LEAST_MISFIT:
        return found
    ratios = np.exp(-law.residuals)
    size = {"low": float(ratios.min()), "high": float(ratios.max())}
    if p_value_of_terms([*columns, *members], slopes, response, misfit.USUAL_SCATTER) < WARNING_LEVEL:
        by_m = sorted(lined, key=lambda entry: entry.parameters["m"].value)
        found.append(
            warning(
                "norton_m_varies",
                m_low=by_m[0].parameters["m"].value,
                t_low=by_m[0].temperature,
                m_high=by_m[-1].parameters["m"].value,
                t_high=by_m[-1].temperature,
                **size,
            )
        )
    elif p_value_of_terms(columns, members, response, misfit.USUAL_SCATTER) < WARNING_LEVEL:
        found.append(warning("norton_q_varies", **size))
    return found


def _design_warnings(
    isotherms: list[NortonIsotherm], parameters: Mapping[str, Parameter]
) -> Iterator[Message]:
    """Yield a warning for each thing that the campaign has too few specimens for."""
    for entry in isotherms:
        if entry.line is None:
            yield warning("norton_one_stress", temperature=entry.temperature)
        elif not entry.line.dof:
            yield warning("norton_no_intervals", temperature=entry.temperature)
        elif (entry.parameters["m"].low or 0) <= 0:
            yield warning("m_unsure", temperature=entry.temperature)
    if "Q" not in parameters:
        if "m" in parameters:
            yield warning("one_temperature")
    elif (parameters["Q"].low or 0) <= 0:
        yield warning("norton_q_unsure")
    elif len(isotherms) == 2:
        yield warning("two_temperatures")
