"""A leak fit: its law, the sealing stress [q], tightness classes and batches."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from analysis.censored import Regression
from analysis.clustered import Components
from analysis.leakage.batches import Batch
from analysis.leakage.classes import TightnessClass
from analysis.leakage.law import LeakLaw
from analysis.leakage.points import Points
from analysis.levels import levels
from analysis.likelihood import compared_json
from analysis.results import CONFIDENCE, UPPER_QUANTILE, Fit, FitError, Parameter, span
from config.arrays import Floats
from config.gas import Gas
from config.i18n import Message, Translator


@dataclass(frozen=True)
class SealingStress:
    p: float
    b: float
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

    @property
    def regression(self) -> Regression:
        return self.law.fitted.regression

    @property
    def factors(self) -> Mapping[str, Floats]:
        return self.law.points.factors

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

    def median_leak(self, q: ArrayLike, p: ArrayLike, b: ArrayLike) -> Floats:
        columns = np.broadcast_arrays(
            arrays.positive("q", q), arrays.positive("p", p), arrays.positive("b", b)
        )
        return np.asarray(10 ** np.clip(self.law.log_leak(self.law.points.at(*columns)), -300, 300))

    def sealing_stress(self, p: float, b: float, criterion: float | None = None) -> Parameter:
        """The q at which the median leak meets the criterion, with Fieller's interval."""
        leak = criterion or self.criterion
        if not self.seals or (value := self.law.stress_for(leak, p, b)) is None:
            raise FitError("leak_does_not_fall")
        low, high = (self.law.stress_for(leak, p, b, tail) for tail in (1 - UPPER_QUANTILE, UPPER_QUANTILE))
        return Parameter(value, low, high, "MPa")

    @cached_property
    def _sealing_stresses(self) -> list[SealingStress]:
        tested, found = self.factors["q"], []
        for b, p in ((b, p) for b in levels(self.factors["b"]) for p in levels(self.factors["p"])):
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
        return [*lines, Message("leak.counts", {"points": self.n, "censored": self.n_censored, **ranges})]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            "log_likelihood": self.law.log_likelihood,
            "criterion": self.criterion,
            "gas": asdict(self.gas),
            "tested": {
                name: [float(values.min()), float(values.max())] for name, values in self.factors.items()
            },
            "sealing_law": self.sealing_law(),
            "sealing_law_upper": self.sealing_law(upper=True),
            "sealing_stress": [asdict(entry) for entry in self._sealing_stresses],
            "compared": compared_json(self.compared),
            "between_gaskets": self.between_gaskets and asdict(self.between_gaskets),
            "batches": [asdict(batch) for batch in self.batches],
            "classes": [asdict(entry) for entry in self.classes],
        }
