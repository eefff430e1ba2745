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
    """The form of a leak law, which `LeakLaw` fits.

    A model gives lg w, with w in m³/(s·m), as a linear function of its coefficients. That function may depend
    on a few non-linear parameters, its shape. A subclass is listed in `MODELS` under its name.

    Attributes:
        points: The points of loading that it is fitted to.
        varied: The names of the factors in the model, q first.
        gas: The gas that leaks.
        approach: The measured approach a = c·Rz^rz·q^q in µm and MPa, under the keys c, rz and q; or None.
    """

    points: Points
    varied: tuple[str, ...]
    gas: Gas = field(default_factory=Gas)
    approach: Mapping[str, float] | None = None

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        """Return by name each shape parameter's starting value, lower bound and upper bound."""
        return {}

    @abstractmethod
    def design(self, at: Points, shape: Floats) -> tuple[Floats, Floats | float]:
        """Return a matrix and an offset such that lg w = matrix @ coefficients + offset.

        Args:
            at: The conditions. The matrix has a row for each.
            shape: The values of the shape parameters, in the order of `shapes`.
        """

    @abstractmethod
    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        """Return the parameters by name, as they are reported.

        Args:
            fitted: The shape parameters by name.
            regression: The fit, whose first coefficients belong to the columns of `design`.
        """

    @abstractmethod
    def formula(self, values: Mapping[str, float]) -> Message:
        """Return the law as a formula, given the values of its `parameters` by name."""


class Power(LeakModel):
    """lg w = intercept + a factor times each of lg q, lg p and lg b that was varied."""

    def design(self, at: Points, shape: Floats) -> tuple[Floats, float]:
        """Return a constant column, the term in q and lg of each other factor; there is no offset."""
        others = [np.log10(at.factors[name]) for name in self.varied[1:]]
        return np.column_stack([np.ones(len(at)), self._of_q(at.q), *others]), 0.0

    def _of_q(self, q: Floats) -> Floats:
        return np.log10(q)

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        """Return the intercept, and each factor's coefficient under that factor's name."""
        slopes = {name: regression.coefficient(index) for index, name in enumerate(self.varied, 1)}
        return {"intercept": regression.coefficient(0, LG_LEAK), **slopes}

    def formula(self, values: Mapping[str, float]) -> Message:
        """Return lg w as the sum of its terms."""
        terms = tuple(signed_term(values[name], self._term(name)) for name in self.varied)
        return Message("leak.formula", {"intercept": values["intercept"], "terms": terms})

    def _term(self, factor: str) -> str:
        return f"lg {factor}"


class Exponential(Power):
    """As `Power`, but lg w is linear in q itself, in MPa."""

    def _of_q(self, q: Floats) -> Floats:
        return q

    def _term(self, factor: str) -> str:
        return "q" if factor == "q" else super()._term(factor)


class Coupled(LeakModel):
    """ln w = c − k·q·b^α·p^(−β)."""

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        """Return the exponents alpha of b and beta of p, each if its factor was varied."""
        return {
            name: (0.2, -4.0, 4.0)
            for name, factor in (("alpha", "b"), ("beta", "p"))
            if factor in self.varied
        }

    def design(self, at: Points, shape: Floats) -> tuple[Floats, float]:
        """Return a constant column and q·b^α·p^(−β); there is no offset."""
        exponents = dict(zip(self.shapes(), shape.tolist(), strict=True))
        term = at.q / at.p ** exponents.get("beta", 0)
        if "alpha" in exponents:
            term = term * at.widths ** exponents["alpha"]
        return np.column_stack([np.ones(len(at)), term]), 0.0

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        """Return c and k, for natural logarithms, and the exponents."""
        c = scaled(regression.coefficient(0), _LN10, f"ln {PER_METRE}")
        return {"c": c, "k": scaled(regression.coefficient(1), -_LN10), **fitted}

    def formula(self, values: Mapping[str, float]) -> Message:
        """Return ln w, with a power of each of b and p that was varied."""
        exponents = {"b": values.get("alpha", 0.0), "p": -values.get("beta", 0.0)}
        powers = [
            Message("format.power", {"name": name, "value": value})
            for name, value in exponents.items()
            if value
        ]
        terms = (signed_term(-values["k"], "q"), *powers)
        return Message("leak.formula_coupled", {"c": values["c"], "terms": terms})


class Filtration(LeakModel):
    """Viscous flow through the gap 2Rz − a that remains between two rough faces.

    Unless the approach a was measured, it is fitted as a/2Rz = (q/q0)^y·(Rz/median Rz)^x.
    """

    def shapes(self) -> dict[str, tuple[float, float, float]]:
        """Return ln q0, y and, if Rz was varied, x; or none if the approach was measured.

        Raises:
            FitError: The approach was measured, but the points have no roughness.
        """
        if self.approach is not None:
            if self.points.rz is None:
                raise FitError("leak_needs_rz")
            return {}
        highest = math.log(self.points.q[self.points.side >= 0].max())
        shapes = {
            "closing_stress": (highest + 0.3, highest + 1e-3, highest + 8),
            "approach_q": (0.3, 0.02, 4.0),
        }
        if self.points.rz is not None and varies(self.points.rz):
            shapes["approach_rz"] = (0.0, -3.0, 3.0)
        return shapes

    def design(self, at: Points, shape: Floats) -> tuple[Floats, Floats]:
        """Return a constant column for lg ξ/κ, and as the offset lg of the flow for ξ/κ = 1.

        Raises:
            FitError: The points have no width.
        """
        rz = np.ones(len(at)) if at.rz is None else at.rz
        # `closed` is the share of the gap that the approach has closed, a/2Rz.
        if self.approach is None:
            usual_rz = 1.0 if self.points.rz is None else np.median(self.points.rz)
            rz_exponent = shape[2] if len(shape) > 2 else 0
            closed = (at.q / math.exp(shape[0])) ** shape[1] * (rz / usual_rz) ** rz_exponent
        else:
            closed = self.approach["c"] * rz ** self.approach["rz"] * at.q ** self.approach["q"] / (2 * rz)
        # D·ln(r2/r1) in mm, which for a narrow ring is twice its width.
        if at.diameter is None:
            path = 2 * at.widths
        else:
            path = -at.diameter * np.log1p(-np.minimum(2 * at.widths / at.diameter, 0.999))
        gap = 2e-6 * rz * np.maximum(1 - closed, _CLOSED)  # In metres.
        flow = _KOZENY_FACTOR * gap**3 * 1e6 * at.p / (self.gas.viscosity * path / 1000)
        return np.ones((len(at), 1)), np.log10(flow)

    def parameters(self, fitted: Mapping[str, Parameter], regression: Regression) -> dict[str, Parameter]:
        """Return ξ/κ, times Rz³ if no roughness is given, and the parameters of a fitted approach."""
        if self.points.rz is None:
            found = {"xi_rz3_over_kappa": raised(regression.coefficient(0), 10, "µm³"), **fitted}
        else:
            found = {"xi_over_kappa": raised(regression.coefficient(0), 10), **fitted}
        if "closing_stress" in found:
            found["closing_stress"] = raised(found["closing_stress"], math.e, "MPa")
        return found

    def formula(self, values: Mapping[str, float]) -> Message:
        """Return w, and the approach that it rests on."""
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
