"""A gland packing's laws: kf(q), friction f(q), compression and recovery, and permeability K(q0)."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis import arrays
from analysis.leakage.table import GAS_COLUMNS, gases_of
from analysis.options import number
from analysis.results import Fit, FitError, Parameter, span, warning
from analysis.seals.columns import STRAIN_HEADERS, STRESS_HEADERS
from analysis.seals.gland import decay_per_friction
from analysis.stats.clustered import fit_clustered
from analysis.stats.laws import Polynomial, fit_polynomial, specimen_warnings
from analysis.stats.uncertainty import regression_axes
from analysis.tables import SPECIMEN, Column
from analysis.tables.groups import MATERIAL_WORDS, SERIES
from analysis.tables.words import DIRECTION, is_unloading
from config.arrays import Floats
from config.i18n import Message, Translator
from config.physics.gas import Gas


def _measured(name: str, aliases: str, unit: str = "", bounds: str = "") -> Column:
    return Column(name, aliases, unit, required=False, may_be_empty=True, bounds=bounds)


COLUMNS = (
    SPECIMEN,
    Column(
        "outer",
        "outer diameter|наружный диаметр|внешний диаметр|диаметр камеры|aussendurchmesser",
        "mm",
        positive=True,
        is_condition=True,
    ),
    Column(
        "inner",
        "inner diameter|внутренний диаметр|диаметр штока|диаметр вала|innendurchmesser|spindeldurchmesser",
        "mm",
        positive=True,
        is_condition=True,
    ),
    Column("height", "z|h|высота|высота набивки|höhe|packungshöhe", "mm", positive=True, is_condition=True),
    Column("q", f"q0|gland stress|давление затяжки|brillenpressung|{STRESS_HEADERS}", "MPa", positive=True),
    _measured("q_bottom", "qz|bottom stress|нагрузка на дне|давление на дне|bodenpressung", "MPa"),
    _measured(
        "q_wall", "wall stress|боковое давление|радиальное давление|radialspannung|radialpressung", "MPa"
    ),
    _measured("k", "lateral|коэффициент бокового давления|querdruckbeiwert"),
    _measured("strain", STRAIN_HEADERS, "mm/mm"),
    _measured("p", "pressure|давление|давление среды|давление газа|druck|innendruck|prüfdruck", "MPa"),
    _measured(
        "flow", "leak|leakage|leak rate|утечка|расход|протечка|leckage|leckrate|durchfluss", "m3/s", "<>"
    ),
    DIRECTION,
    *GAS_COLUMNS,
    replace(SERIES, aliases=MATERIAL_WORDS),
)

# By law: its coefficients from the lowest power up, with their units.
_COEFFICIENTS = {
    "kf": {"kf_a": "", "kf_b": "1/MPa", "kf_c": "1/MPa²"},
    "f": {"f_a": "", "f_b": "1/MPa", "f_c": "1/MPa²"},
    "k": {"k_a": "", "k_b": "1/MPa"},
    "loading": dict.fromkeys("ABC", "MPa"),
    "permeability": {"K_a": "", "K_b": "1/MPa"},
}
# By law: the symbols of its y and its x.
_SYMBOLS = {
    "kf": ("kf", "q"),
    "f": ("f", "q"),
    "k": ("k", "q"),
    "loading": ("q", "ε"),
    "permeability": ("−ln K", "q"),
}


@dataclass(frozen=True, kw_only=True)
class PackingFit(Fit):
    """The result of `fit_packing`. `n` counts the rows, and `n_censored` the flows beyond the meter.

    Attributes:
        parameters: The coefficients of the laws, and `recovery_exponent` if there were unloadings.
        laws: The polynomials that could be fitted. "kf", "f" and "k" give those ratios from q in MPa,
            "loading" gives q from the strain, and "permeability" gives −ln K from q, with K in m².
        points: By law, its x, its y, and the side on which a censored y lies: −1 below, +1 above, or 0.
        table: The rows that were fitted, with NaN in the columns that were not given.
    """

    laws: Mapping[str, Polynomial]
    points: Mapping[str, tuple[Floats, Floats, Floats]]
    table: pd.DataFrame

    def summary(self) -> list[Message]:
        """Return each law's formula, and last a sentence on the tested stresses."""
        lines = [law.formula(*_SYMBOLS[name]) for name, law in self.laws.items()]
        exponent = self.parameters.get("recovery_exponent")
        if exponent:
            lines.append(Message("packing.recovery", {"exponent": exponent.value}))
        return [*lines, Message("packing.counts", {"points": self.n, "q": span(self.table["q"])})]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints, which `rigdaq calc` can read back."""
        return super().to_json(tr) | {
            "tested": {"q": [float(self.table["q"].min()), float(self.table["q"].max())]},
            "error_axes": [
                axis
                for name, law in self.laws.items()
                for axis in regression_axes(list(_COEFFICIENTS[name]), law.fitted.regression)
            ],
        }


def fit_packing(
    table: pd.DataFrame, viscosity: float | None = None, lateral: float | None = None
) -> PackingFit:
    """Fit the laws of a gland packing, each from the columns that were measured.

    - kf(q), the lateral ratio times the friction, needs `q_bottom`.
    - k(q), the lateral ratio, needs `k`, or `q_wall` and `q_bottom`. The friction f(q) needs kf and k.
    - The curves of compression and recovery need `strain`.
    - The permeability K(q), by Darcy's law, needs `p` and `flow`.

    Only the recovery uses rows of unloading.

    Args:
        table: A row for each steady point. It needs the diameters `outer` and `inner` and the `height` in mm,
            and the stress `q` under the gland in MPa. It may have `q_bottom`, `q_wall` and `p` in MPa, `k`,
            `strain` in mm/mm and `flow` in m³/s, with NaN where they were not measured; and `specimen`,
            `direction` and `flow_bound` (−1 under the meter's floor, +1 over its range).
        viscosity: The gas's, in Pa·s. None takes that of air.
        lateral: One k for all the rows, in place of the measured ones.

    Returns:
        The fit. Its warnings say what is missing for kf, f, the compression or the permeability.

    Raises:
        FitError: An inner diameter is not less than the outer one, or no law has enough points.
        InputError: A size or a stress q is missing, or not above zero.
    """
    rows = table.reindex(columns=list({*table.columns, *(c.name for c in COLUMNS if c.is_numeric)}))
    for name in ("outer", "inner", "height", "q"):
        arrays.positive(name, rows[name])
    if (rows["inner"] >= rows["outer"]).any():
        raise FitError("packing_sizes")
    is_down = is_unloading(table)
    groups = np.asarray(table["specimen"], str) if "specimen" in table else None
    # On loading, friction takes some of the load away, but never all of it.
    is_plausible = (rows["q_bottom"] > 0) & (rows["q_bottom"] < rows["q"])
    checked = rows.assign(q_bottom=rows["q_bottom"].where(is_plausible))
    laws, points = {}, {}
    for name, (x, y, side) in _points(checked, viscosity or Gas().viscosity, lateral).items():
        used = np.isfinite(x + y) & ~is_down
        degree = len(_COEFFICIENTS[name]) - 1
        specimens = None if groups is None else groups[used]
        with suppress(FitError):
            laws[name] = fit_polynomial(name, x[used], y[used], degree, specimens, side[used])
            points[name] = x[used], y[used], side[used]
    if not laws:
        raise FitError("packing_nothing")
    parameters: dict[str, Parameter] = {}
    for name, law in laws.items():
        parameters |= law.parameters(_COEFFICIENTS[name])
    parameters |= _recovery(rows.assign(specimen=0 if groups is None else groups), is_down)
    warnings = specimen_warnings(*(law.fitted for law in laws.values()))
    implausible = int((rows["q_bottom"].notna() & ~is_plausible & ~is_down).sum())
    if implausible:
        warnings.append(warning("packing_unsound", count=implausible))
    warnings += [
        warning(f"packing_no_{name}") for name in ("kf", "f", "loading", "permeability") if name not in laws
    ]
    censored = int(np.count_nonzero(points["permeability"][2])) if "permeability" in points else 0
    return PackingFit(
        model="polynomial",
        n=len(rows),
        n_censored=censored,
        parameters=parameters,
        warnings=tuple(warnings),
        laws=laws,
        points=points,
        table=rows,
    )


def _points(
    rows: pd.DataFrame, viscosity: float, lateral: float | None
) -> dict[str, tuple[Floats, Floats, Floats]]:
    """Return by law each row's x, y and side of censoring. A row that lacks a value has NaN."""
    outer, inner, height = (rows[name].to_numpy(float) for name in ("outer", "inner", "height"))
    q, bottom, wall = (rows[name].to_numpy(float) for name in ("q", "q_bottom", "q_wall"))
    k, strain, p, flow = (rows[name].to_numpy(float) for name in ("k", "strain", "p", "flow"))
    decay = np.log(q / bottom) / height  # In 1/mm.
    exact = np.zeros(len(q))  # The side of points that are not censored.
    # The wall's stress is read at half the height.
    measured_k = np.where(np.isfinite(k), k, wall / np.sqrt(q * bottom))
    k = np.full(len(q), lateral) if lateral else measured_k
    k = np.where(k > 0, k, np.nan)
    # Darcy's law, in metres and pascals.
    area = math.pi * (outer**2 - inner**2) / 4e6
    flow, p = np.where(flow > 0, flow, np.nan), np.where(p > 0, p, np.nan)
    permeability = flow * viscosity * height / 1000 / (area * p * 1e6)
    return {
        "kf": (q, decay * (outer - inner) / 4, exact),
        "f": (q, decay / decay_per_friction(outer, inner, k), exact),
        "k": (q, np.full(len(q), np.nan) if lateral else k, exact),
        "loading": (np.abs(strain), q, exact),
        "permeability": (q, -np.log(permeability), -np.asarray(rows.get("flow_bound", exact), float)),
    }


def _recovery(rows: pd.DataFrame, is_down: np.ndarray) -> dict[str, Parameter]:
    """Fit the exponent of q/qmax = (ε/εmax)^exponent on unloading from each specimen's greatest load."""
    logs = np.log(rows[["q", "strain"]].abs().replace(0, np.nan).astype(float))
    relative = (logs - logs.groupby(rows["specimen"].to_numpy()).transform("max")).to_numpy()  # type: ignore[attr-defined]
    used = is_down & np.isfinite(relative).all(axis=1) & (relative < 0).all(axis=1)
    if used.sum() < 2:
        return {}
    try:
        fitted = fit_clustered(
            relative[used, :1], relative[used, 1], np.zeros(used.sum(), int), rows["specimen"][used]
        )
        slope = fitted.regression.coefficient(0)
    except FitError:
        slope = Parameter(float(relative[used, 1].sum() / relative[used, 0].sum()))
    # The slope is that of ln ε on ln q, so the exponent is its reciprocal.
    low = 1 / slope.high if slope.high else slope.high
    high = 1 / slope.low if slope.low and slope.low > 0 else None
    return {"recovery_exponent": Parameter(1 / slope.value, low, high)}


def fit_table(
    table: pd.DataFrame,
    model: str | None,
    gas: str | None = None,
    viscosity: str | float | None = None,
    lateral: str | float | None = None,
) -> PackingFit:
    """Fit a table with the columns of `COLUMNS` by `fit_packing`. The only model is "polynomial".

    Unless a viscosity is given, it is that of the gas which the option or the table names, or of air.
    """
    arrays.require_model("packing", model, ("polynomial",))
    gases = gases_of(table, gas, None)
    return fit_packing(
        table,
        number("viscosity", viscosity, "Pa*s") or (gases[0].viscosity if gases else None),
        number("lateral", lateral),
    )
