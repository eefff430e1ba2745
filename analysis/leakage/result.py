"""A leak fit: its law, the sealing stress [q], tightness classes and batches."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from analysis.leakage.batches import Batch
from analysis.leakage.classes import Series, TightnessClass
from analysis.leakage.law import LeakLaw
from analysis.leakage.points import Points
from analysis.results import CONFIDENCE, UPPER_QUANTILE, Fit, FitError, Parameter, span
from analysis.stats.censored import Regression
from analysis.stats.clustered import Components
from analysis.stats.levels import levels
from analysis.stats.likelihood import compared_json
from config.arrays import Floats
from config.i18n import Message, Translator, joined, say
from config.physics.gas import Gas


@dataclass(frozen=True)
class SealingStress:
    """The sealing stress [q] at one pressure and width.

    Attributes:
        p: The gauge pressure in MPa.
        b: The contact width in mm, if that is stated.
        q: The stress in MPa at which the median leak meets the criterion, with its 95 % interval.
        upper: Its one-sided 95 % upper bound in MPa, if there is one.
        extrapolated: Whether it lies outside the tested stresses.
    """

    p: float
    b: float | None
    q: Parameter
    upper: float | None
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class LeakFit(Fit):
    """The result of `fit_leak`. `n` counts the points of loading, censored ones included.

    Attributes:
        parameters: The model's, and `scatter`, the standard deviation of lg w. Those of the power law are
            `intercept` and the exponents `q`, `p` and `b`, for MPa, mm and m³/(s·m).
        law: The fitted model, with the points of loading.
        criterion: The leak in m³/(s·m) that counts as tight.
        gas: The gas, and the state that its volumes refer to.
        unloading: The points of unloading, which are not in the law.
        compared: Every model that could be fitted, if none was named; otherwise empty.
        between_gaskets: The scatter of lg w between gaskets and within one, if the points show it.
        batches: Each batch against the first. Empty if there are none to compare.
        classes: Qmin(L) and QSmin(L) of each gasket.
        series: Each gasket's points at each pressure, parted into loading and unloadings.
        is_unloading_inferred: Whether some points were taken as unloading though they were not marked so.
        notes: How the table was understood, in whole sentences.
        temperature: The lowest and the highest in °C, if the table states it.
    """

    law: LeakLaw
    criterion: float
    gas: Gas
    unloading: Points
    compared: Sequence[LeakLaw]
    between_gaskets: Components | None
    batches: Sequence[Batch]
    classes: Sequence[TightnessClass]
    series: Sequence[Series] = ()
    is_unloading_inferred: bool = False
    notes: tuple[Message, ...] = ()
    temperature: tuple[float, float] | None = None

    @property
    def regression(self) -> Regression:
        """The linearised fit of lg w, with its scatter and covariance."""
        return self.law.fitted.regression

    @property
    def factors(self) -> Mapping[str, Floats]:
        """The loading points' q and p in MPa and, if it is stated, b in mm, by name."""
        return self.law.points.factors

    @property
    def widths(self) -> list[float] | list[None]:
        """The tested widths in mm, or one None if the width is not stated."""
        if "b" not in self.factors:
            return [None]
        return levels(self.factors["b"])

    @property
    def varied(self) -> tuple[str, ...]:
        """The names of the factors that are in the law, q first."""
        return self.law.model.varied

    @property
    def leak(self) -> Floats:
        """Each loading point's leak in m³/(s·m), or the meter's limit where `side` is not 0."""
        return self.law.points.leak

    @property
    def side(self) -> NDArray[np.int_]:
        """For each loading point: −1 under the meter's floor, +1 over its range, and 0 if measured."""
        return self.law.points.side

    @property
    def seals(self) -> bool:
        """Whether the leak is shown to fall as q rises. Otherwise there is no [q]."""
        return self.law.seals

    def median_leak(self, q: ArrayLike, p: ArrayLike, b: ArrayLike | None) -> Floats:
        """Return the median leak by the law, in m³/(s·m). Arrays are broadcast against each other.

        Args:
            q: The contact stress in MPa.
            p: The gauge pressure in MPa.
            b: The contact width in mm. It may be None if the law holds no width.

        Raises:
            InputError: A value is not above zero.
        """
        given = [arrays.positive("q", q), arrays.positive("p", p)]
        if b is not None:
            given.append(arrays.positive("b", b))
        stress, pressure, *width = np.broadcast_arrays(*given)
        at = self.law.points.at(stress, pressure, width[0] if width else None)
        return np.asarray(10 ** np.clip(self.law.log_leak(at), -300, 300))

    def sealing_stress(self, p: float, b: float | None, criterion: float | None = None) -> Parameter:
        """Find [q], the contact stress at which the median leak meets the criterion.

        Half of the joints leak more at that stress.

        Args:
            p: The gauge pressure in MPa.
            b: The contact width in mm. It may be None if the law holds no width.
            criterion: The leak in m³/(s·m). None takes the fit's own.

        Returns:
            The stress in MPa, with Fieller's 95 % interval. An end that the data do not bound is None.

        Raises:
            FitError: The leak is not shown to fall as q rises, or the law never reaches the criterion.
        """
        leak = criterion or self.criterion
        value = self.law.stress_for(leak, p, b) if self.seals else None
        if value is None:
            raise FitError("leak_does_not_fall")
        low, high = (self.law.stress_for(leak, p, b, tail) for tail in (1 - UPPER_QUANTILE, UPPER_QUANTILE))
        return Parameter(value, low, high, "MPa")

    @cached_property
    def _sealing_stresses(self) -> list[SealingStress]:
        if not self.seals:
            return []
        tested = self.factors["q"]
        found = []
        for b in self.widths:
            for p in levels(self.factors["p"]):
                if self.law.stress_for(self.criterion, p, b):
                    q = self.sealing_stress(p, b)
                    upper = self.law.stress_for(self.criterion, p, b, CONFIDENCE)
                    found.append(SealingStress(p, b, q, upper, not tested.min() <= q.value <= tested.max()))
        return found

    def sealing_stresses(self) -> list[SealingStress]:
        """Return [q] at each tested width and pressure at which the law reaches the criterion."""
        return self._sealing_stresses

    def sealing_law(self, upper: bool = False) -> dict[str, float] | None:
        """Fit [q] = coefficient·p^x·b^y, in MPa and mm, through the `sealing_stresses`.

        Args:
            upper: Whether to fit their one-sided 95 % upper bounds. That law is raised until it lies under
                none of them.

        Returns:
            The "coefficient", the exponent of each varied factor under "p" and "b", and the law's greatest
            relative "error" among those stresses. None if there are too few of them.
        """
        factors = self.varied[1:]
        terms, stresses = [], []
        for entry in self._sealing_stresses:
            q = entry.upper if upper else entry.q.value
            if q:
                terms.append([1, *(np.log(getattr(entry, name)) for name in factors)])
                stresses.append(q)
        design = np.array(terms)
        if not stresses or np.linalg.matrix_rank(design) < len(self.varied):
            return None
        log_q = np.log(stresses)
        law = np.linalg.lstsq(design, log_q)[0]
        if upper:
            law[0] += (log_q - design @ law).max()
        error = float(np.abs(np.expm1(design @ law - log_q)).max())
        exponents = dict(zip(factors, law[1:].tolist(), strict=True))
        return {"coefficient": float(np.exp(law[0])), **exponents, "error": error}

    def summary(self) -> list[Message]:
        """Return the formulas of the leak and of [q], and last the tested conditions with the notes."""
        values = {name: parameter.value for name, parameter in self.parameters.items()}
        lines = [self.law.model.formula(values)]
        for key, upper in (("leak.sealing_formula", False), ("leak.sealing_upper", True)):
            law = self.sealing_law(upper)
            if law:
                lines.append(self._sealing_formula(key, law))
        ranges = {name: span(column) for name, column in self.factors.items()}
        key = "leak.counts" if "b" in ranges else "leak.counts_without_width"
        sentences = [Message(key, {"points": self.n, "censored": self.n_censored, **ranges})]
        if self.temperature:
            sentences.append(say("leak.temperature", t=span(self.temperature)))
        return [*lines, joined([*sentences, *self.notes])]

    def _sealing_formula(self, key: str, law: Mapping[str, float]) -> Message:
        powers = tuple(say("format.power", name=name, value=law[name]) for name in self.varied[1:])
        sign = "≈" if law["error"] > 1e-3 else "="
        return say(key, sign=sign, coefficient=law["coefficient"], powers=powers, criterion=self.criterion)

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints, with the warnings and notes in the language of `tr`."""
        tested = {name: [float(values.min()), float(values.max())] for name, values in self.factors.items()}
        if self.temperature:
            tested["t"] = list(self.temperature)
        branches = [
            {
                "specimen": series.specimen,
                "b": series.b,
                "p": series.p,
                "q_a": one.q_a,
                "q": one.below.q.tolist(),
            }
            for series in self.series
            for one in series.unloadings
        ]
        return super().to_json(tr) | {
            "log_likelihood": self.law.log_likelihood,
            "criterion": self.criterion,
            "gas": asdict(self.gas),
            "tested": tested,
            "sealing_law": self.sealing_law(),
            "sealing_law_upper": self.sealing_law(upper=True),
            "sealing_stress": [asdict(entry) for entry in self._sealing_stresses],
            "compared": compared_json(self.compared),
            "between_gaskets": asdict(self.between_gaskets) if self.between_gaskets else None,
            "batches": [asdict(batch) for batch in self.batches],
            "classes": [asdict(entry) for entry in self.classes],
            "unloading": {
                "n": len(self.unloading),
                "inferred": self.is_unloading_inferred,
                "branches": branches,
            },
            "notes": [tr.render(note) for note in self.notes],
        }
