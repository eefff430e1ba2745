"""Long, regular text tables, read by pandas. Whatever is irregular is left to be read cell by cell."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.tables.cells import decimal_marks
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions

# In one go pandas uses all processors, but cannot tell how far it has got.
_AT_ONCE_BYTES, _PIECE_ROWS = 500 * 10**6, 10**6


def read_whole(
    path: Path, start: Grid, encoding: str, delimiter: str, holds: Mapping[int, str], options: ReadOptions
) -> Grid | None:
    """Read all rows of a long text table whose first lines have been understood.

    Args:
        path: The file.
        start: The table in its first lines.
        encoding: The file's encoding.
        delimiter: What separates its columns.
        holds: The wanted columns by their index, each as "text", "count", "number", or "sparse" for numbers
            with blanks among them.
        options: Gives the decimal mark, if the user has stated it, and is told the progress.

    Returns:
        The whole table, in which the columns that were not wanted are None. None if the file is irregular,
        and must be read cell by cell.
    """
    cells = [cell for at, kind in holds.items() if kind != "text" for cell in start.columns[at]]
    marks = {options.decimal} if options.decimal else decimal_marks(cells)
    if not marks:
        marks = {"."}
    if len(marks) > 1 or start.overfull or not start.lines or marks == {delimiter}:
        return None
    settings = {
        "sep": r"\s+" if delimiter.startswith(" ") else delimiter,
        "decimal": marks.pop(),
        "encoding": encoding,
        "skiprows": start.lines[0] - 1,
        "header": None,
        "dtype": {at: str if kind == "text" else float for at, kind in holds.items() if kind != "count"},
        "keep_default_na": False,
        "na_values": [""],
    }
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = _frame(path, settings, options)
    except ValueError:
        return None
    if not _is_regular(frame, len(start.header), holds):
        return None
    columns: list[Any] = [None] * len(start.header)
    for at, kind in holds.items():
        if kind == "text":
            columns[at] = frame[at].fillna("").str.strip()
        else:
            columns[at] = frame[at].to_numpy(float)
            # pandas guards the array for the frame's sake, but the frame ends here.
            columns[at].flags.writeable = True
    return replace(start, columns=columns, lines=range(start.lines[0], start.lines[0] + len(frame)))


def _frame(path: Path, settings: dict[str, Any], options: ReadOptions) -> pd.DataFrame:
    size = path.stat().st_size
    if size <= _AT_ONCE_BYTES:
        options.progress(0.1)
        return pd.DataFrame(pd.read_csv(path, compression=None, **settings), copy=False)
    pieces = []
    with path.open("rb") as file:
        for piece in pd.read_csv(file, chunksize=_PIECE_ROWS, **settings):
            pieces.append(piece)
            options.progress(file.tell() / size)
    return pd.concat(pieces, ignore_index=True)


def _is_regular(frame: pd.DataFrame, width: int, holds: Mapping[int, str]) -> bool:
    """Whether pandas read what was expected. A count must be whole, as 90.433 cycles may mean thousands."""
    return (
        all(at in frame for at in holds)
        and all(frame[at].isna().all() for at in frame.columns[width:])
        and all(frame[at].dtype.kind == "i" for at, kind in holds.items() if kind == "count")
        and not any(frame[at].hasnans for at, kind in holds.items() if kind == "number")
    )
