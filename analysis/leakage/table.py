"""The table of a leak campaign: a row for each steady point."""

import numpy as np
import pandas as pd

from analysis.leakage.power import LEAK_UNIT, TIGHT, LeakFit, fit_leak
from analysis.tables import SPECIMEN, Column
from config import InputError
from config.units import parse_quantity

COLUMNS = (
    SPECIMEN,
    Column("q", "stress|gasket stress|contact stress|удельная нагрузка", "MPa", positive=True),
    Column("p", "pressure|давление|давление среды", "MPa", positive=True),
    Column("b", "width|contact width|ширина|ширина контакта", "mm", positive=True),
    Column("leak", "w|leakage|leak rate|утечка|удельная утечка", LEAK_UNIT, positive=True, bounds="<>"),
)


def fit_table(table: pd.DataFrame, model: str | None, criterion: str | None = None) -> LeakFit:
    try:
        tight = TIGHT if criterion is None else parse_quantity(criterion, LEAK_UNIT)
    except InputError as error:
        raise InputError(f"--criterion: {error}") from error
    side = np.asarray(table.get("leak_bound", np.zeros(len(table))))
    return fit_leak(
        table["q"],
        table["p"],
        table["b"],
        table["leak"],
        under_floor=side < 0,
        over_range=side > 0,
        specimen=table.get("specimen"),
        criterion=tight,
        model=model,
    )
