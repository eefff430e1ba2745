"""The result of an S-N fit: its curve, design lives and strengths, endurance limit and JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from analysis.damage.miner import MinerCurve
from analysis.fatigue import diagnostics
from analysis.fatigue.curve import Curve
from analysis.fatigue.line import Line
from analysis.fatigue.loads import unit_name
from analysis.results import NO_PARAMETER, Fit, Parameter, three_digits
from analysis.stats.anova import FTest
from analysis.stats.censored import Regression
from analysis.stats.likelihood import compared_json
from config import InputError
from config.arrays import Floats
from config.i18n import Message, Translator, say

_MOST_LEVELS = 8
_PARAMETER_NAMES = {
    "knee": ("k", "endurance_limit", "knee_cycles", "tn", "ts"),
    "rfl": ("beta0", "beta1", "sigma", "mu_gamma", "sigma_gamma"),
}


@dataclass(frozen=True)
class Wanted:
    """What an S-N fit's tables and plots show.

    Attributes:
        survival: The share of specimens that outlive the design curve.
        confidence: The one-sided confidence of that curve.
        stresses: At which to give lives, in the fit's unit. By default, the levels of the failures.
        cycles: At which to give strengths. By default, the powers of ten among the failures' lives.
    """

    survival: float = 0.9
    confidence: float = 0.95
    stresses: tuple[float, ...] = ()
    cycles: tuple[float, ...] = ()


@dataclass(frozen=True)
class LifeRow:
    """The lives at one stress, in cycles; infinite where that share does not fail.

    `at_survival` is the best estimate at the wanted survival, and `design` is its lower confidence bound.
    """

    stress: float
    median: float
    at_survival: float
    design: float


@dataclass(frozen=True)
class StrengthRow:
    """The stresses for one life, in the fit's unit and named as in `LifeRow`; None where there is none."""

    cycles: float
    median: Parameter
    at_survival: float | None
    design: float | None


@dataclass(frozen=True, kw_only=True)
class SnFit(Fit):
    """A fitted S-N curve, as `fit_sn` returns it. `life` and `strength` evaluate it.

    Every stress is in `unit`. The names of its `parameters` depend on the model; `fit_sn` lists them.

    Attributes:
        curve: The fitted model.
        regression: The model's straight line, or for rfl the one through the failures.
        stress: Of each specimen, in the order given.
        cycles: Of each specimen.
        runout: True for each specimen that did not fail.
        r_squared: Of the line through the failures alone.
        lack_of_fit: That line's test of linearity; None without enough levels and replicates.
        endurance_limit: The stress at which half survive the base; None if the campaign shows none.
        compared: The curves that the model was chosen among; empty if the caller named it.
        stress_is: "amplitude", "maximum", "range" or "unstated".
        ratio: The stress ratio R, if the tests were held at one.
        wanted: What `lives`, `strengths` and the plots show.
        mean_stress: The mean stress, if the tests were held at one.
    """

    curve: Curve
    regression: Regression
    stress: Floats
    cycles: Floats
    runout: NDArray[np.bool_]
    r_squared: float
    lack_of_fit: FTest | None
    endurance_limit: Parameter | None
    compared: Sequence[Curve] = ()
    stress_is: str = "unstated"
    ratio: float | None = None
    wanted: Wanted = Wanted()
    mean_stress: float | None = None

    @property
    def unit(self) -> str:
        """The unit of every stress here: "MPa", or for a curve in force or moment, "kN" or "N·m"."""
        return self.curve.specimens.unit

    @property
    def base(self) -> float | None:
        """The cycles that count as surviving: as given, or by the run-outs. None if no specimen got there."""
        return self.curve.specimens.base

    @overload
    def life(self, stress: float, survival: float = ..., confidence: float | None = ...) -> float: ...
    @overload
    def life(self, stress: Floats, survival: float = ..., confidence: float | None = ...) -> Floats: ...
    def life(
        self, stress: ArrayLike, survival: float = 0.9, confidence: float | None = 0.95
    ) -> float | Floats:
        """Return the cycles that a share of specimens outlives at a stress. By default it is the design life.

        Args:
            stress: One stress or an array of them, in `unit`.
            survival: That share. 0.5 gives the median.
            confidence: The probability that the true life is at least this long, which makes it a lower
                tolerance bound. None gives the best estimate.

        Returns:
            A float for one stress, and an array for an array. Under an endurance limit it is infinite.

        Raises:
            InputError: A stress is not above zero, or a probability is not between 0 and 1.
        """
        require_probabilities(survival, confidence)
        log_life = self.curve.log_life(arrays.positive("stress", stress), survival, confidence)
        life = np.where(log_life == np.inf, np.inf, 10.0 ** np.minimum(log_life, 300))
        return life if np.ndim(stress) else float(life[0])

    def strength(self, cycles: float, survival: float = 0.9, confidence: float | None = 0.95) -> float | None:
        """Return the stress at which a share of specimens outlives these cycles.

        Args:
            cycles: The life.
            survival: That share. 0.5 gives the median.
            confidence: The probability that the true strength is at least this high. None gives the best
                estimate.

        Returns:
            The stress in `unit`, or None if the data do not bound it.

        Raises:
            InputError: The cycles are not above zero, or a probability is not between 0 and 1.
        """
        require_probabilities(survival, confidence)
        return self.curve.strength(float(arrays.positive("cycles", cycles)[0]), survival, confidence)

    @cached_property
    def lives(self) -> list[LifeRow]:
        """The table of lives, from the highest stress down."""
        if self.wanted.stresses:
            levels = np.unique(self.wanted.stresses)
        else:
            # Below the lowest failure a line may have left the material behind, on a plateau.
            failures = self.stress[~self.runout]
            levels = np.unique(np.sort(failures)[np.unique(diagnostics.levels_of(failures))])
        if len(levels) > _MOST_LEVELS and not self.wanted.stresses:
            levels = np.unique([three_digits(level) for level in np.linspace(levels[0], levels[-1], 7)])
        shares = (0.5, None), (self.wanted.survival, None), (self.wanted.survival, self.wanted.confidence)
        columns = [levels[::-1], *(self.life(levels[::-1], *share) for share in shares)]
        return [LifeRow(*row) for row in np.column_stack(columns).tolist()]

    @cached_property
    def strengths(self) -> list[StrengthRow]:
        """The table of strengths, by rising cycles. With an endurance limit, the base is among them."""
        failures = self.cycles[~self.runout]
        decades = range(math.ceil(math.log10(failures.min())), math.floor(math.log10(failures.max())) + 1)
        usual = [10.0**decade for decade in decades if 10**decade < 0.9 * (self.base or math.inf)]
        at_base = [self.base] if self.base and self.endurance_limit else []
        survival, confidence = self.wanted.survival, self.wanted.confidence
        rows = []
        for cycles in sorted({*(self.wanted.cycles or usual), *at_base}):
            if median := self.curve.strength_parameter(cycles):
                at_survival = self.strength(cycles, survival, None)
                rows.append(
                    StrengthRow(cycles, median, at_survival, self.strength(cycles, survival, confidence))
                )
        return rows

    def miner_curve(self) -> MinerCurve:
        """Return the median line with the endurance limit, in the form that a damage sum takes."""
        intercept, slope = self.regression.coefficients.tolist()
        if isinstance(self.curve, Line):
            intercept = float(self.curve.log_life(np.ones(1), 0.5, None)[0])
        limit = self.endurance_limit.value if self.endurance_limit else None
        return MinerCurve(intercept, -slope, limit, self.stress_is, self.ratio)

    def summary(self) -> list[Message]:
        """Return the formula, any endurance limit, and the counts of failures and run-outs."""
        lines = self.curve.formula()
        if self.endurance_limit:
            values = {"limit": self.endurance_limit.value, "base": self.base, "unit": unit_name(self.unit)}
            lines.append(Message("sn.limit_line" if self.curve.shows_limit else "sn.strength_line", values))
        return [
            *lines,
            Message("sn.counts", {"failures": self.n - self.n_censored, "runouts": self.n_censored}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit sn --json` prints. Calculations and damage sums read it back."""
        fields = super().to_json(tr)
        fields["parameters"] = (
            dict.fromkeys(_PARAMETER_NAMES.get(self.model, ()), NO_PARAMETER) | fields["parameters"]
        )
        fields |= {
            "stress_is": self.stress_is,
            "stress_unit": self.unit,
            "ratio": self.ratio,
            "mean_stress": self.mean_stress,
            "n_failures": self.n - self.n_censored,
            "log_likelihood": self.curve.log_likelihood,
            "base": self.base,
            "endurance_limit": asdict(self.endurance_limit) if self.endurance_limit else None,
            "survival": self.wanted.survival,
            "confidence": self.wanted.confidence,
            "lives": [
                {key: None if x == math.inf else x for key, x in asdict(row).items()} for row in self.lives
            ],
            "strengths": [asdict(row) for row in self.strengths],
            "compared": compared_json(self.compared),
            "miner_curve": asdict(self.miner_curve()),
            "tested": {"cycles": [float(self.cycles.min()), float(self.cycles.max())]},
        }
        middle = float(np.exp(np.median(np.log(self.cycles[~self.runout]))))
        strength = self.curve.strength_parameter(middle)
        fields["middle"] = {"cycles": middle, "stress": asdict(strength) if strength else None}
        if self.model == "rfl":  # Its authors give it for the density of ln N, not of lg N.
            fields["log_likelihood"] -= fields["n_failures"] * math.log(math.log(10))
        if isinstance(self.curve, Line) and self.model == "e739":
            stress = np.array([row.stress for row in self.lives])
            median = self.life(stress, 0.5, None)
            width = 10 ** np.minimum(self.curve.band(stress), 30)
            band = np.column_stack([stress, median / width, median * width]).tolist()
            fields |= {
                "r_squared": self.r_squared,
                "lack_of_fit": asdict(self.lack_of_fit) if self.lack_of_fit else None,
                "band": [dict(zip(("stress", "low", "high"), row, strict=True)) for row in band],
            }
        return fields


def require_probabilities(survival: float, confidence: float | None) -> None:
    """Raise InputError unless `survival`, and `confidence` if given, lie strictly between 0 and 1."""
    if not 0 < survival < 1 or not (confidence is None or 0 < confidence < 1):
        raise InputError(say("fatigue_error.probabilities"))
