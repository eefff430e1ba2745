"""Text columns that hold one of a few words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.columns import Column, normal_text
from config import InputError
from config.i18n import joined, say

DIRECTION = Column("direction", "branch|phase|ход|направление|ветвь|richtung", holds="text", required=False)

_DIRECTIONS = {
    "loading": "load|up|нагружение|нагрузка|прямой|belastung|",
    "unloading": "unload|down|разгрузка|обратный|entlastung",
}


def choices(table: pd.DataFrame, column: str, meanings: Mapping[str, str]) -> list[str]:
    """Read a column in which each cell is one of a few words.

    Args:
        table: A table from the reader. If it lacks the column, every cell counts as empty.
        column: The column's name.
        meanings: For each word, its other spellings joined by "|". An empty spelling makes it the default.

    Returns:
        Each row's key of `meanings`.

    Raises:
        InputError: A cell is none of the spellings.
    """
    known = {word: key for key, words in meanings.items() for word in (key, *words.split("|"))}
    cells = table[column] if column in table else pd.Series("", table.index)
    found = {cell: known.get(normal_text(str(cell))) for cell in cells.unique()}
    unknown = [cell for cell, key in found.items() if key is None]
    if unknown:
        line = table.index[int((cells == unknown[0]).to_numpy().argmax())]
        shown = str(unknown[0])[:60]
        allowed = joined(meanings, say("reader.or"))
        raise InputError(say("reader.unknown_word", line=str(line), column=column, cell=shown, words=allowed))
    return [found[cell] or "" for cell in cells]


def direction_named(text: str) -> str | None:
    """Read a wide table's heading as "loading" or "unloading", or None. "Load" alone names a column."""
    word = normal_text(text)
    if word in ("", "load", "нагрузка"):
        return None
    return next((key for key, words in _DIRECTIONS.items() if word in (key, *words.split("|"))), None)


def is_unloading(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the rows whose `direction` is unloading. Raises InputError for a word that is not known."""
    return np.array([word == "unloading" for word in choices(table, DIRECTION.name, _DIRECTIONS)], bool)
