"""Paris' law da/dN = C·ΔK^m, from crack lengths against cycles."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.clustered import Clustered, Components, fit_clustered, variance_components
from analysis.fracture.geometry import Body
from analysis.laws import specimen_warnings
from analysis.levels import varies
from analysis.options import needed, number
from analysis.results import Fit, FitError, raised, span, warning
from analysis.tables import OWN_SPECIMEN, Column
from analysis.uncertainty import regression_axes
from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import Message, Translator

MODELS = ("secant", "polynomial")
COLUMNS = (
    OWN_SPECIMEN,
    Column("cycles", "n|циклы|число циклов|total cycle count", holds="count"),
    Column("a", "l|crack|crack length|длина трещины|полудлина трещины", "mm", positive=True),
)
_POINTS = 7
_FEWEST_RATES = 3


@dataclass(frozen=True, kw_only=True)
class CrackFit(Fit):
    """`n` counts growth rates. `rates` has a specimen, a, delta_k and a rate in m/cycle for each."""

    readings: pd.DataFrame
    rates: pd.DataFrame
    fitted: Clustered
    between_specimens: Components | None

    def summary(self) -> list[Message]:
        values = {name: self.parameters[name].value for name in "Cm"}
        counts = {
            "rates": self.n,
            "specimens": self.rates["specimen"].nunique(),
            "k": span(self.rates["delta_k"]),
        }
        return [Message("crack.formula", values), Message("crack.counts", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            "tested": {"delta_k": self.rates["delta_k"].agg(["min", "max"]).tolist()},
            "between_specimens": self.between_specimens and asdict(self.between_specimens),
            "error_axes": regression_axes("Cm", self.fitted.regression, 10),
        }


def fit_crack(
    specimen: ArrayLike,
    cycles: ArrayLike,
    a: ArrayLike,
    *,
    geometry: str,
    width: float,
    stress_range: float,
    model: str | None = None,
) -> CrackFit:
    """In mm and MPa. For "mt", a is half the crack. For "ct", the stress range is ΔP/(B·W)."""
    arrays.require_model("crack", model, MODELS)
    require_choice("geometry", geometry, ("mt", "ct"))
    columns = {
        "specimen": np.asarray(specimen, str),
        "cycles": arrays.finite("cycles", cycles),
        "a": arrays.positive("a", a),
    }
    arrays.require_equal_lengths(**columns)
    readings, body = (
        pd.DataFrame(columns).sort_values("cycles", kind="stable"),
        Body.of_width(geometry, width),
    )
    if readings["a"].max() >= body.longest:
        raise FitError("crack_too_long", crack=float(readings["a"].max()), longest=body.longest)
    for name in readings["specimen"][readings.duplicated(["specimen", "cycles"])]:
        raise FitError("crack_same_cycles", specimen=name)
    groups = readings.groupby("specimen")
    chosen = model or MODELS[int(len(readings) and groups.size().min() >= _POINTS + _FEWEST_RATES - 1)]
    method = _secant if chosen == "secant" else _seven_point
    found = [
        (name, length, rate / 1000)
        for name, own in groups
        for length, rate in zip(*method(own["cycles"].to_numpy(), own["a"].to_numpy()), strict=True)
    ]
    everything = pd.DataFrame(found, columns=["specimen", "a", "rate"])
    rates = everything[(everything["rate"] > 0) & (everything["a"] < body.longest)]
    if len(rates) < _FEWEST_RATES or not varies(rates["a"].to_numpy()):
        raise FitError("crack_few_rates")
    rates = rates.assign(delta_k=body.intensity(stress_range, rates["a"].to_numpy()))
    design, response = np.vander(np.log10(rates["delta_k"]), 2, True), np.log10(rates["rate"].to_numpy())
    fitted = fit_clustered(design, response, np.zeros(len(rates), int), rates["specimen"])
    m, warnings = fitted.regression.coefficient(1), specimen_warnings(fitted)
    warnings += [warning("crack_not_growing", count=len(everything) - len(rates))] * (
        len(rates) < len(everything)
    )
    if lost := groups.ngroups - everything["specimen"].nunique():
        warnings.append(warning("crack_short_records", count=lost))
    warnings += [] if body.is_covered(rates["a"].to_numpy()) else [warning("factor_beyond")]
    warnings += [] if 1.5 <= m.value <= 8 else [warning("crack_odd_exponent", m=m.value)]
    parameters = {
        "C": raised(fitted.regression.coefficient(0), 10, "m/cycle"),
        "m": m,
        "scatter": fitted.scatter_parameter(""),
    }
    return CrackFit(
        model=chosen,
        model_reason=None if model else Message(f"crack.chose_{chosen}"),
        n=len(rates),
        n_censored=0,
        parameters=parameters,
        warnings=tuple(warnings),
        readings=readings,
        rates=rates,
        fitted=fitted,
        between_specimens=variance_components(
            design, response - design @ fitted.regression.coefficients, rates["specimen"]
        ),
    )


def _secant(cycles: Floats, a: Floats) -> tuple[Floats, Floats]:
    return (a[1:] + a[:-1]) / 2, np.diff(a) / np.diff(cycles)


def _seven_point(cycles: Floats, a: Floats) -> tuple[Floats, Floats]:
    """A parabola through each seven readings gives the length and the rate at the middle one."""
    if len(a) < _POINTS:
        return np.empty(0), np.empty(0)
    windows, lengths = sliding_window_view(cycles, _POINTS), sliding_window_view(a, _POINTS)
    spans = np.ptp(windows, axis=1)
    position = (windows - windows[:, [_POINTS // 2]]) / spans[:, None]
    fitted = np.einsum(
        "ijk,ik->ij", np.linalg.pinv(position[..., None] ** np.arange(3)), lengths - lengths[:, :1]
    )
    return fitted[:, 0] + lengths[:, 0], fitted[:, 1] / spans


def fit_table(
    table: pd.DataFrame, model: str | None, geometry: str | None = None, **options: str
) -> CrackFit:
    if geometry is None:
        raise InputError("Say which specimen it is: --geometry mt (middle crack) or ct (compact).")
    width = needed("width", options.get("width"), "mm")
    stress_range = number("stress_range", options.get("stress_range"), "MPa")
    if stress_range and (geometry == "ct" or "load_range" in options):
        raise InputError(
            "Give either --stress-range, or as a compact specimen needs, --load-range and --thickness."
        )
    if stress_range is None:
        if "load_range" not in options:
            raise InputError("The loading is missing. Add --stress-range, or --load-range and --thickness.")
        stress_range = (
            needed("load_range", options["load_range"], "kN")
            * 1000
            / width
            / needed("thickness", options.get("thickness"), "mm")
        )
    columns = (table[column.name] for column in COLUMNS)
    return fit_crack(*columns, geometry=geometry, width=width, stress_range=stress_range, model=model)
