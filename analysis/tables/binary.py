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
from config.i18n import say

_PERCENT_FORMAT = re.compile(
    rb'<(\w+:)?xf [^>]*numFmtId="(9|10)"[^>]*xfId|formatCode="[^"&\\]*%|value-type="percentage"'
)


@contextmanager
def _opening(path: Path, form: str) -> Iterator[None]:
    """Turn a library's failure into an InputError. `form` is "workbook", or the name of the format."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Each library has errors of its own, and a Rust panic is no Exception.
        reason = str(error)[:100]
        if form == "workbook":
            raise InputError(say("reader.bad_workbook", reason=reason).at(path)) from error
        raise InputError(say("reader.bad_file", form=form, reason=reason).at(path)) from error


def workbook_sheets(path: Path) -> tuple[dict[str, list[Row]], bool | None]:
    """Read an XLSX, XLS or ODS file.

    Returns:
        The filled rows of each sheet, by its name; and whether any cell is formatted as per cent, or None
        if that cannot be told.

    Raises:
        InputError: The file is too large, damaged, or has a password.
    """
    from python_calamine import CalamineWorkbook

    refuse_past(path, path.stat().st_size, MOST_LOOSE_BYTES, say("reader.bytes"))
    with _opening(path, "workbook"), path.open("rb") as file:
        has_percent, corrected_copy = None, None
        if file.read(2) == b"PK":
            has_percent, corrected_copy = _scan_archive(path)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(corrected_copy or file)
        sheets = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            _fill_merged(rows, sheet.merged_cell_ranges or ())
            numbered = ((line, trimmed(list(map(_cell, row)))) for line, row in enumerate(rows, 1))
            sheets[name] = [(line, cells) for line, cells in numbered if cells]
    return sheets, has_percent


def _fill_merged(rows: list[list[Any]], ranges: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A cell merged down over several results holds for each. Headers and blank rows stay as they are."""
    for (top, column), (bottom, _) in ranges:
        results = [row for row in rows[top : bottom + 1] if any(map(_is_number, row)) and column < len(row)]
        if results and results[0] is rows[top]:
            for row in results:
                row[column] = rows[top][column]


def _scan_archive(path: Path) -> tuple[bool, io.BytesIO | None]:
    """Check the size of a zipped workbook, and look for formatting that its library drops.

    Returns:
        Whether it has cells in per cent; and, if it has raised digits, a copy to read in its place.
    """
    with zipfile.ZipFile(path) as archive:
        unpacked_size = sum(entry.file_size for entry in archive.infolist())
        refuse_past(path, unpacked_size, MOST_LOOSE_BYTES, say("reader.unpacked_bytes"))
        has_percent = False
        changed = {}
        for name in archive.namelist():
            if not name.endswith(".xml"):
                continue
            xml = archive.read(name)
            if name.endswith(("xl/styles.xml", "content.xml")) and _PERCENT_FORMAT.search(xml):
                has_percent = True
            refuse_past(path, _cells_spanned(xml), MOST_LOOSE_CELLS, say("reader.cells"))
            raised = with_raised_digits(xml)
            if raised != xml:
                changed[name] = raised
        return has_percent, (_copy_with(archive, changed) if changed else None)


def _copy_with(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> io.BytesIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in archive.namelist():
            written.writestr(name, changed.get(name) or archive.read(name))
    copy.seek(0)
    return copy


def _cells_spanned(xml: bytes) -> int:
    """Count the cells that the library would make: it fills in all up to the farthest one with a value."""
    places = re.findall(
        rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*[^/]>|<c r="([A-Z]{1,3})(\d+)">', xml
    )
    if places:
        letters = max((first or second for first, _, second, _ in places), key=lambda name: (len(name), name))
        width = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
        return int(width * max(int(first or second) for _, first, _, second in places))
    return _ods_cells_spanned(xml)


def _ods_cells_spanned(xml: bytes) -> int:
    """An ODS file gives no cell's address, but says how often each row and cell repeats."""
    width = height = rows_passed = 0
    for row in xml.split(b"<table:table-row")[1:]:
        head = row[: row.find(b">")]
        repeated = re.search(rb'rows-repeated="(\d+)"', head)
        rows_passed += int(repeated[1]) if repeated else 1
        if (last := row.rfind(b"value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            repeats = sum(int(count) - 1 for count in re.findall(rb'columns-repeated="(\d+)"', filled))
            width = max(width, filled.count(b"<table:table-cell") + repeats)
            height = rows_passed
        if b"</table:table>" in row:
            rows_passed = 0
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
    """Read the one table of a Parquet file. Raises InputError if it is too large or damaged."""
    import pyarrow.parquet

    with _opening(path, "Parquet"), pyarrow.parquet.ParquetFile(path) as file:
        refuse_past(path, file.metadata.num_rows * file.metadata.num_columns, MOST_CELLS, say("reader.cells"))
        frame = file.read().to_pandas()
        frame = frame.reset_index(drop=frame.index.names == [None])
    columns: list[Any] = []
    for _, column in frame.items():
        if column.dtype.kind in "iuf":
            columns.append(column.to_numpy(float, na_value=np.nan))
        else:
            columns.append(column.astype(object).where(column.notna(), "").map(str).tolist())
    return [Grid(list(map(str, frame)), [""] * len(columns), columns=columns, lines=range(1, len(frame) + 1))]


def tdms_grids(path: Path) -> list[Grid]:
    """Read a TDMS file, with a table for each group's channels of one length.

    Raises:
        InputError: The file is too large or damaged.
    """
    from nptdms import TdmsFile

    grids = []
    with _opening(path, "TDMS"), TdmsFile.open(path) as file:
        cell_count = sum(len(channel) for group in file.groups() for channel in group.channels())
        refuse_past(path, cell_count, MOST_CELLS, say("reader.cells"))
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
