"""Workbooks, Parquet and TDMS, through their libraries. Sizes are checked before anything is unpacked."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from analysis.tables.cells import Number
from analysis.tables.exports import add_implied_time
from analysis.tables.grid import Grid, Row, trimmed
from analysis.tables.options import MOST_CELLS, MOST_LOOSE_BYTES, MOST_LOOSE_CELLS, refuse_past
from analysis.tables.raised_text import with_raised_digits
from config import InputError

_PERCENT_FORMAT = re.compile(
    rb'<(\w+:)?xf [^>]*numFmtId="(9|10)"[^>]*xfId|formatCode="[^"&\\]*%|value-type="percentage"'
)


@contextmanager
def _opening(path: Path, what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Each library has errors of its own, and a Rust panic is no Exception.
        raise InputError(
            f"{path}: cannot be read as {what} ({str(error)[:100]}). Save it again, without a password."
        ) from error


def workbook_sheets(path: Path) -> tuple[dict[str, list[Row]], bool | None]:
    """Its sheets, and whether any cell is formatted as per cent; None if that cannot be told."""
    from python_calamine import CalamineWorkbook

    refuse_past(path, path.stat().st_size, MOST_LOOSE_BYTES, "bytes")
    with _opening(path, "a workbook"), path.open("rb") as file:
        has_percent, mended = _look_into(path) if file.read(2) == b"PK" else (None, None)
        file.seek(0)
        book, sheets = CalamineWorkbook.from_filelike(mended or file), {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            _fill_merged(rows, sheet.merged_cell_ranges or ())
            cells = ((line, trimmed(list(map(_cell, row)))) for line, row in enumerate(rows, 1))
            sheets[name] = [row for row in cells if row[1]]
    return sheets, has_percent


def _fill_merged(rows: list[list[Any]], ranges: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A cell merged down over several results holds for each. Headers and blank rows stay as they are."""
    for (top, column), (bottom, _) in ranges:
        results = [row for row in rows[top : bottom + 1] if any(map(_is_number, row)) and column < len(row)]
        if results and results[0] is rows[top]:
            for row in results:
                row[column] = rows[top][column]


def _look_into(path: Path) -> tuple[bool, io.BytesIO | None]:
    """Whether it has cells in per cent, and a copy to read instead if it has raised digits."""
    with zipfile.ZipFile(path) as archive:
        refuse_past(
            path, sum(entry.file_size for entry in archive.infolist()), MOST_LOOSE_BYTES, "bytes unpacked"
        )
        has_percent, changed = False, {}
        for name in (name for name in archive.namelist() if name.endswith(".xml")):
            xml = archive.read(name)
            has_percent |= name.endswith(("xl/styles.xml", "content.xml")) and bool(
                _PERCENT_FORMAT.search(xml)
            )
            refuse_past(path, _cells_spanned(xml), MOST_LOOSE_CELLS, "cells")
            if (raised := with_raised_digits(xml)) != xml:
                changed[name] = raised
        return has_percent, _copy_with(archive, changed) if changed else None


def _copy_with(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> io.BytesIO:
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
        for name in archive.namelist():
            written.writestr(name, changed.get(name) or archive.read(name))
    copy.seek(0)
    return copy


def _cells_spanned(xml: bytes) -> int:
    """One cell in a far corner makes the library fill in all that lies between."""
    places = re.findall(
        rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*[^/]>|<c r="([A-Z]{1,3})(\d+)">', xml
    )
    if places:
        letters = max((first or second for first, _, second, _ in places), key=lambda name: (len(name), name))
        width = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
        return int(width * max(int(first or second) for _, first, _, second in places))
    width = height = passed = 0
    for row in xml.split(b"<table:table-row")[1:]:
        head = row[: row.find(b">")]
        passed += int(found[1]) if (found := re.search(rb'rows-repeated="(\d+)"', head)) else 1
        if (last := row.rfind(b"value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            repeats = sum(int(count) - 1 for count in re.findall(rb'columns-repeated="(\d+)"', filled))
            width, height = max(width, filled.count(b"<table:table-cell") + repeats), passed
        passed *= b"</table:table>" not in row
    return width * height


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: object) -> str:
    if _is_number(value):
        return Number(value)
    if hasattr(value, "total_seconds"):  # A duration. The exponent keeps its point from being doubted.
        return f"{value.total_seconds() / 3600:.12e} h"
    return str(value).strip()


def parquet_grids(path: Path) -> list[Grid]:
    import pyarrow.parquet

    with _opening(path, "Parquet"), pyarrow.parquet.ParquetFile(path) as file:
        refuse_past(path, file.metadata.num_rows * file.metadata.num_columns, MOST_CELLS, "cells")
        frame = file.read().to_pandas()
        frame = frame.reset_index(drop=frame.index.names == [None])
    columns = [
        column.to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "iuf"
        else column.astype(object).where(column.notna(), "").map(str).tolist()
        for _, column in frame.items()
    ]
    return [Grid(list(map(str, frame)), [""] * len(columns), columns=columns, lines=range(1, len(frame) + 1))]


def tdms_grids(path: Path) -> list[Grid]:
    """A table for each group's channels of one length."""
    from nptdms import TdmsFile

    grids = []
    with _opening(path, "TDMS"), TdmsFile.open(path) as file:
        refuse_past(
            path, sum(len(own) for group in file.groups() for own in group.channels()), MOST_CELLS, "cells"
        )
        for group in file.groups():
            for length in dict.fromkeys(filter(None, map(len, group.channels()))):
                channels = [channel for channel in group.channels() if len(channel) == length]
                arrays = (channel[:] for channel in channels)
                grid = Grid(
                    [channel.name for channel in channels],
                    [str(channel.properties.get("unit_string", "")) for channel in channels],
                    title=group.name,
                    columns=[
                        x.astype(float) if x.dtype.kind in "biuf" else list(map(str, x)) for x in arrays
                    ],
                    lines=range(1, length + 1),
                )
                with suppress(KeyError):
                    if len({channel.properties["wf_increment"] for channel in channels}) == 1:
                        add_implied_time(grid, channels[0].time_track())
                grids.append(grid)
    return grids
