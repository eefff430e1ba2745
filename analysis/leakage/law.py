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

# The step of a shape parameter in a numerical derivative.
_STEP = 1e-5
# How far a stress is sought from the start, in ln q.
_REACH = 7.0


class LeakLaw:
    """A leak model, fitted to its points by maximum likelihood as the object is made.

    Args:
        name: The model's name, as the option `--model` spells it.
        model: The model, which holds the points.

    Attributes:
        shape: The fitted values of the model's non-linear parameters.
        log_likelihood: At the best fit.
        parameter_count: Of the coefficients, the shape parameters and the scatter.
        aicc: Akaike's criterion, corrected for few points. The lower, the better the model.

    Raises:
        FitError: Too few points are measured, the model lacks a column, or the search did not converge.
    """

    def __init__(self, name: str, model: LeakModel) -> None:
        self.name = name
        self.model = model
        self.points = model.points
        self._log_leak = np.log10(self.points.leak)
        shapes = model.shapes()
        self.shape = np.array([start for start, _, _ in shapes.values()])
        bounds = np.reshape([(low, high) for _, low, high in shapes.values()], (-1, 2))
        design, _ = model.design(self.points, self.shape)
        self.parameter_count = design.shape[1] + len(shapes) + 1
        measured = int((self.points.side == 0).sum())
        if measured < self.parameter_count:
            raise FitError("leak_few_points", count=measured, needed=self.parameter_count)
        if shapes:
            self.shape = self._best_shape(self.shape, bounds)
        self._coefficients, self.log_likelihood = self._linear(self.shape)
        # A shape parameter that ended on its bound is held there, and has no interval.
        self._free = np.flatnonzero((np.abs(self.shape[:, None] - bounds) > 100 * _STEP).all(axis=1))
        self.aicc = aicc(self.log_likelihood, self.parameter_count, measured)
        if not can_fit(self.gradient(self.points)[self.points.side == 0]):
            raise FitError("not_converged")

    def _best_shape(self, start: Floats, bounds: Floats) -> Floats:
        """Search for the shape parameters with which the linear fit has the greatest likelihood."""
        options = {
            "xatol": 1e-7,
            "fatol": 1e-10,
            "maxiter": 2000,
            "initial_simplex": start + 0.15 * np.eye(len(start) + 1, len(start), -1),
        }
        found = optimize.minimize(
            lambda shape: -self._linear(shape)[1], start, method="Nelder-Mead", bounds=bounds, options=options
        )  # type: ignore[call-overload]
        if not found.success:
            raise FitError("not_converged")
        return np.asarray(found.x)

    @property
    def is_on_bound(self) -> bool:
        """Whether a shape parameter ended on its bound, which means that the model does not suit."""
        return len(self._free) < len(self.shape)

    def _linear(self, shape: Floats) -> tuple[Floats, float]:
        """Fit the coefficients for a given shape. Return them, and the log-likelihood."""
        design, offset = self.model.design(self.points, shape)
        fitted = maximum_likelihood(design, self._log_leak - offset, self.points.side)
        return fitted.coefficients, fitted.log_likelihood

    def log_leak(self, at: Points, shape: Floats | None = None) -> Floats:
        """Return lg of the median leak in m³/(s·m) at some points, with the fitted or another shape."""
        design, offset = self.model.design(at, self.shape if shape is None else shape)
        return np.asarray(design @ self._coefficients + offset)

    def gradient(self, at: Points) -> Floats:
        """Return the derivatives of lg w at some points, a row for each point.

        The columns are the coefficients, and then the shape parameters that are not on a bound.
        """
        steps = _STEP * np.eye(len(self.shape))[self._free]
        slopes = [
            (self.log_leak(at, self.shape + step) - self.log_leak(at, self.shape - step)) / (2 * _STEP)
            for step in steps
        ]
        return np.column_stack([self.model.design(at, self.shape)[0], *slopes])

    def linearised(self, extra: Floats | None = None) -> Clustered:
        """Fit the law's tangent at its best fit as a linear regression, which gives the intervals.

        `extra` holds further columns to fit, with a row for each point.
        """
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
        """The linearised law, with intervals that respect the gaskets where it can."""
        return self.linearised()

    def parameters(self) -> dict[str, Parameter]:
        """Return the model's parameters and the scatter of lg w by name, with their 95 % intervals."""
        regression = self.fitted.regression
        names = list(self.model.shapes())
        shape = {name: Parameter(value) for name, value in zip(names, self.shape.tolist(), strict=True)}
        for column, index in enumerate(self._free, len(self._coefficients)):
            shape[names[index]] = regression.coefficient(column)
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
        """Find the contact stress at which the median leak has a given value.

        Args:
            leak: That value, in m³/(s·m).
            p: The gauge pressure in MPa.
            b: The contact width in mm, or None if the law holds no width.
            confidence: None for the estimate itself. Otherwise the one-sided confidence of Fieller's bound,
                which is an upper bound above 0.5 and a lower one below.

        Returns:
            The stress in MPa, or None if the law or its bound does not reach that leak.
        """
        regression = self.fitted.regression
        # The bound's distance from the median, in half-widths of the 95 % interval.
        half_widths = 0.0
        if confidence is not None:
            half_widths = float(special.stdtrit(regression.dof, confidence)) / regression.t_quantile

        def excess(log_q: float) -> float:
            at = self.points.at(np.exp([log_q]), np.array([p]), None if b is None else np.array([b]))
            margin = half_widths * float(regression.half_width(self.gradient(at))[0]) if half_widths else 0.0
            return float(self.log_leak(at)[0]) + margin - math.log10(leak)

        start = float(np.median(self.points.q)) if confidence is None else self.stress_for(leak, p, b)
        if start is None:
            return None
        sign = math.copysign(1, excess(math.log(start)))
        root = first_root(lambda log_q: sign * excess(log_q), math.log(start), sign * 0.05, _REACH)
        return None if root is None else math.exp(root)
