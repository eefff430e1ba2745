"""Fitting leakage w = f(q, p, b): checking the design, choosing a model, and the warnings."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis import arrays
from analysis.leakage.batches import compare_batches, gasket_scatter
from analysis.leakage.classes import series_of, tightness_classes
from analysis.leakage.law import LeakLaw
from analysis.leakage.models import MODELS
from analysis.leakage.points import FACTOR_UNITS, Points
from analysis.leakage.result import LeakFit
from analysis.leakage.unloading import has_unlike_repeats, infer_unloading
from analysis.results import WARNING_LEVEL, FitError, warning
from analysis.stats.censored import is_separable, maximum_likelihood
from analysis.stats.clustered import can_fit
from analysis.stats.levels import levels, varies
from analysis.stats.likelihood import CLEAR_LEAD
from config.i18n import Message
from config.physics.gas import TIGHT, Gas


def fit_leak(
    q: ArrayLike,
    p: ArrayLike,
    b: ArrayLike | None,
    leak: ArrayLike,
    under_floor: ArrayLike | None = None,
    *,
    over_range: ArrayLike | None = None,
    specimen: ArrayLike | None = None,
    criterion: float = TIGHT,
    model: str | None = "power",
    batch: ArrayLike | None = None,
    unloading: ArrayLike | None = None,
    rz: ArrayLike | None = None,
    diameter: ArrayLike | None = None,
    gas: Gas | None = None,
    approach: Mapping[str, float] | None = None,
    unmarked: ArrayLike | None = None,
) -> LeakFit:
    """Fit the leak in m³/(s·m) against the contact stress q and the gauge pressure p in MPa, and b in mm.

    `b` is None if the width is not known. Where `under_floor` or `over_range` is set, `leak` is the meter's
    limit. `rz` (µm), `diameter` (mm) and `approach` serve the model `filtration`.

    Points marked `unloading` serve QSmin only. Without such marks, or for the rows flagged `unmarked`,
    unloading is inferred from the order of the rows and their leaks, and the result says so.
    """
    arrays.require_model("leak", model, MODELS)
    numbers = {"q": q, "p": p, "leak": leak} | ({} if b is None else {"b": b})
    columns = {name: arrays.positive(name, values) for name, values in numbers.items()}
    count = len(columns["leak"])
    given = {
        "under_floor": under_floor,
        "over_range": over_range,
        "unloading": unloading,
        "unmarked": unmarked,
    }
    flags = {name: arrays.flags(name, values, count) for name, values in given.items()}
    names = {
        key: np.asarray(x, str) for key, x in {"specimen": specimen, "batch": batch}.items() if x is not None
    }
    arrays.require_equal_lengths(**columns, **flags, **names)
    if len(names) == 2 and len(set(zip(*names.values(), strict=True))) > len(set(names["specimen"].tolist())):
        names["specimen"] = names["batch"] + "/" + names["specimen"]  # Each batch numbers its own gaskets.
    sizes = {
        key: arrays.positive(key, x) * np.ones(count)
        for key, x in {"rz": rz, "diameter": diameter}.items()
        if x is not None
    }
    side = flags["over_range"].astype(int) - flags["under_floor"].astype(int)
    everything = Points(**({"b": None} | columns), side=side, **names, **sizes)  # type: ignore[arg-type]
    is_unmarked = np.ones(count, bool) if unloading is None else flags["unmarked"]
    inferred, is_down = infer_unloading(everything.rows(is_unmarked)), flags["unloading"]
    is_down[is_unmarked] = inferred.unloading
    everything = replace(everything, unloading=is_down)
    points, gas = everything.rows(~is_down), gas or Gas()
    try:
        law, reason, compared = _choose(points, model, gas, approach)
    except FitError as error:
        if not inferred.unloading.any():
            raise
        raise FitError(
            "leak_after_unloading", reason=error.message, count=int(inferred.unloading.sum())
        ) from error
    fit = LeakFit(
        model=law.name,
        model_reason=reason,
        n=len(points),
        n_censored=int(np.count_nonzero(points.side)),
        parameters=law.parameters(),
        warnings=(),
        law=law,
        criterion=float(arrays.positive("criterion", criterion)[0]),
        gas=gas,
        unloading=everything.rows(is_down),
        compared=compared,
        between_gaskets=gasket_scatter(law),
        batches=compare_batches(law),
        classes=tightness_classes(everything, gas),
        series=series_of(everything),
        is_unloading_inferred=bool(inferred.unloading.any()),
        notes=inferred.notes,
    )
    leading = (*inferred.warnings, *_mixed_unloadings(fit))
    return replace(
        fit, leading=leading, warnings=(*leading, *_design_warnings(fit), *_residual_warnings(fit))
    )


def _choose(
    points: Points, model: str | None, gas: Gas, approach: Mapping[str, float] | None
) -> tuple[LeakLaw, Message | None, list[LeakLaw]]:
    varied = _varied_factors(points)
    plain = LeakLaw(model or "power", MODELS[model or "power"](points, varied, gas, approach))
    if model:
        return plain, None, []
    laws = [plain]
    for name in list(MODELS)[1:]:
        with suppress(FitError):
            laws.append(LeakLaw(name, MODELS[name](points, varied, gas, approach)))
    best = min((law for law in laws if not law.is_on_bound), key=lambda law: law.aicc)
    if best.aicc < plain.aicc - CLEAR_LEAD:
        return best, Message("leak.chose_other", {"model": best.name, "lead": plain.aicc - best.aicc}), laws
    return plain, Message("leak.chose_power"), laws


def _varied_factors(points: Points) -> tuple[str, ...]:
    """Refuses data that cannot tell the effects apart."""
    measured = points.rows(points.side == 0)
    if len(points) and not len(measured):
        raise FitError("leak_all_censored")
    varied = tuple(name for name, values in points.factors.items() if varies(values))
    if len(measured) < (needed := max(len(varied), 1) + 2):
        raise FitError("leak_few_points", count=len(measured), needed=needed)
    for name in dict.fromkeys(("q", *varied)):
        if not varies(values := measured.factors[name]):
            raise FitError(
                "leak_one_level",
                name=name,
                value=float(values[0]),
                unit=Message(f"unit.{FACTOR_UNITS[name]}"),
            )
    for names in (*itertools.combinations(varied, 2), varied):
        if not is_separable(
            np.column_stack([np.ones(len(measured)), *(np.log(measured.factors[name]) for name in names)])
        ):
            raise FitError("leak_inseparable", names=", ".join(names))
    return varied


def _mixed_unloadings(fit: LeakFit) -> Iterator[Message]:
    """Unloadings from several QA that stand together look like one, with unlike leaks at one stress."""
    for series in fit.series:
        for branch in series.unloadings:
            if has_unlike_repeats(branch.below, np.zeros(len(branch.below), np.intp)):
                yield warning("unloadings_mixed", q_a=branch.q_a)
                return


def _design_warnings(fit: LeakFit) -> Iterator[Message]:
    if "b" not in fit.factors:
        yield warning("width_not_stated")
    for name, values in fit.factors.items():
        if name not in fit.varied:
            yield warning(
                "not_varied", name=name, value=levels(values)[0], unit=Message(f"unit.{FACTOR_UNITS[name]}")
            )
    if fit.n_censored > fit.n / 2:
        yield warning("mostly_censored", censored=fit.n_censored, points=fit.n)
    if not fit.sealing_stresses():
        yield warning("no_sealing_stress")
    if any(entry.extrapolated for entry in fit.sealing_stresses()):
        yield warning("sealing_extrapolated", low=fit.factors["q"].min(), high=fit.factors["q"].max())
    if fit.law.is_on_bound:
        yield warning("model_on_bound", model=fit.model)
    gaskets = fit.law.points.specimen
    if gaskets is not None and not fit.law.fitted.specimens and len(set(gaskets.tolist())) < fit.n:
        yield warning("points_as_independent")


def _residual_warnings(fit: LeakFit) -> Iterator[Message]:
    law, points = fit.law, fit.law.points
    measured, log_q = points.side == 0, np.log10(points.q)
    curved = np.column_stack([law.gradient(points), (log_q - log_q.mean()) ** 2])
    if (
        measured.sum() > curved.shape[1] + 1
        and len(levels(points.q[measured])) > 2
        and can_fit(curved[measured])
    ):
        bent = maximum_likelihood(curved, np.log10(points.leak) - law.log_leak(points), points.side)
        t = abs(bent.coefficients[-1]) / math.sqrt(bent.interval_covariance[-1, -1])
        if 2 * special.stdtr(bent.dof, -t) < WARNING_LEVEL:
            yield warning("leak_curved")
    if any(batch.differs for batch in fit.batches):
        yield warning("batches_differ")
    elif not fit.batches and points.batch is not None and len(set(points.batch.tolist())) > 1:
        yield warning("batches_inseparable")
