"""Text columns that hold one of a few words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.columns import Column, normal_text
from config import InputError

DIRECTION = Column("direction", "branch|phase|ход|направление|ветвь|richtung", holds="text", required=False)

_DIRECTIONS = {
    "loading": "load|up|нагружение|нагрузка|прямой|belastung|",
    "unloading": "unload|down|разгрузка|обратный|entlastung",
}


def choices(table: pd.DataFrame, column: str, meanings: Mapping[str, str]) -> list[str]:
    """Each row's key of `meanings`, whose values are its other spellings, parted by "|"."""
    known = {word: key for key, words in meanings.items() for word in (key, *words.split("|"))}
    cells = table[column] if column in table else pd.Series("", table.index)
    found = {cell: known.get(normal_text(str(cell))) for cell in cells.unique()}
    for cell in (cell for cell, key in found.items() if key is None):
        line = table.index[int((cells == cell).to_numpy().argmax())]
        raise InputError(
            f'line {line}, column "{column}": "{str(cell)[:60]}" is not known. Write {" or ".join(meanings)}.'
        )
    return [found[cell] or "" for cell in cells]


def direction_named(text: str) -> str | None:
    """Of a heading in a wide table. "Load" alone names a column there."""
    word = normal_text(text)
    if word in ("", "load", "нагрузка"):
        return None
    return next((key for key, words in _DIRECTIONS.items() if word in (key, *words.split("|"))), None)


def is_unloading(table: pd.DataFrame) -> NDArray[np.bool_]:
    return np.array([word == "unloading" for word in choices(table, DIRECTION.name, _DIRECTIONS)], bool)
