"""The random fatigue limit model of Pascual and Meeker (1999), with likelihood-ratio bounds."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from analysis.fatigue.curve import Curve, Specimens, is_design_bound
from analysis.fatigue.rfl_law import log_probabilities
from analysis.results import UPPER_QUANTILE, FitError, Parameter
from analysis.stats.likelihood import allowed_drop, first_root
from config.arrays import Floats
from config.i18n import Message

_FEWEST_FAILURES, _FEWEST_LEVELS = 6, 3
_LN10 = math.log(10)
_REFERENCE = 1.0  # The highest stress at which a specimen failed.
# We search x: ln N at the reference stress, ln(−β1), σ, the median limit over that stress, and ln σγ.
_BOUNDS = np.array(
    [(-30.0, 30.0), (math.log(0.05), math.log(200)), (0.002, 10.0), (0.002, 0.99), (-7.0, 0.5)]
)
_STARTS = tuple(itertools.product((0.5, 0.9), (0.02, 0.08)))
_ON_BOUND = 1e-6
# A life this many e-folds beyond the longest test is as good as infinite.
_ENDLESS = 25.0


class RandomLimit(Curve):
    """ln N = β0 + β1·ln(S − γ) + σ·e, where each specimen has its own lognormal fatigue limit γ.

    It needs six failures on three stress levels. `x` is always a point of the search, as `_BOUNDS` has it.
    """

    model = "rfl"
    parameter_count = 5
    # Another model that the data allow. Our interval of the strength at the base covers the rival's.
    rival: Curve | None = None
    # A simpler curve that the data do not rule out. It caps our design lives and strengths.
    runner_up: Curve | None = None

    def __init__(self, specimens: Specimens) -> None:
        # Sorted, and in units of its own, so that neither order nor units can steer the search.
        specimens = specimens.rows(np.lexsort((specimens.runout, specimens.cycles, specimens.stress)))
        super().__init__(specimens)
        failed = ~specimens.runout
        self._failures = int(failed.sum())
        levels = len(
            np.unique(np.round(np.log(specimens.stress[failed] / specimens.stress[failed].max()), 2))
        )
        if self._failures < _FEWEST_FAILURES or levels < _FEWEST_LEVELS:
            raise FitError("sn_rfl_too_little", failures=_FEWEST_FAILURES, levels=_FEWEST_LEVELS)
        self._stress_unit = float(specimens.stress[failed].max())
        self._log_cycles_unit = float(np.log(specimens.cycles[failed]).mean())
        self._log_stress = np.log(specimens.stress / self._stress_unit)
        self._log_life = np.log(specimens.cycles) - self._log_cycles_unit
        self._x, self._max_log_likelihood = max(
            map(self._maximize, self._starts()), key=lambda found: found[1]
        )
        self.log_likelihood = self._max_log_likelihood + self._failures * math.log(_LN10)
        if not math.isfinite(self._max_log_likelihood) or self._is_on_bound(self._x)[:2].any():
            raise FitError("not_converged")

    def _starts(self) -> list[Floats]:
        failed = ~self.specimens.runout
        starts = []
        stress, log_life = np.exp(self._log_stress[failed]), self._log_life[failed]
        for share, spread in _STARTS:
            limit = share * stress.min()
            excess = np.log((stress - limit) / (_REFERENCE - limit))
            slope, intercept = np.polyfit(excess, log_life, 1)
            sigma = np.std(log_life - intercept - slope * excess)
            start = [intercept, math.log(max(-slope, 0.1)), sigma, limit, math.log(spread)]
            starts.append(np.clip(start, *_BOUNDS.T))
        return starts

    def _log_terms(
        self, x: Floats, log_stress: Floats, log_life: Floats, survives: np.ndarray
    ) -> tuple[Floats, Floats]:
        """Return each specimen's term of the log-likelihood, and its gradient in x."""
        theta, jacobian = _theta(x)
        log_terms, gradients = log_probabilities(theta, log_stress, log_life, survives)
        return log_terms, gradients @ jacobian

    def _log_likelihood(self, x: Floats) -> tuple[float, Floats]:
        log_terms, gradients = self._log_terms(x, self._log_stress, self._log_life, self.specimens.runout)
        return float(log_terms.sum()), gradients.sum(axis=0)

    def _maximize(self, start: Floats) -> tuple[Floats, float]:
        """Return the x at which a search from `start` ends, and its log-likelihood; −∞ if no maximum."""

        def negated(x: Floats) -> tuple[float, Floats]:
            log_likelihood, gradient = self._log_likelihood(x)
            return -log_likelihood, -gradient

        options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 400, "maxcor": 20}
        found = optimize.minimize(
            negated, start, jac=True, method="L-BFGS-B", bounds=_BOUNDS, options=options
        )  # type: ignore[call-overload]
        has_converged = np.abs(found.jac[~self._is_on_bound(found.x)]).max(initial=0) < 0.05
        return found.x, -found.fun if has_converged else -math.inf

    @staticmethod
    def _is_on_bound(x: Floats) -> np.ndarray:
        return np.asarray((np.abs(x[:, None] - _BOUNDS) < _ON_BOUND).any(axis=1))

    @property
    def shows_limit(self) -> bool:
        """Whether the median limit lies inside the searched range, so that the data settle it."""
        return not self._is_on_bound(self._x)[3]

    def _minimize_in_region(
        self, cost: Callable[[Floats], tuple[float, Floats]], drop: float, start: Floats | None = None
    ) -> tuple[float, Floats]:
        """Return the least cost, and its x, among all x within `drop` of the greatest log-likelihood."""
        gradients = self._log_terms(self._x, self._log_stress, self._log_life, self.specimens.runout)[1]
        # In these axes the region is nearly round, which SLSQP needs.
        axes = np.linalg.inv(np.linalg.cholesky(gradients.T @ gradients + np.diag([0.5, 1, 10, 10, 0.5]))).T
        origin = self._x if start is None else start
        size = float(np.linalg.norm(cost(origin)[1] @ axes)) or 1.0
        cache: dict[bytes, tuple[float, Floats]] = {}
        found = [(cost(origin)[0], origin)]

        def place(step: Floats) -> Floats:
            return np.asarray(np.clip(origin + axes @ step, *_BOUNDS.T))

        def slack(step: Floats) -> tuple[float, Floats]:
            key = step.tobytes()
            if key not in cache:
                log_likelihood, gradient = self._log_likelihood(place(step))
                cache[key] = log_likelihood - self._max_log_likelihood + drop, gradient @ axes
            return cache[key]

        def scaled(step: Floats) -> tuple[float, Floats]:
            value, gradient = cost(place(step))
            if value < found[-1][0] and slack(step)[0] > -1e-4:
                found.append((value, place(step)))
            return value / size, gradient @ axes / size

        limits = [
            {"type": "ineq", "fun": lambda step: slack(step)[0], "jac": lambda step: slack(step)[1]},
            optimize.LinearConstraint(axes, *(_BOUNDS.T - origin)),
        ]
        optimize.minimize(
            scaled,
            np.zeros(5),
            jac=True,
            method="SLSQP",
            constraints=limits,
            options={"ftol": 1e-6, "maxiter": 40},
        )  # type: ignore[call-overload]
        return found[-1]

    def parameters(self) -> dict[str, Parameter]:
        """Return β0, β1 and σ and, if there is a limit, μγ and σγ, with profile-likelihood intervals."""
        drop = allowed_drop(UPPER_QUANTILE, self._failures, 4)
        units = {
            "beta0": "ln cycles",
            "beta1": "",
            "sigma": "ln cycles",
            "mu_gamma": f"ln {self.specimens.unit}",
            "sigma_gamma": f"ln {self.specimens.unit}",
        }
        names = list(units) if self.shows_limit else ["beta0", "beta1", "sigma"]
        values = self._published_parameters(self._x)[0]
        found = {}
        for index, name in enumerate(names):
            low = self._interval_end(index, 1, drop)
            high = self._interval_end(index, -1, drop)
            found[name] = Parameter(float(values[index]), low, high, units[name])
        return found

    def _interval_end(self, index: int, sign: int, drop: float) -> float | None:
        """Return a published parameter's lower end for `sign` 1, or its upper end for −1."""

        def cost(x: Floats) -> tuple[float, Floats]:
            values, jacobian = self._published_parameters(x)
            return sign * values[index], sign * jacobian[index]

        value, x = self._minimize_in_region(cost, drop)
        is_scatter = index in (2, 4)
        on_bound = self._is_on_bound(x)
        is_edge = on_bound[index] if is_scatter else on_bound[[0, 1, 3]].any()
        if not is_edge:
            return sign * value
        # An end that is only the edge of our search is no end. A scatter, though, cannot be under 0.
        return 0.0 if is_scatter and sign == 1 else None

    def _published_parameters(self, x: Floats) -> tuple[Floats, Floats]:
        """β0, β1, σ, μγ and σγ for the specimens' unit and cycles, with their Jacobian."""
        (beta0, beta1, log_sigma, mu, log_spread), jacobian = _theta(x)
        shift = math.log(self._stress_unit)
        sigma, spread = math.exp(log_sigma), math.exp(log_spread)
        jacobian = jacobian * np.array([[1], [1], [sigma], [1], [spread]])
        jacobian[0] -= shift * jacobian[1]
        return np.array(
            [beta0 - beta1 * shift + self._log_cycles_unit, beta1, sigma, mu + shift, spread]
        ), jacobian

    def formula(self) -> list[Message]:
        """Return the curve of a specimen with the median limit, as a formula."""
        beta0, beta1, _, mu, _ = self._published_parameters(self._x)[0].tolist()
        return [Message("sn.formula_rfl", {"beta0": beta0, "beta1": -beta1, "limit": math.exp(mu)})]

    def _score(self, x: Floats, log_stress: float, log_life: float) -> tuple[float, Floats]:
        """The normal deviate of the share that survives, with its gradient."""
        (log_survival,), (gradient,) = self._log_terms(
            x, np.array([log_stress]), np.array([log_life]), np.array([True])
        )
        log_survival = min(max(log_survival, -200), -1e-13)
        score = float(special.ndtri_exp(log_survival))
        return score, gradient * math.exp(log_survival + score**2 / 2) * math.sqrt(2 * math.pi)

    def _solve(
        self,
        point: Callable[[float], tuple[float, float]],
        start: float,
        reach: float,
        survival: float,
        confidence: float | None,
    ) -> float:
        """The t at which that share survives `point(t)`, where survival falls with t. It may be infinite."""
        wanted = float(special.ndtri(survival))

        def root(x: Floats, near: float) -> float:
            sign = math.copysign(1, self._score(x, *point(near))[0] - wanted)
            limit = abs(start + sign * reach - near)
            found = first_root(
                lambda t: sign * (self._score(x, *point(t))[0] - wanted), near, sign * reach / 200, limit
            )
            return sign * math.inf if found is None else found

        x = self._x
        t = root(x, start)
        if confidence is None:
            return t
        sign = math.copysign(1, confidence - 0.5)
        drop = self._quantile_drop(survival, confidence)
        # Alternately: the least favourable parameters at t, and the t that those give.
        for _ in range(8):
            if t == -sign * math.inf:
                break
            near = min(max(t, start - reach), start + reach)

            def cost(x: Floats, near: float = near) -> tuple[float, Floats]:
                score, gradient = self._score(x, *point(near))
                return sign * score, sign * gradient

            x = self._minimize_in_region(cost, drop, x)[1]
            earlier = t
            t = root(x, near)
            if t == earlier or abs(t - earlier) < reach * 2e-4:
                break
        return t

    def _quantile_drop(self, survival: float, confidence: float) -> float:
        """The drop that would give the exact noncentral-t bound in a normal sample of as many failures."""
        count = self._failures
        dof = max(count - 3, 2)
        z = float(special.ndtri(survival))
        root = math.sqrt(count / 2)
        margin = float(special.nctdtrit(dof, z * root, confidence)) / root * math.sqrt(count / dof)
        # The greatest likelihood on the bound, in u = fitted scatter over true scatter.
        a, b = count + (root * margin) ** 2, root**2 * margin * z
        u = (b + math.sqrt(b**2 + 4 * a * count)) / (2 * a)
        return max(count * (u**2 / 2 - math.log(u) - 0.5) + (root * (margin * u - z)) ** 2 / 2, 1e-6)

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """Return lg N at each stress. A design bound is no longer than that of `runner_up`."""
        reach = float(self._log_life.max()) + _ENDLESS
        found = [
            self._solve(lambda t, at=at: (at, t), 0.0, reach, survival, confidence)  # type: ignore[misc]
            for at in np.log(stress / self._stress_unit).tolist()
        ]
        log_life = np.asarray((np.array(found) + self._log_cycles_unit) / _LN10)
        if self.runner_up is None or not is_design_bound(survival, confidence):
            return log_life
        return np.asarray(np.minimum(log_life, self.runner_up.log_life(stress, survival, confidence)))

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """Return the stress for these cycles. A design bound is no higher than that of `runner_up`."""
        log_life = math.log(cycles) - self._log_cycles_unit
        found = self._solve(
            lambda t: (t, log_life), float(self._log_stress.mean()), 3.0, survival, confidence
        )
        if not math.isfinite(found):
            return None
        stress = self._stress_unit * math.exp(found)
        if self.runner_up is None or not is_design_bound(survival, confidence):
            return stress
        return min(stress, self.runner_up.strength(cycles, survival, confidence) or stress)

    def strength_parameter(self, cycles: float, survival: float = 0.5) -> Parameter | None:
        """Return the strength with its 95 % interval, which at the base also covers that of `rival`."""
        found = super().strength_parameter(cycles, survival)
        if found is None or self.rival is None or cycles != self.specimens.base:
            return found
        other = self.rival.strength_parameter(cycles, survival) or found
        low = min(found.low, other.low) if found.low and other.low else found.low
        high = max(found.high, other.high) if found.high and other.high else found.high
        return Parameter(found.value, low, high, found.unit)

    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Return the normal deviate of the share that fails before each life, at its stress."""
        at = np.log(stress / self._stress_unit), np.log(cycles) - self._log_cycles_unit
        log_terms = self._log_terms(self._x, *at, np.ones(len(stress), bool))[0]
        return np.asarray(-special.ndtri_exp(np.minimum(log_terms, -1e-13)))


def _theta(x: Floats) -> tuple[Floats, Floats]:
    """θ of `rfl_law` and its Jacobian in x."""
    life, log_slope, sigma, limit, log_spread = x
    beta1 = -math.exp(log_slope)
    log_excess = math.log(_REFERENCE - limit)
    jacobian = np.diag([1.0, beta1, 1 / sigma, 1 / limit, 1.0])
    jacobian[0, 1], jacobian[0, 3] = -beta1 * log_excess, beta1 / (_REFERENCE - limit)
    return np.array(
        [life - beta1 * log_excess, beta1, math.log(sigma), math.log(limit), log_spread]
    ), jacobian
