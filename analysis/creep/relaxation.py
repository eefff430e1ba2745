"""Stress relaxation: PQR, and where the records allow it the flow law dq/dτ = −E·B(τ, t)·q^m.

E is the stiffness of the held joint. PQR is the remaining over the initial stress.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.creep.kachanov import MODELS, readings
from analysis.creep.pooled import mean_exponent
from analysis.creep.relaxation_law import fit_flow_laws
from analysis.creep.relaxation_record import Relaxation as Relaxation
from analysis.creep.relaxation_record import read_record
from analysis.creep.relaxation_record import relaxed as relaxed
from analysis.creep.result import CreepFit
from analysis.results import Fit, FitError, Parameter, span, three_digits, warning
from analysis.stats.anova import mean_parameter
from analysis.stats.levels import by_temperature, varies
from config.i18n import Message, Translator

# Stiffnesses within this ratio count as one, as those found from each specimen's own strain differ.
_SAME_STIFFNESS = 1.25
# The summary has a line for each PQR if there are no more than this.
_MOST_LINES = 4


@dataclass(frozen=True)
class Pqr:
    """The mean PQR of the specimens that were tested alike.

    Attributes:
        temperature: In °C.
        initial: The initial stress in MPa.
        hours: The time at temperature after which PQR was taken.
        n_specimens: How many specimens the mean is of.
        mean: The remaining over the initial stress, with its 95 % interval if the specimens scatter.
    """

    temperature: float
    initial: float
    hours: float
    n_specimens: int
    mean: Parameter

    @property
    def conditions(self) -> Message:
        """The initial stress, the time and the temperature, in words."""
        values = {
            "q": three_digits(self.initial),
            "hours": three_digits(self.hours),
            "t": round(self.temperature, 0),
        }
        return Message("relaxation.conditions", values)


@dataclass(frozen=True, kw_only=True)
class RelaxationFit(CreepFit):
    """The result of `fit_relaxation`: PQR, and Kachanov's law if the records give it.

    `n` counts the records. Without a law, `model` is "pqr", and `temperatures` and `parameters` are empty.

    Attributes:
        records: Each specimen's record with its own PQR, coolest first.
    """

    records: Sequence[Relaxation]

    @property
    def pqr(self) -> list[Pqr]:
        """The mean PQR for each set of conditions, with an interval from the scatter of its specimens."""
        found = []
        for indices in by_temperature([record.temperature for record in self.records]):
            for group in _repeats([self.records[index] for index in indices]):
                conditions = [(record.temperature, record.initial, record.hours) for record in group]
                temperature, initial, hours = np.mean(conditions, axis=0).tolist()
                found.append(Pqr(temperature, initial, hours, len(group), _mean_pqr(group)))
        return found

    def summary(self) -> list[Message]:
        """Return the PQR, the law's formulas if there is one, and last a sentence on the conditions."""
        lines = [
            Message("relaxation.pqr_line", {"pqr": entry.mean.value, "conditions": entry.conditions})
            for entry in self.pqr
        ]
        if len(lines) > _MOST_LINES:
            lines = [Message("relaxation.pqr_span", {"pqr": span([record.pqr for record in self.records])})]
        tested = {
            "t": span([record.temperature for record in self.records]),
            "q": span([record.initial for record in self.records]),
            "specimens": len(self.records),
        }
        formulas = self.formulas() if self.temperatures else []
        return [*lines, *formulas, Message("relaxation.counts", tested)]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return the law's parameter sets by title, or none without a law."""
        return super().parameter_sets() if self.temperatures else {}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints. With one set of conditions, PQR is a parameter too."""
        if self.temperatures:
            saved = super().to_json(tr)
        else:
            saved = Fit.to_json(self, tr) | dict.fromkeys(("law", "error_axes", "mode", "tension"))
            saved |= {"laws": {}, "tested": {}, "temperatures": []}
        means = self.pqr
        if len(means) == 1:
            saved["parameters"]["PQR"] = asdict(means[0].mean)
        conditions = ("temperature", "initial", "hours", "n_specimens")
        saved["pqr"] = [{key: getattr(one, key) for key in conditions} | asdict(one.mean) for one in means]
        shown = ("name", "temperature", "initial", "modulus", "hours", "pqr", "loaded_at", "heating")
        saved["specimens"] = [{key: getattr(record, key) for key in shown} for record in self.records]
        return saved


def _repeats(records: list[Relaxation]) -> list[list[Relaxation]]:
    """Group the records of one temperature into repeats of one test, by rising initial stress."""
    groups: list[list[Relaxation]] = []
    for record in sorted(records, key=lambda record: record.initial):
        alike = next((group for group in groups if _are_alike(group[0], record)), None)
        if alike is None:
            groups.append([record])
        else:
            alike.append(record)
    return groups


def _mean_pqr(records: list[Relaxation]) -> Parameter:
    """Average the PQR. Equal values were rounded or copied, so they give no interval."""
    values = [record.pqr for record in records]
    return mean_parameter(values) if np.ptp(values) else Parameter(values[0])


def _are_alike(one: Relaxation, other: Relaxation) -> bool:
    """Whether two records at one temperature are repeats of one test."""
    if varies(np.array([one.initial, other.initial])) or varies(np.array([one.hours, other.hours])):
        return False
    softer, stiffer = sorted([one.modulus or 0.0, other.modulus or 0.0])
    return stiffer <= _SAME_STIFFNESS * softer and (one.loaded_at is None) == (other.loaded_at is None)


def fit_relaxation(
    specimen: ArrayLike,
    temperature: ArrayLike,
    stress: ArrayLike,
    time: ArrayLike,
    modulus: ArrayLike | None = None,
    model: str | None = "kachanov",
    law: str | None = None,
    hours: float | None = None,
) -> RelaxationFit:
    """Find PQR from tests at a held strain, and Kachanov's creep law where the records allow it.

    PQR is the remaining over the initial stress; two readings are enough for it. The law, dq/dτ = −E·B·q^m,
    also needs the modulus, and four or more readings of a specimen that was loaded at its temperature. A
    record that gives no PQR is left out, with a warning.

    The first four arguments have one entry for each reading.

    Args:
        specimen: The name of the reading's specimen.
        temperature: In °C. A specimen may be loaded first, and then heated.
        stress: In MPa, with either sign.
        time: In hours. A record may begin before the load.
        modulus: E, the stiffness of the held joint: the MPa that the stress falls by for a creep strain of 1.
            One number, or one for each reading with NaN where it is not known.
        model: "kachanov". None takes the same, and says so in `model_reason`.
        law: How A and m depend on temperature: "power" or "arrhenius". None picks one.
        hours: The time at the test's temperature after which PQR is given. None takes each record's end.

    Returns:
        The fit. Its `pqr` has the mean for each set of conditions, and its `warnings` say why any record is
        not in the law.

    Raises:
        FitError: No record has a reading under load after its initial stress, or none covers `hours`.
        InputError: A value is not finite, a modulus is not above zero, the columns differ in length, or
            `model` or `law` is unknown.
    """
    arrays.require_model("relaxation", model, MODELS)
    table = readings(specimen, temperature=temperature, stress=stress, time=time)
    moduli = np.asarray(np.nan if modulus is None else modulus, float) * np.ones(len(table))
    arrays.positive("modulus", moduli[~np.isnan(moduli)])
    records, about_records, refusals = [], [], []
    for name, rows in table.assign(modulus=moduli).groupby("specimen", sort=False):
        try:
            record, warnings = read_record(str(name), rows.sort_values("time", kind="stable"), hours)
        except FitError as error:
            refusals.append(error)
            continue
        records.append(record)
        about_records += warnings
    if not records:
        raise refusals[0] if refusals else FitError("creep_no_specimens")
    records = [
        records[index] for group in by_temperature([r.temperature for r in records]) for index in group
    ]
    about_records += [warning("relaxation_left_out", reason=error.message) for error in refusals]
    about_records += _other_times(records, hours)

    laws = fit_flow_laws(records, law)
    leading = (*_heatings(records), *laws.misfits)
    fit = RelaxationFit(
        model="kachanov" if laws.isotherms else "pqr",
        model_reason=Message("creep.chose_kachanov") if laws.isotherms and not model else None,
        n=len(records),
        n_censored=0,
        parameters={},
        warnings=(*leading, *about_records, *laws.warnings),
        leading=leading,
        temperatures=laws.isotherms,
        overall=laws.overall[0] if laws.overall else None,
        other_laws=laws.overall[1:],
        records=records,
    )
    if fit.overall:
        return replace(fit, parameters=fit.overall.parameters())
    if fit.temperatures:
        return replace(fit, parameters={"n": mean_exponent(fit.curves)})
    return fit


def _other_times(records: list[Relaxation], hours: float | None) -> list[Message]:
    """Return a warning for each record that gives no PQR at `hours`. Raises FitError if none gives it."""
    if not hours:
        return []
    missing = [record for record in records if record.hours != hours]
    if len(missing) == len(records):
        nearest = min(missing, key=lambda record: abs(record.hours - hours))
        code = "relaxation_too_short" if nearest.hours < hours else "relaxation_too_early"
        raise FitError(code, specimen=nearest.name, hours=float(hours), end=nearest.hours)
    return [
        warning("relaxation_other_time", specimen=record.name, hours=float(hours), end=record.hours)
        for record in missing
    ]


def _heatings(records: list[Relaxation]) -> Iterator[Message]:
    """Yield one warning if some specimens were heated under load."""
    heated = [record for record in records if record.heating]
    if heated:
        yield warning(
            "relaxation_heated",
            start=span([record.loaded_at or 0.0 for record in heated]),
            temperature=span([record.temperature for record in heated]),
            heating=span([record.heating for record in heated]),
            specimens=", ".join(record.name for record in heated),
        )
