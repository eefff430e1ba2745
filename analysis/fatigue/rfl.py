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
    model = "rfl"
    parameter_count = 5
    # A model that the data were also open to. The interval of the strength at the base takes in its own.
    rival: Curve | None = None
    # A simpler curve that the data do not rule out. No design life or strength exceeds its own.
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
        self._x, self._height = max(map(self._climb, self._starts()), key=lambda found: found[1])
        self.log_likelihood = self._height + self._failures * math.log(_LN10)
        if not math.isfinite(self._height) or self._is_on_bound(self._x)[:2].any():
            raise FitError("not_converged")

    def _starts(self) -> list[Floats]:
        failed, starts = ~self.specimens.runout, []
        stress, log_life = np.exp(self._log_stress[failed]), self._log_life[failed]
        for share, spread in _STARTS:
            limit = share * stress.min()
            excess = np.log((stress - limit) / (_REFERENCE - limit))
            slope, intercept = np.polyfit(excess, log_life, 1)
            sigma = np.std(log_life - intercept - slope * excess)
            start = [intercept, math.log(max(-slope, 0.1)), sigma, limit, math.log(spread)]
            starts.append(np.clip(start, *_BOUNDS.T))
        return starts

    def _at(
        self, x: Floats, log_stress: Floats, log_life: Floats, survives: np.ndarray
    ) -> tuple[Floats, Floats]:
        theta, jacobian = _theta(x)
        heights, gradients = log_probabilities(theta, log_stress, log_life, survives)
        return heights, gradients @ jacobian

    def _likelihood(self, x: Floats) -> tuple[float, Floats]:
        heights, gradients = self._at(x, self._log_stress, self._log_life, self.specimens.runout)
        return float(heights.sum()), gradients.sum(axis=0)

    def _climb(self, start: Floats) -> tuple[Floats, float]:
        def downhill(x: Floats) -> tuple[float, Floats]:
            height, gradient = self._likelihood(x)
            return -height, -gradient

        options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 400, "maxcor": 20}
        found = optimize.minimize(
            downhill, start, jac=True, method="L-BFGS-B", bounds=_BOUNDS, options=options
        )  # type: ignore[call-overload]
        is_top = np.abs(found.jac[~self._is_on_bound(found.x)]).max(initial=0) < 0.05
        return found.x, -found.fun if is_top else -math.inf

    @staticmethod
    def _is_on_bound(x: Floats) -> np.ndarray:
        return np.asarray((np.abs(x[:, None] - _BOUNDS) < _ON_BOUND).any(axis=1))

    @property
    def shows_limit(self) -> bool:
        return not self._is_on_bound(self._x)[3]

    def _least(
        self, cost: Callable[[Floats], tuple[float, Floats]], drop: float, start: Floats | None = None
    ) -> tuple[float, Floats]:
        """The least cost of any x whose log-likelihood is within `drop` of the top."""
        gradients = self._at(self._x, self._log_stress, self._log_life, self.specimens.runout)[1]
        # In these axes the region is nearly round, which SLSQP needs.
        axes = np.linalg.inv(np.linalg.cholesky(gradients.T @ gradients + np.diag([0.5, 1, 10, 10, 0.5]))).T
        origin = self._x if start is None else start
        size = float(np.linalg.norm(cost(origin)[1] @ axes)) or 1.0
        cache: dict[bytes, tuple[float, Floats]] = {}
        found = [(cost(origin)[0], origin)]

        def place(step: Floats) -> Floats:
            return np.asarray(np.clip(origin + axes @ step, *_BOUNDS.T))

        def room(step: Floats) -> tuple[float, Floats]:
            if (key := step.tobytes()) not in cache:
                height, gradient = self._likelihood(place(step))
                cache[key] = height - self._height + drop, gradient @ axes
            return cache[key]

        def scaled(step: Floats) -> tuple[float, Floats]:
            value, gradient = cost(place(step))
            if value < found[-1][0] and room(step)[0] > -1e-4:
                found.append((value, place(step)))
            return value / size, gradient @ axes / size

        limits = [
            {"type": "ineq", "fun": lambda step: room(step)[0], "jac": lambda step: room(step)[1]},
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
        drop = allowed_drop(UPPER_QUANTILE, self._failures, 4)
        units = {
            "beta0": "ln cycles",
            "beta1": "",
            "sigma": "ln cycles",
            "mu_gamma": f"ln {self.specimens.unit}",
            "sigma_gamma": f"ln {self.specimens.unit}",
        }
        found = {}
        for index, (name, unit) in enumerate(list(units.items())[: 5 if self.shows_limit else 3]):
            ends: list[float | None] = []
            for sign in (1, -1):

                def cost(x: Floats, index: int = index, sign: int = sign) -> tuple[float, Floats]:
                    values, jacobian = self._published(x)
                    return sign * values[index], sign * jacobian[index]

                value, x = self._least(cost, drop)
                # An end that is only the edge of our search is no end. A scatter, though, cannot be under 0.
                is_edge = self._is_on_bound(x)[[index] if index in (2, 4) else [0, 1, 3]].any()
                ends.append(sign * value if not is_edge else 0.0 if index in (2, 4) and sign == 1 else None)
            found[name] = Parameter(float(self._published(self._x)[0][index]), ends[0], ends[1], unit)
        return found

    def _published(self, x: Floats) -> tuple[Floats, Floats]:
        """β0, β1, σ, μγ and σγ for the specimens' unit and cycles, with their Jacobian."""
        (beta0, beta1, log_sigma, mu, log_spread), jacobian = _theta(x)
        shift, sigma, spread = math.log(self._stress_unit), math.exp(log_sigma), math.exp(log_spread)
        jacobian = jacobian * np.array([[1], [1], [sigma], [1], [spread]])
        jacobian[0] -= shift * jacobian[1]
        return np.array(
            [beta0 - beta1 * shift + self._log_cycles_unit, beta1, sigma, mu + shift, spread]
        ), jacobian

    def formula(self) -> list[Message]:
        beta0, beta1, _, mu, _ = self._published(self._x)[0].tolist()
        return [Message("sn.formula_rfl", {"beta0": beta0, "beta1": -beta1, "limit": math.exp(mu)})]

    def _score(self, x: Floats, log_stress: float, log_life: float) -> tuple[float, Floats]:
        """The normal deviate of the share that survives, with its gradient."""
        (height,), (gradient,) = self._at(x, np.array([log_stress]), np.array([log_life]), np.array([True]))
        height = min(max(height, -200), -1e-13)
        score = float(special.ndtri_exp(height))
        return score, gradient * math.exp(height + score**2 / 2) * math.sqrt(2 * math.pi)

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

        t, x = root(self._x, start), self._x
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

            x = self._least(cost, drop, x)[1]
            earlier, t = t, root(x, near)
            if t == earlier or abs(t - earlier) < reach * 2e-4:
                break
        return t

    def _quantile_drop(self, survival: float, confidence: float) -> float:
        """The drop that would give the exact noncentral-t bound in a normal sample of as many failures."""
        count, dof = self._failures, max(self._failures - 3, 2)
        z, root = float(special.ndtri(survival)), math.sqrt(self._failures / 2)
        margin = float(special.nctdtrit(dof, z * root, confidence)) / root * math.sqrt(count / dof)
        # The greatest likelihood on the bound, in u = fitted scatter over true scatter.
        a, b = count + (root * margin) ** 2, root**2 * margin * z
        u = (b + math.sqrt(b**2 + 4 * a * count)) / (2 * a)
        return max(count * (u**2 / 2 - math.log(u) - 0.5) + (root * (margin * u - z)) ** 2 / 2, 1e-6)

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        reach = float(self._log_life.max()) + _ENDLESS
        found = [
            self._solve(lambda t, at=at: (at, t), 0.0, reach, survival, confidence)  # type: ignore[misc]
            for at in np.log(stress / self._stress_unit).tolist()
        ]
        own = np.asarray((np.array(found) + self._log_cycles_unit) / _LN10)
        if self.runner_up is None or not is_design_bound(survival, confidence):
            return own
        return np.asarray(np.minimum(own, self.runner_up.log_life(stress, survival, confidence)))

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        log_life = math.log(cycles) - self._log_cycles_unit
        found = self._solve(
            lambda t: (t, log_life), float(self._log_stress.mean()), 3.0, survival, confidence
        )
        if not math.isfinite(found):
            return None
        own = self._stress_unit * math.exp(found)
        if self.runner_up is None or not is_design_bound(survival, confidence):
            return own
        return min(own, self.runner_up.strength(cycles, survival, confidence) or own)

    def strength_parameter(self, cycles: float, survival: float = 0.5) -> Parameter | None:
        own = super().strength_parameter(cycles, survival)
        if own is None or self.rival is None or cycles != self.specimens.base:
            return own
        other = self.rival.strength_parameter(cycles, survival) or own
        low = min(own.low, other.low) if own.low and other.low else own.low
        high = max(own.high, other.high) if own.high and other.high else own.high
        return Parameter(own.value, low, high, own.unit)

    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        at = np.log(stress / self._stress_unit), np.log(cycles) - self._log_cycles_unit
        heights = self._at(self._x, *at, np.ones(len(stress), bool))[0]
        return np.asarray(-special.ndtri_exp(np.minimum(heights, -1e-13)))


def _theta(x: Floats) -> tuple[Floats, Floats]:
    """θ of `rfl_law` and its Jacobian in x."""
    life, log_slope, sigma, limit, log_spread = x
    beta1, log_excess = -math.exp(log_slope), math.log(_REFERENCE - limit)
    jacobian = np.diag([1.0, beta1, 1 / sigma, 1 / limit, 1.0])
    jacobian[0, 1], jacobian[0, 3] = -beta1 * log_excess, beta1 / (_REFERENCE - limit)
    return np.array(
        [life - beta1 * log_excess, beta1, math.log(sigma), math.log(limit), log_spread]
    ), jacobian
