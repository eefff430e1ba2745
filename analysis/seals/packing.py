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

_NAMES = {
    "kf": {"kf_a": "", "kf_b": "1/MPa", "kf_c": "1/MPa²"},
    "f": {"f_a": "", "f_b": "1/MPa", "f_c": "1/MPa²"},
    "k": {"k_a": "", "k_b": "1/MPa"},
    "loading": dict.fromkeys("ABC", "MPa"),
    "permeability": {"K_a": "", "K_b": "1/MPa"},
}
_SYMBOLS = {
    "kf": ("kf", "q"),
    "f": ("f", "q"),
    "k": ("k", "q"),
    "loading": ("q", "ε"),
    "permeability": ("−ln K", "q"),
}


@dataclass(frozen=True, kw_only=True)
class PackingFit(Fit):
    laws: Mapping[str, Polynomial]
    # By law: x, y and the side on which a censored y lies.
    points: Mapping[str, tuple[Floats, Floats, Floats]]
    table: pd.DataFrame

    def summary(self) -> list[Message]:
        lines = [law.formula(*_SYMBOLS[name]) for name, law in self.laws.items()]
        if exponent := self.parameters.get("recovery_exponent"):
            lines.append(Message("packing.recovery", {"exponent": exponent.value}))
        return [*lines, Message("packing.counts", {"points": self.n, "q": span(self.table["q"])})]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            "tested": {"q": [float(self.table["q"].min()), float(self.table["q"].max())]},
            "error_axes": [
                axis
                for name, law in self.laws.items()
                for axis in regression_axes(list(_NAMES[name]), law.fitted.regression)
            ],
        }


def fit_packing(
    table: pd.DataFrame, viscosity: float | None = None, lateral: float | None = None
) -> PackingFit:
    """`table` has the columns of `COLUMNS`, in their units. `viscosity` is in Pa·s, or air's."""
    rows = table.reindex(columns=list({*table.columns, *(c.name for c in COLUMNS if c.is_numeric)}))
    for name in ("outer", "inner", "height", "q"):
        arrays.positive(name, rows[name])
    if (rows["inner"] >= rows["outer"]).any():
        raise FitError("packing_sizes")
    is_down, groups = is_unloading(table), np.asarray(table["specimen"], str) if "specimen" in table else None
    # Friction only takes load away on the way up, and leaves more than nothing.
    is_sound = (rows["q_bottom"] > 0) & (rows["q_bottom"] < rows["q"])
    laws, points = {}, {}
    for name, (x, y, side) in _points(
        rows.assign(q_bottom=rows["q_bottom"].where(is_sound)), viscosity or Gas().viscosity, lateral
    ).items():
        used = np.isfinite(x + y) & ~is_down
        with suppress(FitError):
            laws[name] = fit_polynomial(
                name,
                x[used],
                y[used],
                len(_NAMES[name]) - 1,
                None if groups is None else groups[used],
                side[used],
            )
            points[name] = x[used], y[used], side[used]
    if not laws:
        raise FitError("packing_nothing")
    parameters = {
        key: value for name, law in laws.items() for key, value in law.parameters(_NAMES[name]).items()
    }
    parameters |= _recovery(rows.assign(specimen=0 if groups is None else groups), is_down)
    warnings = specimen_warnings(*(law.fitted for law in laws.values()))
    if unsound := int((rows["q_bottom"].notna() & ~is_sound & ~is_down).sum()):
        warnings.append(warning("packing_unsound", count=unsound))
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
    outer, inner, height, q, bottom, wall, k, strain, p, flow = (
        rows[c.name].to_numpy(float) for c in COLUMNS if c.is_numeric
    )
    decay, exact = np.log(q / bottom) / height, np.zeros(len(q))
    # The wall's stress is read at half the height.
    k = np.full(len(q), lateral) if lateral else np.where(np.isfinite(k), k, wall / np.sqrt(q * bottom))
    k = np.where(k > 0, k, np.nan)
    area = math.pi * (outer**2 - inner**2) / 4e6
    permeability = (
        np.where(flow > 0, flow, np.nan)
        * viscosity
        * height
        / 1000
        / (area * np.where(p > 0, p, np.nan) * 1e6)
    )
    return {
        "kf": (q, decay * (outer - inner) / 4, exact),
        "f": (q, decay / decay_per_friction(outer, inner, k), exact),
        "k": (q, np.full(len(q), np.nan) if lateral else k, exact),
        "loading": (np.abs(strain), q, exact),
        "permeability": (q, -np.log(permeability), -np.asarray(rows.get("flow_bound", exact), float)),
    }


def _recovery(rows: pd.DataFrame, is_down: np.ndarray) -> dict[str, Parameter]:
    """q/qmax = (ε/εmax)^exponent, from each specimen's greatest load."""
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
    return {
        "recovery_exponent": Parameter(
            1 / slope.value,
            slope.high and 1 / slope.high,
            1 / slope.low if slope.low and slope.low > 0 else None,
        )
    }


def fit_table(
    table: pd.DataFrame,
    model: str | None,
    gas: str | None = None,
    viscosity: str | None = None,
    lateral: str | None = None,
) -> PackingFit:
    arrays.require_model("packing", model, ("polynomial",))
    gases = gases_of(table, gas, None)
    return fit_packing(
        table,
        number("viscosity", viscosity, "Pa*s") or (gases[0].viscosity if gases else None),
        number("lateral", lateral),
    )
