"""The result of fitting Paris' law."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from analysis.results import Fit, span
from analysis.stats.clustered import Clustered, Components
from analysis.stats.uncertainty import regression_axes
from config.i18n import Message, Translator


@dataclass(frozen=True, kw_only=True)
class CrackFit(Fit):
    """Paris' law, fitted to growth rates.

    Its parameters are `C` in m/cycle for ΔK in MPa·√m, `m`, and `scatter`, the standard deviation of
    lg rate. `n` counts the fitted rates.

    Attributes:
        readings: The columns specimen, cycles and a (mm), after any averaging.
        rates: The fitted rates, with the columns specimen, a (mm), delta_k (MPa·√m) and rate (m/cycle).
        fitted: The regression of lg rate on lg ΔK.
        between_specimens: The scatter parted into that between specimens and that within; None if the
            data cannot part it.
        outside: The rates outside the straight range, in the form of `rates`.
        range_is: Whether that range is the "whole" record, or was "found" or "given".
    """

    readings: pd.DataFrame
    rates: pd.DataFrame
    fitted: Clustered
    between_specimens: Components | None
    outside: pd.DataFrame | None = None
    range_is: str = "whole"

    @property
    def all_rates(self) -> pd.DataFrame:
        """The fitted rates, followed by those outside the straight range."""
        return pd.concat([self.rates, self.outside])

    def summary(self) -> list[Message]:
        """Return the law as a formula, and the range and the counts that it rests on."""
        values = {name: self.parameters[name].value for name in "Cm"}
        counts = {
            "rates": self.n,
            "all": len(self.all_rates),
            "specimens": self.rates["specimen"].nunique(),
            "k": span(self.rates["delta_k"]),
            "measured": span(self.all_rates["delta_k"]),
        }
        return [Message("crack.formula", values), Message(f"crack.counts_{self.range_is}", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit crack --json` prints. `calc fracture` reads it back."""
        fitted, measured = (
            rates["delta_k"].agg(["min", "max"]).tolist() for rates in (self.rates, self.all_rates)
        )
        return super().to_json(tr) | {
            # Calculations warn beyond this, so it is where the law was seen to hold.
            "tested": {"delta_k": fitted},
            "straight_range": {
                "delta_k": fitted,
                "is": self.range_is,
                "measured_delta_k": measured,
                "rates_outside": len(self.all_rates) - self.n,
            },
            "between_specimens": asdict(self.between_specimens) if self.between_specimens else None,
            "error_axes": regression_axes("Cm", self.fitted.regression, 10),
        }
