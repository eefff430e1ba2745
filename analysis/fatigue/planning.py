"""What one more specimen would teach about the design curve or the endurance limit, and its cost."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.fatigue.curve import Specimens, design
from analysis.fatigue.knee import Knee
from analysis.results import UPPER_QUANTILE, Z_90, Z_UPPER
from analysis.stats.scatter import terms
from config.arrays import Floats

_MOST_SPECIMENS = 300
# What is believed of metals before any test, in lg: the knee's cycles, and the limit's standard deviation.
_KNEE, _KNEE_SPREAD = 6.3, 0.6
_LIMIT_SDS = np.geomspace(0.004, 0.08, 12)
_USUAL_LIMIT_SD, _LIMIT_SD_SPREAD = 0.02, 0.3


@dataclass(frozen=True)
class Machine:
    """What a test costs: the machine's frequency in Hz, the base in cycles, and the changeover."""

    frequency: float
    base: float
    # Mounting and the specimen's own worth. Without it, the cheapest test would always be the shortest.
    changeover_h: float

    def hours(self, cycles: Floats | float) -> Floats:
        """Return the hours that it takes to run these cycles."""
        return np.asarray(cycles / self.frequency / 3600)


class Planner(ABC):
    """Weighs candidate `stresses`, in the specimens' unit, by what a test at each teaches and costs."""

    stresses: Floats

    def __init__(self, specimens: Specimens, machine: Machine) -> None:
        self._specimens, self._machine = specimens, machine
        self._line = Knee(specimens).line.regression
        self._scatter = self._line.scatter * self._line.inflation
        self._limits, self._posterior = self._limit_posterior()

    def _limit_posterior(self) -> tuple[Floats, Floats]:
        """Return a grid of lg limits, and the posterior probability of each with each standard deviation."""
        specimens = self._specimens
        log_stress = np.log10(specimens.stress)
        limits = np.linspace(log_stress.min() - 0.35, log_stress.max(), 240)
        rows = design(10**limits)
        spread = np.hypot(_KNEE_SPREAD, self._line.half_width(rows) / self._line.t_quantile)
        knee = min(_KNEE, np.log10(self._machine.base))
        prior = -0.5 * ((rows @ self._line.coefficients - knee) / spread) ** 2 - np.log(spread)
        log_posterior = (
            prior[:, None] - 0.5 * (np.log10(_LIMIT_SDS / _USUAL_LIMIT_SD) / _LIMIT_SD_SPREAD) ** 2
        )
        decided = specimens.is_decided
        signs = np.where(specimens.survived_base, -1, 1)[decided]
        z = (log_stress[decided] - limits[:, None])[:, None, :] / _LIMIT_SDS[:, None]
        log_posterior = log_posterior + special.log_ndtr(signs * z).sum(axis=2)
        posterior = np.exp(log_posterior - log_posterior.max())
        return limits, posterior / posterior.sum()

    def _failing(self, stresses: Floats) -> Floats:
        """The chance of failure by limit, standard deviation and stress."""
        return np.asarray(
            special.ndtr((np.log10(stresses) - self._limits[:, None])[:, None, :] / _LIMIT_SDS[:, None])
        )

    def outlook(self, stresses: Floats) -> tuple[Floats, Floats]:
        """Return the chance of a run-out, and the expected hours of running, at each stress."""
        failing = np.einsum("ls,lsc->c", self._posterior, self._failing(stresses))
        median = np.log(10) * (design(stresses) @ self._line.coefficients)
        spread = np.log(10) * self._scatter
        z = (np.log(self._machine.base) - median) / spread
        # A lognormal's mean, among the lives short of the base.
        life = np.exp(median + spread**2 / 2 + special.log_ndtr(z - spread) - special.log_ndtr(z))
        return 1 - failing, self._machine.hours(failing * life + (1 - failing) * self._machine.base)

    @property
    def costs(self) -> Floats:
        """The expected hours of a test at each candidate, with its changeover."""
        return self.outlook(self.stresses)[1] + self._machine.changeover_h

    @abstractmethod
    def best(self) -> int:
        """Return the index in `stresses` of the candidate to test next."""

    @abstractmethod
    def precision(self) -> float:
        """Return half the goal's 95 % interval so far, as a share of its value."""

    @abstractmethod
    def to_reach(self, precision: float) -> tuple[int, float] | None:
        """Return the further specimens and hours that this precision takes; None if it takes over 300."""


class LimitPlanner(Planner):
    """Weighs the expected fall in the variance of the limit against the hours."""

    def __init__(self, specimens: Specimens, machine: Machine) -> None:
        super().__init__(specimens, machine)
        weights = self._posterior.sum(axis=1)
        mean = weights @ self._limits
        self._variance = float(weights @ (self._limits - mean) ** 2)
        reach = 2 * np.sqrt(self._variance + self._posterior.sum(axis=0) @ _LIMIT_SDS**2)
        self.stresses = np.minimum(10 ** np.linspace(mean - reach, mean + reach, 41), specimens.stress.max())
        failing = self._failing(self.stresses) * self._posterior[..., None]
        chance = np.clip(failing.sum(axis=(0, 1)), 1e-9, 1 - 1e-9)
        self._falls = ((self._limits - mean) @ failing.sum(axis=1)) ** 2 / (chance * (1 - chance))

    def best(self) -> int:
        """Return the index of the candidate that narrows the limit most for its cost."""
        # Cheap failures cannot stand in for run-outs for long. Over a campaign, hours are best spent in
        # proportion to the root of each test's cost, as in stratified sampling.
        return int(np.argmax(self._falls / np.sqrt(self.costs)))

    def precision(self) -> float:
        """Return half the endurance limit's 95 % interval, as a share of it."""
        return float(10 ** (Z_UPPER * np.sqrt(self._variance)) - 1)

    def to_reach(self, precision: float) -> tuple[int, float] | None:
        """Return the further specimens and hours, by Fisher's information of specimens near the limit."""
        wanted = (np.log10(1 + precision) / Z_UPPER) ** 2
        each = 0.5 / float(self._posterior.sum(axis=0) @ _LIMIT_SDS**2)
        count = max(int(np.ceil((1 / wanted - 1 / self._variance) / each)), 0)
        return (count, count * float(self.costs[self.best()])) if count <= _MOST_SPECIMENS else None


class CurvePlanner(Planner):
    """Takes the greatest fall, per hour, in the variance of lg N at 90 % survival over the finite lives."""

    def __init__(self, specimens: Specimens, machine: Machine) -> None:
        super().__init__(specimens, machine)
        # From where nearly all still fail, up to the highest stress so far: nothing says that more is safe.
        highest = specimens.stress.max()
        stresses = np.geomspace(specimens.stress[~specimens.runout].min() / 1.3, highest, 60)
        lowest = stresses[self.outlook(stresses)[0] < 0.1].min(initial=highest / 1.05)
        self.stresses = np.geomspace(lowest, highest, 25)
        rows = design(self.stresses)
        self._targets = np.column_stack([rows, np.full(len(rows), -Z_90)])
        self._gains = self._information(rows) * (1 - self.outlook(self.stresses)[0])[:, None, None]
        self._known: Floats = np.linalg.inv(self._line.covariance * self._line.inflation**2).astype(float)

    def _information(self, rows: Floats) -> Floats:
        """Return Fisher's information on the line and its scatter, from one specimen at each row."""
        z = np.minimum((np.log10(self._machine.base) - rows @ self._line.coefficients) / self._scatter, 8)
        density = np.exp(terms("normal", z, np.zeros(len(z), int))[0])
        below = special.ndtr(z)
        hazard = -terms("normal", z, np.ones(len(z), int))[1]
        common = density * (hazard - z)
        line = below + common
        both = z * common - density
        scatter = 2 * below + z * both
        information = np.empty((len(rows), 3, 3))
        information[:, :2, :2] = line[:, None, None] * rows[:, :, None] * rows[:, None, :]
        information[:, :2, 2] = information[:, 2, :2] = both[:, None] * rows
        information[:, 2, 2] = scatter
        return information / self._scatter**2

    def _variance(self, information: Floats) -> Floats:
        """Return the variance of lg N at 90 % survival, averaged over the candidates."""
        return np.asarray(
            np.einsum("ti,...ij,tj->...", self._targets, np.linalg.inv(information), self._targets)
            / len(self._targets)
        )

    def _best(self, known: Floats, costs: Floats) -> int:
        return int(np.argmax((self._variance(known) - self._variance(known + self._gains)) / costs))

    def best(self) -> int:
        """Return the index of the candidate that narrows the design curve most in an hour."""
        return self._best(self._known, self.costs)

    def _precision(self, known: Floats, added: int) -> float:
        t = special.stdtrit(self._line.dof + added, UPPER_QUANTILE)
        return float(10 ** min(t * np.sqrt(self._variance(known)), 6) - 1)

    def precision(self) -> float:
        """Return half the 95 % interval of the life at 90 % survival, as a share of it."""
        return self._precision(self._known, 0)

    def to_reach(self, precision: float) -> tuple[int, float] | None:
        """Return the further specimens and hours, by adding the best test again and again."""
        known = self._known
        costs = self.costs
        hours = 0.0
        for count in range(_MOST_SPECIMENS + 1):
            if self._precision(known, count) <= precision:
                return count, hours
            at = self._best(known, costs)
            known = known + self._gains[at]
            hours += float(costs[at])
        return None
