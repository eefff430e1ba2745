"""The four laws of leakage. In each, lg w is linear in some coefficients once its `shape` is fixed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.leakage.points import Points
from analysis.results import FitError, Parameter, raised, scaled, signed_term
from analysis.stats.censored import Regression
from analysis.stats.levels import varies
from config.arrays import Floats
from config.i18n import Message
from config.physics.gas import PER_METRE, Gas

LG_LEAK = f"lg {PER_METRE}"
_LN10 = math.log(10)
_KOZENY_FACTOR = 0.0156
# Where the faces have closed, the law gives no leak at all; this stands in for that.
_CLOSED = 1e-6


@dataclass
class LeakModel(ABC):
    points: Points
    # The factors in the model, q first.
    varied: tuple[str, ...]
    gas: Gas = field(default_factory=Gas)
    # a = c · Rz^rz · q^q in µm and MPa, if it was measured.
    approach: Mapping[str, float] | None = None

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        """Its non-linear parameters: the start of each, and its bounds."""
        return {}

    @abstractmethod
    def design(self, at: Points, shape: Floats) -> tuple[Floats, Floats | float]:
        """lg w is the first times the coefficients, plus the second."""

    @abstractmethod
    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        """`fitted` has the shape's, by name."""

    @abstractmethod
    def formula(self, values: Mapping[str, float]) -> Message: ...


class Power(LeakModel):
    def design(self, at: Points, shape: Floats) -> tuple[Floats, float]:
        return np.column_stack(
            [np.ones(len(at)), self._of_q(at.q), *(np.log10(at.factors[name]) for name in self.varied[1:])]
        ), 0.0

    def _of_q(self, q: Floats) -> Floats:
        return np.log10(q)

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        return {"intercept": regression.coefficient(0, LG_LEAK)} | {
            name: regression.coefficient(at) for at, name in enumerate(self.varied, 1)
        }

    def formula(self, values: Mapping[str, float]) -> Message:
        terms = tuple(
            signed_term(values[name], "q" if name == "q" and isinstance(self, Exponential) else f"lg {name}")
            for name in self.varied
        )
        return Message("leak.formula", {"intercept": values["intercept"], "terms": terms})


class Exponential(Power):
    def _of_q(self, q: Floats) -> Floats:
        return q


class Coupled(LeakModel):
    """ln w = c − k·q·b^α·p^(−β)."""

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        return {
            name: (0.2, -4.0, 4.0)
            for name, factor in (("alpha", "b"), ("beta", "p"))
            if factor in self.varied
        }

    def design(self, at: Points, shape: Floats) -> tuple[Floats, float]:
        exponents = dict(zip(self.shapes(), shape.tolist(), strict=True))
        term = at.q / at.p ** exponents.get("beta", 0)
        if "alpha" in exponents:
            term = term * at.widths ** exponents["alpha"]
        return np.column_stack([np.ones(len(at)), term]), 0.0

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        c = scaled(regression.coefficient(0), _LN10, f"ln {PER_METRE}")
        return {"c": c, "k": scaled(regression.coefficient(1), -_LN10), **fitted}

    def formula(self, values: Mapping[str, float]) -> Message:
        exponents = {"b": values.get("alpha"), "p": values.get("beta") and -values["beta"]}
        powers = tuple(
            Message("format.power", {"name": name, "value": value})
            for name, value in exponents.items()
            if value
        )
        return Message(
            "leak.formula_coupled", {"c": values["c"], "terms": (signed_term(-values["k"], "q"), *powers)}
        )


class Filtration(LeakModel):
    """Flow through the gap 2Rz − a. Unless the approach a was measured, a/2Rz = (q/q0)^y·(Rz/usual Rz)^x."""

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        if self.approach is not None:
            if self.points.rz is None:
                raise FitError("leak_needs_rz")
            return {}
        highest = math.log(self.points.q[self.points.side >= 0].max())
        shapes = {
            "closing_stress": (highest + 0.3, highest + 1e-3, highest + 8),
            "approach_q": (0.3, 0.02, 4.0),
        }
        return shapes | (
            {"approach_rz": (0.0, -3.0, 3.0)} if self.points.rz is not None and varies(self.points.rz) else {}
        )

    def design(self, at: Points, shape: Floats) -> tuple[Floats, Floats]:
        rz = np.ones(len(at)) if at.rz is None else at.rz
        if self.approach is None:
            usual = 1.0 if self.points.rz is None else np.median(self.points.rz)
            share = (at.q / math.exp(shape[0])) ** shape[1] * (rz / usual) ** (
                shape[2] if len(shape) > 2 else 0
            )
        else:
            share = self.approach["c"] * rz ** self.approach["rz"] * at.q ** self.approach["q"] / (2 * rz)
        # D·ln(r2/r1) in mm, which for a narrow ring is twice its width.
        path = (
            2 * at.widths
            if at.diameter is None
            else -at.diameter * np.log1p(-np.minimum(2 * at.widths / at.diameter, 0.999))
        )
        gap = 2e-6 * rz * np.maximum(1 - share, _CLOSED)
        return np.ones((len(at), 1)), np.log10(
            _KOZENY_FACTOR * gap**3 * 1e6 * at.p / (self.gas.viscosity * path / 1000)
        )

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        name, unit = ("xi_rz3_over_kappa", "µm³") if self.points.rz is None else ("xi_over_kappa", "")
        found = {name: raised(regression.coefficient(0), 10, unit), **fitted}
        return found | {key: raised(found[key], math.e, "MPa") for key in found.keys() & {"closing_stress"}}

    def formula(self, values: Mapping[str, float]) -> Message:
        known = "measured" if self.approach is not None else "fitted"
        approach = Message(
            f"leak.approach_{known}", {"q0": values.get("closing_stress"), "y": values.get("approach_q")}
        )
        factor = values.get("xi_over_kappa") or values["xi_rz3_over_kappa"]
        return Message(
            "leak.formula_filtration",
            {
                "factor": factor,
                "gap": "2 − a/Rz" if self.points.rz is None else "2Rz − a",
                "approach": approach,
            },
        )


MODELS: dict[str, type[LeakModel]] = {
    "power": Power,
    "exponential": Exponential,
    "coupled": Coupled,
    "filtration": Filtration,
}
