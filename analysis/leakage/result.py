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
from config.i18n import Message, Translator
from config.physics.gas import Gas


@dataclass(frozen=True)
class SealingStress:
    p: float
    b: float | None
    q: Parameter
    # The one-sided 95 % bound.
    upper: float | None
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class LeakFit(Fit):
    law: LeakLaw
    criterion: float
    gas: Gas
    unloading: Points
    compared: Sequence[LeakLaw]
    between_gaskets: Components | None
    batches: Sequence[Batch]
    classes: Sequence[TightnessClass]
    # Each gasket's points at each pressure, parted into loading and unloadings.
    series: Sequence[Series] = ()
    is_unloading_inferred: bool = False
    # How the table was taken, in whole sentences.
    notes: tuple[Message, ...] = ()
    # The lowest and the highest, in °C, if the table states it.
    temperature: tuple[float, float] | None = None

    @property
    def regression(self) -> Regression:
        return self.law.fitted.regression

    @property
    def factors(self) -> Mapping[str, Floats]:
        return self.law.points.factors

    @property
    def widths(self) -> list[float] | list[None]:
        """The tested ones, or one None if the width is not stated."""
        if "b" not in self.factors:
            return [None]
        return levels(self.factors["b"])

    @property
    def varied(self) -> tuple[str, ...]:
        return self.law.model.varied

    @property
    def leak(self) -> Floats:
        return self.law.points.leak

    @property
    def side(self) -> NDArray[np.int_]:
        return self.law.points.side

    @property
    def seals(self) -> bool:
        """Whether the leak is shown to fall as q rises. Otherwise there is no [q]."""
        return self.law.seals

    def median_leak(self, q: ArrayLike, p: ArrayLike, b: ArrayLike | None) -> Floats:
        """In m³/(s·m), for q and p in MPa and b in mm. `b` may be None if the law holds no width."""
        given = {"q": q, "p": p} | ({} if b is None else {"b": b})
        stress, pressure, *width = np.broadcast_arrays(*(arrays.positive(*entry) for entry in given.items()))
        at = self.law.points.at(stress, pressure, width[0] if width else None)
        return np.asarray(10 ** np.clip(self.law.log_leak(at), -300, 300))

    def sealing_stress(self, p: float, b: float | None, criterion: float | None = None) -> Parameter:
        """The q at which the median leak meets the criterion, with Fieller's interval."""
        leak = criterion or self.criterion
        if not self.seals or (value := self.law.stress_for(leak, p, b)) is None:
            raise FitError("leak_does_not_fall")
        low, high = (self.law.stress_for(leak, p, b, tail) for tail in (1 - UPPER_QUANTILE, UPPER_QUANTILE))
        return Parameter(value, low, high, "MPa")

    @cached_property
    def _sealing_stresses(self) -> list[SealingStress]:
        tested, found = self.factors["q"], []
        for b, p in ((b, p) for b in self.widths for p in levels(self.factors["p"])):
            if self.seals and self.law.stress_for(self.criterion, p, b):
                q, upper = self.sealing_stress(p, b), self.law.stress_for(self.criterion, p, b, CONFIDENCE)
                found.append(SealingStress(p, b, q, upper, not tested.min() <= q.value <= tested.max()))
        return found

    def sealing_stresses(self) -> list[SealingStress]:
        """At the tested pressures and widths."""
        return self._sealing_stresses

    def sealing_law(self, upper: bool = False) -> dict[str, float] | None:
        """[q] = coefficient · p^p · b^b through those values, and its greatest relative `error` among them.

        The law of the upper bound is raised until it lies under none.
        """
        known = [
            (entry, q) for entry in self._sealing_stresses if (q := entry.upper if upper else entry.q.value)
        ]
        rows = np.array(
            [[1, *(np.log(getattr(entry, name)) for name in self.varied[1:])] for entry, _ in known]
        )
        if not known or np.linalg.matrix_rank(rows) < len(self.varied):
            return None
        log_q = np.log([q for _, q in known])
        law = np.linalg.lstsq(rows, log_q)[0]
        law[0] += upper * (log_q - rows @ law).max()
        error = float(np.abs(np.expm1(rows @ law - log_q)).max())
        return {
            "coefficient": float(np.exp(law[0])),
            **dict(zip(self.varied[1:], law[1:].tolist(), strict=True)),
            "error": error,
        }

    def summary(self) -> list[Message]:
        lines = [
            self.law.model.formula({name: parameter.value for name, parameter in self.parameters.items()})
        ]
        for key, law in (
            ("sealing_formula", self.sealing_law()),
            ("sealing_upper", self.sealing_law(upper=True)),
        ):
            if law:
                powers = tuple(
                    Message("format.power", {"name": name, "value": law[name]}) for name in self.varied[1:]
                )
                sign = "≈" if law["error"] > 1e-3 else "="
                lines.append(
                    Message(
                        f"leak.{key}",
                        {
                            "sign": sign,
                            "coefficient": law["coefficient"],
                            "powers": powers,
                            "criterion": self.criterion,
                        },
                    )
                )
        ranges = {name: span(values) for name, values in self.factors.items()}
        key = "leak.counts" if "b" in ranges else "leak.counts_without_width"
        sentences = [Message(key, {"points": self.n, "censored": self.n_censored, **ranges})]
        if self.temperature:
            sentences.append(Message("leak.temperature", {"t": span(self.temperature)}))
        spaced = tuple(part for sentence in (*sentences, *self.notes) for part in (" ", sentence))[1:]
        return [*lines, Message("leak.sentences", {"sentences": spaced})]

    def to_json(self, tr: Translator) -> dict[str, Any]:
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
            "between_gaskets": self.between_gaskets and asdict(self.between_gaskets),
            "batches": [asdict(batch) for batch in self.batches],
            "classes": [asdict(entry) for entry in self.classes],
            "unloading": {
                "n": len(self.unloading),
                "inferred": self.is_unloading_inferred,
                "branches": branches,
            },
            "notes": [tr.render(note) for note in self.notes],
        }
