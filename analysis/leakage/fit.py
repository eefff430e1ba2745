"""Fitting leakage w = f(q, p, b): checking the design, choosing a model, and the warnings."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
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
    q_peak: ArrayLike | None = None,
) -> LeakFit:
    """Fit a gasket's leak against the contact stress, the pressure and the contact width.

    The fit is by maximum likelihood, with normal scatter in lg w. A reading beyond the meter's range counts
    as a bound. Points of unloading are left out of the law, and serve QSmin only. A pressure or a width that
    was not varied is left out too, with a warning.

    Each array has one entry for each steady point, in the order of the test.

    Args:
        q: The contact stress in MPa.
        p: The gauge pressure in MPa.
        b: The contact width in mm, or None if it is not known.
        leak: w, the leak per metre of outer perimeter in m³/(s·m). For a point beyond the meter's range, the
            meter's limit.
        under_floor: Marks the points that are under the meter's floor.
        over_range: Marks the points that are over its range.
        specimen: The name of the point's gasket. With three or more gaskets, the intervals hold the scatter
            between them; otherwise they treat the points as independent.
        criterion: The leak in m³/(s·m) that counts as tight, at which the sealing stress [q] is found.
        model: "power", "exponential", "coupled" or "filtration". None fits them all, and keeps the power law
            unless another is clearly better by AICc.
        batch: The name of the point's batch. Each batch is compared with the first.
        unloading: Marks the points of unloading. With None, they are inferred from the order of the points
            and their leaks, and the result says so.
        rz: The faces' roughness in µm, for "filtration". One number, or one for each point.
        diameter: The outer diameter of the contact in mm, for "filtration". One number, or one for each
            point.
        gas: The gas, and the state that its volumes refer to. None takes `Gas()`, which is air.
        approach: For "filtration", the measured approach of the faces a = c·Rz^rz·q^q in µm and MPa, under
            the keys "c", "rz" and "q". With None, the approach is fitted.
        unmarked: Marks the points for which `unloading` says nothing, so that it is inferred for them.
        q_peak: The highest stress in MPa that the gasket had borne before the point, where no point shows
            it, as after seating without gas; or else NaN. It is the assembly stress QA of an unloading.

    Returns:
        The law, with the sealing stresses, the tightness classes and the comparison of the batches.

    Raises:
        FitError: Too few points are within the meter's range, q was not varied, the factors were only varied
            together, the model lacks its width or roughness, or the search did not converge.
        InputError: A value is not above zero, a mark is not 0 or 1, the columns differ in length, or `model`
            is unknown.
    """
    arrays.require_model("leak", model, MODELS)
    numbers = {"q": q, "p": p, "leak": leak}
    if b is not None:
        numbers["b"] = b
    columns = {name: arrays.positive(name, values) for name, values in numbers.items()}
    count = len(columns["leak"])
    given = {
        "under_floor": under_floor,
        "over_range": over_range,
        "unloading": unloading,
        "unmarked": unmarked,
    }
    flags = {name: arrays.flags(name, values, count) for name, values in given.items()}
    labels = {"specimen": specimen, "batch": batch}
    names = {key: np.asarray(values, str) for key, values in labels.items() if values is not None}
    arrays.require_equal_lengths(**columns, **flags, **names)
    everything = Points(
        q=columns["q"],
        p=columns["p"],
        b=columns.get("b"),
        leak=columns["leak"],
        side=flags["over_range"].astype(int) - flags["under_floor"].astype(int),
        specimen=_distinct_names(names.get("specimen"), names.get("batch")),
        batch=names.get("batch"),
        rz=None if rz is None else arrays.positive("rz", rz) * np.ones(count),
        diameter=None if diameter is None else arrays.positive("diameter", diameter) * np.ones(count),
        q_peak=None if q_peak is None else np.asarray(q_peak, float) * np.ones(count),
    )

    is_unmarked = np.ones(count, bool) if unloading is None else flags["unmarked"]
    inferred = infer_unloading(everything.rows(is_unmarked))
    is_down = flags["unloading"]
    is_down[is_unmarked] = inferred.unloading
    everything = replace(everything, unloading=is_down)

    points = everything.rows(~is_down)
    gas = gas or Gas()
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


def _distinct_names(
    specimen: NDArray[np.str_] | None, batch: NDArray[np.str_] | None
) -> NDArray[np.str_] | None:
    """Return the gaskets' names, as batch/name if the batches use the same names for their own gaskets."""
    if specimen is None or batch is None:
        return specimen
    if len(set(zip(specimen, batch, strict=True))) > len(set(specimen.tolist())):
        return np.asarray(batch + "/" + specimen)
    return specimen


def _choose(
    points: Points, model: str | None, gas: Gas, approach: Mapping[str, float] | None
) -> tuple[LeakLaw, Message | None, list[LeakLaw]]:
    """Fit the model that was named, or else all of them.

    Returns the law to use, why it was chosen, and the laws that were compared.
    """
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
    """Return the names of the factors that were varied. Raises FitError if their effects cannot be found."""
    measured = points.rows(points.side == 0)
    if len(points) and not len(measured):
        raise FitError("leak_all_censored")
    varied = tuple(name for name, values in points.factors.items() if varies(values))
    needed = max(len(varied), 1) + 2
    if len(measured) < needed:
        raise FitError("leak_few_points", count=len(measured), needed=needed)
    for name in dict.fromkeys(("q", *varied)):
        values = measured.factors[name]
        if not varies(values):
            unit = Message(f"unit.{FACTOR_UNITS[name]}")
            raise FitError("leak_one_level", name=name, value=float(values[0]), unit=unit)
    for names in (*itertools.combinations(varied, 2), varied):
        logarithms = [np.log(measured.factors[name]) for name in names]
        if not is_separable(np.column_stack([np.ones(len(measured)), *logarithms])):
            raise FitError("leak_inseparable", names=", ".join(names))
    return varied


def _mixed_unloadings(fit: LeakFit) -> Iterator[Message]:
    """Yield a warning if an unloading has unlike leaks at one stress, as when several are mixed."""
    for series in fit.series:
        for branch in series.unloadings:
            if has_unlike_repeats(branch.below, np.zeros(len(branch.below), np.intp)):
                yield warning("unloadings_mixed", q_a=branch.q_a)
                return


def _design_warnings(fit: LeakFit) -> Iterator[Message]:
    """Yield the warnings about what the campaign did not vary, measure or reach."""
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
    """Yield warnings if the points bend away from the law along q, or if the batches differ."""
    law, points = fit.law, fit.law.points
    measured = points.side == 0
    log_q = np.log10(points.q)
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
