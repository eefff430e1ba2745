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
from analysis.creep.regression import LinearFit, chance_of_gain, fit_linear, indicators
from analysis.creep.specimens import naming
from analysis.creep.temperature import arrhenius_term
from analysis.results import NO_PARAMETER, WARNING_LEVEL, Parameter, parameters_json, raised, warning
from analysis.stats.censored import is_separable
from analysis.stats.levels import varies
from config.arrays import Floats
from config.i18n import Message, Translator


@dataclass(frozen=True)
class NortonIsotherm:
    """The line of ln least rate on ln stress at one temperature (°C). None with one stress only."""

    temperature: float
    tests: Sequence[CreepTest]
    line: LinearFit | None

    @property
    def parameters(self) -> dict[str, Parameter]:
        if self.line is None:
            return {}
        return {"A": raised(self.line.parameter(0), math.e, B_UNIT), "m": self.line.parameter(1)}


@dataclass(frozen=True, kw_only=True)
class NortonFit(CreepCampaign):
    """`parameters` holds those of A, m and Q that the campaign gives."""

    temperatures: Sequence[NortonIsotherm]

    @property
    def used(self) -> list[CreepTest]:
        return [test for entry in self.temperatures for test in entry.tests]

    @property
    def has_activation_energy(self) -> bool:
        """Whether Q means one: the rates are steady, follow the law, and surely rise with temperature."""
        return "Q" in self.parameters and not self.leading and (self.parameters["Q"].low or 0) > 0

    def rate(self, temperature: float, stress: float) -> float:
        """The law's least rate per hour, at °C and MPa. It needs A and m; without Q, at the tested °C."""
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
        values: dict[str, object] = {name: parameter.value for name, parameter in self.parameters.items()}
        if values.keys() == {"A", "m", "Q"}:
            return [Message("norton.formula"), Message("norton.values", values)]
        if "A" in values:
            return [
                Message(
                    "norton.formula_isothermal", values | {"temperature": self.temperatures[0].temperature}
                )
            ]
        if "Q" in values:
            return [Message("norton.formula_one_stress", values)]
        return [Message("creep.no_law")]

    def own_parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        sets: dict[str, Mapping[str, Parameter]] = {"": self.parameters}
        if len(self.temperatures) > 1:
            sets |= {f"{entry.temperature:g} °C": entry.parameters for entry in self.temperatures}
        return sets

    def specimen_json(self, test: CreepTest) -> dict[str, Any]:
        return super().specimen_json(test) | {"in_law": any(test is used for used in self.used)}

    def to_json(self, tr: Translator) -> dict[str, Any]:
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
    return np.log([test.least.rate for test in tests if test.least])


def _stresses(tests: Sequence[CreepTest]) -> Floats:
    return np.array([test.stress for test in tests])


def fit_norton(tests: Sequence[CreepTest]) -> NortonFit:
    """From one least rate for each specimen.

    A record that was still slowing at its end has not shown its least rate, so it is left out. Only where
    no law would be left are such records used, with a warning.
    """
    with_rate = [test for test in tests if test.least]
    used = [test for test in with_rate if test.has_reached_least_rate]
    slowing = [test.name for test in with_rate if not test.has_reached_least_rate]
    leading, left_out = [], slowing
    if slowing and not _law(_isotherms(used)):
        leading.append(warning("norton_not_steady", count=len(slowing), total=len(with_rate)))
        used, left_out = with_rate, []
    isotherms = _isotherms(used)
    parameters = _law(isotherms)
    if "m" in parameters:
        leading += _misfits(isotherms)
    unused = naming(still_slowing=left_out, no_least_rate=[test.name for test in tests if not test.least])
    return NortonFit(
        model="norton",
        n=len(used),
        n_censored=0,
        parameters=parameters,
        warnings=(*leading, *unused, *_lacks(isotherms, parameters)),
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
    """Those of ln A, m and Q."""
    heat = arrhenius_term(np.array([test.temperature for test in tests]))
    return [np.ones(len(tests)), np.log(_stresses(tests)), heat]


def _law(isotherms: list[NortonIsotherm]) -> dict[str, Parameter]:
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
    lined = [entry for entry in isotherms if entry.line]
    samples = [
        misfit.Sample(entry.temperature, _stresses(entry.tests), log_rates(entry.tests)) for entry in lined
    ]
    found = misfit.stress_misfit(samples)
    if len(isotherms) < 2:
        return found

    tests = [test for entry in isotherms for test in entry.tests]
    columns, response = _columns(tests), log_rates(tests)
    members = indicators([at for at, entry in enumerate(isotherms) for _ in entry.tests])
    slopes = [member * columns[1] for member, entry in zip(members, isotherms, strict=True) if entry.line]
    law, own_lines = fit_linear(columns, response), fit_linear([*columns, *members, *slopes], response)
    if np.abs(law.residuals - own_lines.residuals).max() <= misfit.LEAST_MISFIT:
        return found
    ratios = np.exp(-law.residuals)
    size = {"low": float(ratios.min()), "high": float(ratios.max())}
    if chance_of_gain([*columns, *members], slopes, response, misfit.USUAL_SCATTER) < WARNING_LEVEL:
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
    elif chance_of_gain(columns, members, response, misfit.USUAL_SCATTER) < WARNING_LEVEL:
        found.append(warning("norton_q_varies", **size))
    return found


def _lacks(isotherms: list[NortonIsotherm], parameters: Mapping[str, Parameter]) -> Iterator[Message]:
    """What the campaign has too few specimens for."""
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
