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
    """The mean PQR of the specimens that were tested alike. °C, MPa and hours."""

    temperature: float
    initial: float
    hours: float
    n_specimens: int
    mean: Parameter

    @property
    def conditions(self) -> Message:
        values = {
            "q": three_digits(self.initial),
            "hours": three_digits(self.hours),
            "t": round(self.temperature, 0),
        }
        return Message("relaxation.conditions", values)


@dataclass(frozen=True, kw_only=True)
class RelaxationFit(CreepFit):
    """`n` counts the records. Without a law, `temperatures` and `parameters` are empty."""

    records: Sequence[Relaxation]

    @property
    def pqr(self) -> list[Pqr]:
        """For each set of conditions, with the interval from the scatter between its specimens."""
        found = []
        for places in by_temperature([record.temperature for record in self.records]):
            groups: list[list[Relaxation]] = []
            for record in sorted((self.records[at] for at in places), key=lambda own: own.initial):
                alike = next((group for group in groups if _are_alike(group[0], record)), None)
                if alike is None:
                    groups.append([record])
                else:
                    alike.append(record)
            for group in groups:
                conditions = np.mean([(r.temperature, r.initial, r.hours) for r in group], axis=0).tolist()
                t, initial, hours = conditions
                found.append(Pqr(t, initial, hours, len(group), _mean_pqr(group)))
        return found

    def summary(self) -> list[Message]:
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
        return super().parameter_sets() if self.temperatures else {}

    def to_json(self, tr: Translator) -> dict[str, Any]:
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


def _mean_pqr(records: list[Relaxation]) -> Parameter:
    """Values that are all the same were rounded or copied, and say nothing about the scatter."""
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
    """One entry for each reading: °C, MPa and hours. A specimen may be loaded first, and then heated.

    PQR is given after `hours` at the test's temperature, or else at each record's end; two readings are
    enough for it. The law also needs `modulus`, the MPa that the stress falls by for a creep strain of 1
    (NaN where it is unknown), and records at one temperature each. `law` is "power" or "arrhenius".
    """
    arrays.require_model("relaxation", model, MODELS)
    table = readings(specimen, temperature=temperature, stress=stress, time=time)
    moduli = np.asarray(np.nan if modulus is None else modulus, float) * np.ones(len(table))
    arrays.positive("modulus", moduli[~np.isnan(moduli)])
    records, about_records, refusals = [], [], []
    for name, rows in table.assign(modulus=moduli).groupby("specimen", sort=False):
        try:
            record, doubts = read_record(str(name), rows.sort_values("time", kind="stable"), hours)
        except FitError as error:
            refusals.append(error)
            continue
        records.append(record)
        about_records += doubts
    if not records:
        raise refusals[0] if refusals else FitError("creep_no_specimens")
    records = [records[at] for group in by_temperature([r.temperature for r in records]) for at in group]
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
        overall=next(iter(laws.overall), None),
        other_laws=laws.overall[1:],
        records=records,
    )
    if fit.overall:
        return replace(fit, parameters=fit.overall.parameters())
    if fit.temperatures:
        return replace(fit, parameters={"n": mean_exponent(fit.curves)})
    return fit


def _other_times(records: list[Relaxation], hours: float | None) -> list[Message]:
    """Warnings for the records that give no PQR at `hours`. If none does, that is a refusal."""
    missing = [record for record in records if hours and record.hours != hours]
    if hours and len(missing) == len(records):
        nearest = min(missing, key=lambda record: abs(record.hours - hours))
        code = "relaxation_too_short" if nearest.hours < hours else "relaxation_too_early"
        raise FitError(code, specimen=nearest.name, hours=float(hours), end=nearest.hours)
    return [
        warning("relaxation_other_time", specimen=r.name, hours=float(hours or 0), end=r.hours)
        for r in missing
    ]


def _heatings(records: list[Relaxation]) -> Iterator[Message]:
    heated = [record for record in records if record.heating]
    if heated:
        yield warning(
            "relaxation_heated",
            start=span([record.loaded_at or 0.0 for record in heated]),
            temperature=span([record.temperature for record in heated]),
            heating=span([record.heating for record in heated]),
            specimens=", ".join(record.name for record in heated),
        )
