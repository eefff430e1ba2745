"""One model fitted to the points, and the stress at which it meets a criterion."""

import math
from functools import cached_property

import numpy as np
from scipy import optimize, special

from analysis.leakage.models import LG_LEAK, LeakModel
from analysis.leakage.points import Points
from analysis.results import FitError, Parameter
from analysis.stats.censored import maximum_likelihood
from analysis.stats.clustered import Clustered, can_fit, fit_clustered
from analysis.stats.likelihood import aicc, first_root
from config.arrays import Floats

_STEP = 1e-5
_REACH = 7.0  # In ln q.


class LeakLaw:
    def __init__(self, name: str, model: LeakModel) -> None:
        self.name, self.model, self.points = name, model, model.points
        shapes = model.shapes()
        self.shape, bounds = (
            np.array([s[0] for s in shapes.values()]),
            np.reshape([s[1:] for s in shapes.values()], (-1, 2)),
        )
        self._log_leak = np.log10(self.points.leak)
        linear = model.design(self.points, self.shape)[0].shape[1]
        if (measured := int((self.points.side == 0).sum())) <= linear + len(shapes):
            raise FitError("leak_few_points", count=measured, needed=linear + len(shapes) + 1)
        if shapes:
            options = {
                "xatol": 1e-7,
                "fatol": 1e-10,
                "maxiter": 2000,
                "initial_simplex": self.shape + 0.15 * np.eye(len(shapes) + 1, len(shapes), -1),
            }
            found = optimize.minimize(
                lambda shape: -self._linear(shape)[1],
                self.shape,
                method="Nelder-Mead",
                bounds=bounds,
                options=options,
            )  # type: ignore[call-overload]
            if not found.success:
                raise FitError("not_converged")
            self.shape = found.x
        self._coefficients, self.log_likelihood = self._linear(self.shape)
        # One that ended on its bound is held there, and has no interval.
        self._free = np.flatnonzero((np.abs(self.shape[:, None] - bounds) > 100 * _STEP).all(axis=1))
        self.parameter_count = linear + len(shapes) + 1
        self.aicc = aicc(self.log_likelihood, self.parameter_count, measured)
        if not can_fit(self.gradient(self.points)[self.points.side == 0]):
            raise FitError("not_converged")

    @property
    def is_on_bound(self) -> bool:
        return len(self._free) < len(self.shape)

    def _linear(self, shape: Floats) -> tuple[Floats, float]:
        design, offset = self.model.design(self.points, shape)
        fitted = maximum_likelihood(design, self._log_leak - offset, self.points.side)
        return fitted.coefficients, fitted.log_likelihood

    def log_leak(self, at: Points, shape: Floats | None = None) -> Floats:
        design, offset = self.model.design(at, self.shape if shape is None else shape)
        return np.asarray(design @ self._coefficients + offset)

    def gradient(self, at: Points) -> Floats:
        """Of lg w, in the coefficients and then the free shape."""
        steps = _STEP * np.eye(len(self.shape))[self._free]
        slopes = [
            (self.log_leak(at, self.shape + step) - self.log_leak(at, self.shape - step)) / (2 * _STEP)
            for step in steps
        ]
        return np.column_stack([self.model.design(at, self.shape)[0], *slopes])

    def linearised(self, extra: Floats | None = None) -> Clustered:
        """About its best fit, perhaps with further columns."""
        rows = self.gradient(self.points)
        response = (
            self._log_leak
            - self.log_leak(self.points)
            + rows @ np.append(self._coefficients, self.shape[self._free])
        )
        design = rows if extra is None else np.column_stack([rows, extra])
        return fit_clustered(design, response, self.points.side, self.points.specimen)

    @cached_property
    def fitted(self) -> Clustered:
        return self.linearised()

    def parameters(self) -> dict[str, Parameter]:
        regression, names = self.fitted.regression, list(self.model.shapes())
        shape = {name: Parameter(value) for name, value in zip(names, self.shape.tolist(), strict=True)}
        shape |= {
            names[at]: regression.coefficient(index)
            for index, at in enumerate(self._free, len(self._coefficients))
        }
        return self.model.parameters(shape, regression) | {"scatter": self.fitted.scatter_parameter(LG_LEAK)}

    @cached_property
    def seals(self) -> bool:
        """Whether the leak is shown to fall as q rises."""
        measured = self.points.rows(self.points.side == 0)
        ends = self.points.at(
            np.array([measured.q.min(), measured.q.max()]),
            np.full(2, np.median(measured.p)),
            None if measured.b is None else np.full(2, np.median(measured.b)),
        )
        change = np.diff(self.gradient(ends), axis=0)
        return bool(np.diff(self.log_leak(ends))[0] + self.fitted.regression.half_width(change)[0] < 0)

    def stress_for(
        self, leak: float, p: float, b: float | None, confidence: float | None = None
    ) -> float | None:
        """The q at which the median is this leak; or Fieller's upper bound, a lower one below 0.5."""
        regression = self.fitted.regression
        times = (
            0.0
            if confidence is None
            else float(special.stdtrit(regression.dof, confidence)) / regression.t_quantile
        )

        def excess(log_q: float) -> float:
            at = self.points.at(np.exp([log_q]), np.array([p]), None if b is None else np.array([b]))
            margin = times * float(regression.half_width(self.gradient(at))[0]) if times else 0.0
            return float(self.log_leak(at)[0]) + margin - math.log10(leak)

        start = float(np.median(self.points.q)) if confidence is None else self.stress_for(leak, p, b)
        if start is None:
            return None
        sign = math.copysign(1, excess(math.log(start)))
        root = first_root(lambda log_q: sign * excess(log_q), math.log(start), sign * 0.05, _REACH)
        return None if root is None else math.exp(root)
