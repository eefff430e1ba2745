"""Archard's law: the worn volume is k × the normal force × the sliding distance."""

import numpy as np
import pandas as pd
from scipy import stats

from analysis.kind import FitKind
from analysis.options import Number
from analysis.results import Fit, FitError, Parameter, scaled, warning
from analysis.tables import SPECIMEN, Column
from config import require_choice
from config.i18n import Wordings, say

# Rates that differ by more than this factor are hardly of one mechanism of wear.
_GREATEST_SPREAD = 3.0

MESSAGES: Wordings = {
    "wear.title": {"en": "Sliding wear", "ru": "Износ при скольжении"},
    "wear.method": {
        "en": "V = k · F · s. k is the geometric mean of the specimens' rates, with Student's interval.",
        "ru": "V = k · F · s. k — среднее геометрическое по образцам, с интервалом по Стьюденту.",
    },
    "wear.hardness": {"en": "the pin's hardness, to give K.", "ru": "твёрдость пальца, для расчёта K."},
    "wear_parameter.k": {"en": "Specific wear rate", "ru": "Удельный износ"},
    "wear_parameter.K": {"en": "Wear coefficient", "ru": "Коэффициент износа"},
    "wear_column.force": {"en": "Normal force", "ru": "Нормальная сила"},
    "wear_column.distance": {"en": "Sliding distance", "ru": "Путь трения"},
    "wear_column.volume": {"en": "Worn volume", "ru": "Объём износа"},
    "unit.m": {"en": "m", "ru": "м"},
    "unit.mm3": {"en": "mm³", "ru": "мм³"},
    "unit.mm3/(N*m)": {"en": "mm³/(N·m)", "ru": "мм³/(Н·м)"},
    "refusal.wear_too_few": {
        "en": "A wear rate needs two specimens, and the data has {count} {count:specimen|specimens}.",
        "ru": "Для расчёта износа нужны два образца, а в данных {count} {count:образец|образца|образцов}.",
    },
    "warning.wear_spread": {
        "en": "The specimens' rates differ by a factor of {factor}. The mechanism of wear may have changed.",
        "ru": "Удельный износ образцов различается в {factor} раза. Возможно, сменился вид изнашивания.",
    },
}


def fit_wear(table: pd.DataFrame, model: str | None, hardness: float | None = None) -> Fit:
    """Fit k in mm³/(N·m). With the hardness in MPa, also Archard's dimensionless K."""
    require_choice(say("what.model", kind="wear"), model or "archard", ["archard"])
    if len(table) < 2:
        raise FitError("wear_too_few", count=len(table))
    logs = np.log(table["volume"] / (table["force"] * table["distance"]))
    margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    value, low, high = np.exp([logs.mean(), logs.mean() - margin, logs.mean() + margin]).tolist()
    parameters = {"k": Parameter(value, low, high, "mm3/(N*m)")}
    if hardness is not None:
        # mm³/(N·m) × N/mm² is mm/m.
        parameters["K"] = scaled(parameters["k"], hardness / 1000)
    spread = float(np.exp(logs.max() - logs.min()))
    warnings = (warning("wear_spread", factor=spread),) if spread > _GREATEST_SPREAD else ()
    return Fit(model="archard", n=len(table), n_censored=0, parameters=parameters, warnings=warnings)


WEAR_FIT = FitKind(
    name="wear",
    columns=(
        SPECIMEN,
        Column("force", "normal force|нормальная сила", "N", positive=True),
        Column("distance", "sliding distance|путь трения", "m", positive=True),
        Column("volume", "worn volume|объём износа", "mm3", positive=True),
    ),
    fit_table=fit_wear,
    options=(Number("hardness", unit="MPa", help="wear.hardness"),),
    messages=MESSAGES,
)
