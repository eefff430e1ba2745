"""An S-N fit: a model's curve, with its design lives, endurance limit and warnings."""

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
from analysis.fatigue.choice import CURVES, choose_curve, fit_curve
from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.curve import design as design
from analysis.fatigue.knee import Knee
from analysis.fatigue.line import Line
from analysis.fatigue.loads import QUANTITIES, unit_name
from analysis.results import NO_PARAMETER, Fit, Parameter, three_digits
from analysis.stats.anova import FTest
from analysis.stats.censored import Regression
from analysis.stats.likelihood import compared_json
from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import Message, Translator, say

MODELS = tuple(CURVES)

_MOST_LEVELS = 8
# The warnings after which the curve, or its sloping part, must not be used.
_LEADING = ("warning.plateau", "warning.slope_rises", "warning.limit_without_slope")
_NAMES = {
    "knee": ("k", "endurance_limit", "knee_cycles", "tn", "ts"),
    "rfl": ("beta0", "beta1", "sigma", "mu_gamma", "sigma_gamma"),
}


@dataclass(frozen=True)
class Wanted:
    """What the tables and plots show. Without stresses and cycles, they cover the failures."""

    survival: float = 0.9
    confidence: float = 0.95
    stresses: tuple[float, ...] = ()
    cycles: tuple[float, ...] = ()


@dataclass(frozen=True)
class LifeRow:
    """Cycles; infinite where that share does not fail."""

    stress: float
    median: float
    at_survival: float
    design: float


@dataclass(frozen=True)
class StrengthRow:
    cycles: float
    median: Parameter
    at_survival: float | None
    design: float | None


@dataclass(frozen=True, kw_only=True)
class SnFit(Fit):
    curve: Curve
    # The model's straight line, or for rfl the one through the failures.
    regression: Regression
    stress: Floats
    cycles: Floats
    runout: NDArray[np.bool_]
    # Of the line through the failures alone.
    r_squared: float
    lack_of_fit: FTest | None
    # The stress at which half survive the base. None if the campaign shows none.
    endurance_limit: Parameter | None
    compared: Sequence[Curve] = ()
    stress_is: str = "unstated"
    ratio: float | None = None
    wanted: Wanted = Wanted()
    # Of a campaign that was held at one mean stress.
    mean_stress: float | None = None

    @property
    def unit(self) -> str:
        """Of every stress here: "MPa", or for a curve in force or moment, "kN" or "N·m"."""
        return self.curve.specimens.unit

    @property
    def base(self) -> float | None:
        return self.curve.specimens.base

    @overload
    def life(self, stress: float, survival: float = ..., confidence: float | None = ...) -> float: ...
    @overload
    def life(self, stress: Floats, survival: float = ..., confidence: float | None = ...) -> Floats: ...
    def life(
        self, stress: ArrayLike, survival: float = 0.9, confidence: float | None = 0.95
    ) -> float | Floats:
        """Cycles that a share `survival` of specimens outlives, with probability `confidence`.

        With `confidence=None` it is the best estimate, not a bound. Under an endurance limit it is infinite.
        """
        require_probabilities(survival, confidence)
        log_life = self.curve.log_life(arrays.positive("stress", stress), survival, confidence)
        life = np.where(log_life == np.inf, np.inf, 10.0 ** np.minimum(log_life, 300))
        return life if np.ndim(stress) else float(life[0])

    def strength(self, cycles: float, survival: float = 0.9, confidence: float | None = 0.95) -> float | None:
        """The stress for these cycles, as `life` gives cycles for a stress. None if the data give none."""
        require_probabilities(survival, confidence)
        return self.curve.strength(float(arrays.positive("cycles", cycles)[0]), survival, confidence)

    @cached_property
    def lives(self) -> list[LifeRow]:
        # Below the lowest failure a line may have left the material behind, on a plateau.
        failures = self.stress[~self.runout]
        levels = np.unique(
            self.wanted.stresses or np.sort(failures)[np.unique(diagnostics.levels_of(failures))]
        )
        if len(levels) > _MOST_LEVELS and not self.wanted.stresses:
            levels = np.unique([three_digits(level) for level in np.linspace(levels[0], levels[-1], 7)])
        shares = (0.5, None), (self.wanted.survival, None), (self.wanted.survival, self.wanted.confidence)
        columns = [levels[::-1], *(self.life(levels[::-1], *share) for share in shares)]
        return [LifeRow(*row) for row in np.column_stack(columns).tolist()]

    @cached_property
    def strengths(self) -> list[StrengthRow]:
        failures = self.cycles[~self.runout]
        decades = range(math.ceil(math.log10(failures.min())), math.floor(math.log10(failures.max())) + 1)
        usual = [10.0**decade for decade in decades if 10**decade < 0.9 * (self.base or math.inf)]
        at_base = [self.base] if self.base and self.endurance_limit else []
        survival, confidence = self.wanted.survival, self.wanted.confidence
        return [
            StrengthRow(
                cycles,
                median,
                self.strength(cycles, survival, None),
                self.strength(cycles, survival, confidence),
            )
            for cycles in sorted({*(self.wanted.cycles or usual), *at_base})
            if (median := self.curve.strength_parameter(cycles))
        ]

    def miner_curve(self) -> MinerCurve:
        intercept, slope = self.regression.coefficients.tolist()
        if isinstance(self.curve, Line):
            intercept = float(self.curve.log_life(np.ones(1), 0.5, None)[0])
        limit = self.endurance_limit.value if self.endurance_limit else None
        return MinerCurve(intercept, -slope, limit, self.stress_is, self.ratio)

    def summary(self) -> list[Message]:
        lines = self.curve.formula()
        if self.endurance_limit:
            values = {"limit": self.endurance_limit.value, "base": self.base, "unit": unit_name(self.unit)}
            lines.append(Message("sn.limit_line" if self.curve.shows_limit else "sn.strength_line", values))
        return [
            *lines,
            Message("sn.counts", {"failures": self.n - self.n_censored, "runouts": self.n_censored}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        fields = super().to_json(tr)
        fields["parameters"] = dict.fromkeys(_NAMES.get(self.model, ()), NO_PARAMETER) | fields["parameters"]
        fields |= {
            "stress_is": self.stress_is,
            "stress_unit": self.unit,
            "ratio": self.ratio,
            "mean_stress": self.mean_stress,
            "n_failures": self.n - self.n_censored,
            "log_likelihood": self.curve.log_likelihood,
            "base": self.base,
            "endurance_limit": self.endurance_limit and asdict(self.endurance_limit),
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
        fields |= {
            "middle": {"cycles": middle, "stress": strength and asdict(strength)},
        }
        if self.model == "rfl":  # As its authors give it.
            fields["log_likelihood"] -= fields["n_failures"] * math.log(math.log(10))
        if isinstance(self.curve, Line) and self.model == "e739":
            stress = np.array([row.stress for row in self.lives])
            median, width = self.life(stress, 0.5, None), 10 ** np.minimum(self.curve.band(stress), 30)
            band = np.column_stack([stress, median / width, median * width]).tolist()
            fields |= {
                "r_squared": self.r_squared,
                "lack_of_fit": self.lack_of_fit and asdict(self.lack_of_fit),
                "band": [dict(zip(("stress", "low", "high"), row, strict=True)) for row in band],
            }
        return fields


def require_probabilities(survival: float, confidence: float | None) -> None:
    if not 0 < survival < 1 or not (confidence is None or 0 < confidence < 1):
        raise InputError("survival and confidence must lie between 0 and 1, as in 0.9.")


def specimens_of(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None,
    base: float | None = None,
    unit: str = "MPa",
) -> Specimens:
    require_choice(say("what.unit_of_stress"), unit, QUANTITIES)
    stress, cycles = arrays.positive("stress", stress), arrays.positive("cycles", cycles)
    runout = arrays.flags("runout", runout, len(stress))
    arrays.require_equal_lengths(stress=stress, cycles=cycles, runout=runout)
    return Specimens(
        stress, cycles, runout, None if base is None else float(arrays.positive("base", base)[0]), unit
    )


def fit_sn(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    model: str | None = "lognormal",
    *,
    base: float | None = None,
    names: Sequence[str] | None = None,
    stress_is: str = "unstated",
    ratio: float | None = None,
    material: diagnostics.Material | None = None,
    wanted: Wanted | None = None,
    unit: str = "MPa",
    mean_stress: float | None = None,
) -> SnFit:
    """Fits life against stress. With `model=None` it picks one of MODELS.

    `stress` is in `unit`: "MPa", or "kN" or "N·m" for a force or a moment. `runout` is true for a specimen
    that did not fail. `base` is the run-outs' cycles unless given. `names` are the specimens', for warnings.
    """
    specimens, wanted = specimens_of(stress, cycles, runout, base, unit), wanted or Wanted()
    require_probabilities(wanted.survival, wanted.confidence)
    curve, reason, compared = (fit_curve(specimens, model), None, []) if model else choose_curve(specimens)
    through_failures, failed = Line(specimens, "e739"), ~specimens.runout
    line = diagnostics.line_of(curve, through_failures)
    limit = endurance_limit(curve)
    warnings = [
        *diagnostics.model_warnings(curve, through_failures),
        *diagnostics.specimen_warnings(
            curve, specimens, names or [str(at + 1) for at in range(len(specimens))]
        ),
        *(
            diagnostics.limit_warnings(limit, specimens, ratio, stress_is, material)
            if model != "e739" or not specimens.base
            else ()
        ),
        *diagnostics.extrapolations(specimens, wanted.stresses, wanted.cycles),
    ]
    log_life = np.log10(specimens.cycles[failed])
    return SnFit(
        model=curve.model,
        model_reason=reason,
        n=len(specimens),
        n_censored=int(specimens.runout.sum()),
        parameters=curve.parameters(),
        warnings=tuple(warnings),
        leading=tuple(one for one in warnings if one.key in _LEADING),
        curve=curve,
        regression=line.regression,
        stress=specimens.stress,
        cycles=specimens.cycles,
        runout=specimens.runout,
        r_squared=float(
            1
            - np.var(log_life - through_failures.log_life(specimens.stress[failed], 0.5, None))
            / np.var(log_life)
        ),
        lack_of_fit=diagnostics.lack_of_fit(through_failures),
        endurance_limit=limit,
        compared=compared,
        stress_is=stress_is,
        ratio=ratio,
        wanted=wanted,
        mean_stress=mean_stress,
    )


def endurance_limit(curve: Curve) -> Parameter | None:
    """e739 has not seen the run-outs, and a knee without its second part is only a line."""
    base = curve.specimens.base
    is_blind = curve.model == "e739" or (isinstance(curve, Knee) and not curve.shows_limit)
    return None if base is None or is_blind else curve.strength_parameter(base)
