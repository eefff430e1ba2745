"""Opening a file of any known form, and listing the tables that it may mean."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from analysis.tables import binary, exports
from analysis.tables.cells import is_number
from analysis.tables.columns import Column
from analysis.tables.grid import DELIMITERS, Grid, Row, blocks_in, grid_under, text_rows
from analysis.tables.matching import named_columns
from analysis.tables.options import MOST_FILE_BYTES, MOST_LOOSE_BYTES, ReadOptions, refuse_past
from config import InputError
from config.encodings import encoding_of
from config.files import read_bytes

START_BYTES = 128_000
_HEADER_WITHIN_ROWS = 200
_MTS = re.compile(r"MTS.{0,3}\||(?m:^(Data|Cyclic) (Header|Acquisition)\b)")


@dataclass
class Source:
    # A key of the catalogue's section `form`.
    form: str
    grids: list[Grid]
    encoding: str = ""
    delimiter: str = ""
    # The decimal mark, where the file states it.
    decimal: str | None = None
    # Whether a cell may show 1.5 % and hold 0.015; None if that cannot be told.
    has_percent_cells: bool | None = False
    # Only the start of a long text was read.
    is_partial: bool = False
    # Looks for tables by their numbers alone, should the header not be known.
    other_grids: Callable[[], list[Grid]] = field(default=list)


def open_source(path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False) -> Source:
    start = read_bytes(path, START_BYTES)
    refuse_past(path, size := path.stat().st_size, MOST_FILE_BYTES, "bytes")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets, has_percent = binary.workbook_sheets(path)
        grids = [grid for name, rows in sheets.items() for grid in _sheet_grids(name, rows, columns, options)]
        return Source("workbook", grids, has_percent_cells=has_percent)
    if start.startswith((b"PAR1", b"TDSm")):
        is_parquet = start.startswith(b"PAR1")
        return (
            Source("parquet", binary.parquet_grids(path))
            if is_parquet
            else Source("tdms", binary.tdms_grids(path))
        )
    if whole:
        refuse_past(path, size, MOST_LOOSE_BYTES, "bytes of irregular text")
    is_partial = size > START_BYTES and not whole
    text, encoding = _decoded(path, start if is_partial or size <= START_BYTES else read_bytes(path), options)
    try:
        source = _text_source(text[: text.rfind("\n")] if is_partial else text, columns, options)
    except csv.Error as error:
        raise InputError(f"{path}: is not a text table ({error}). Save it as CSV.") from error
    source.encoding, source.is_partial = encoding, is_partial
    return open_source(path, columns, options, True) if is_partial and source.form != "text" else source


def _decoded(path: Path, content: bytes, options: ReadOptions) -> tuple[str, str]:
    encoding = options.encoding or encoding_of(content)
    try:
        text = content.decode(codecs.lookup(encoding).name, errors="replace").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        raise InputError(
            f'There is no encoding "{encoding}". Use one such as utf-8, cp1251 or cp866.'
        ) from error
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\x00")
    if not text.strip():
        raise InputError(f"{path}: is empty. It needs a header and a row for each result.")
    if "\0" in text[:START_BYTES]:
        raise InputError(f"{path}: is no text, workbook, Parquet or TDMS file. Export it as one of these.")
    return text, encoding


def _text_source(text: str, columns: Sequence[Column], options: ReadOptions) -> Source:
    readers = {
        "LabVIEW Measurement": ("lvm", exports.lvm_grids),
        "HBM_CATMAN": ("catman", exports.catman_grids),
    }
    for mark, (form, read) in readers.items():
        if text.startswith(mark):
            delimiter, decimal, grids = read(text, options.progress)
            return Source(form, grids, delimiter=delimiter, decimal=decimal)
    start = text[: START_BYTES // 4]

    def by_numbers(has_titles: bool = False) -> list[Grid]:
        source.delimiter = max(DELIMITERS, key=lambda own: _regularity(blocks_in(text_rows(start, own))))
        return blocks_in(text_rows(text, source.delimiter, options.progress), has_titles)

    source = Source("mts" if _MTS.search(start[:3000]) else "text", [], other_grids=by_numbers)
    if source.form == "mts":
        source.grids, source.other_grids = by_numbers(has_titles=True), list
    elif found := _best_header({own: text_rows(start, own) for own in DELIMITERS}, columns, options):
        source.delimiter, header = found
        source.grids = [grid_under(header, text_rows(text, source.delimiter, options.progress))]
    return source


def _regularity(grids: list[Grid]) -> int:
    return sum(
        1 if is_number(cell) else -1 for grid in grids for column in grid.columns for cell in column if cell
    )


def _sheet_grids(name: str, rows: list[Row], columns: Sequence[Column], options: ReadOptions) -> list[Grid]:
    found = _best_header({"": rows}, columns, options)
    grids = [grid_under(found[1], rows)] if found else blocks_in(rows)
    for grid in grids:
        grid.title = name
    return grids


def _best_header(
    rows_by_delimiter: dict[str, Iterable[Row]], columns: Sequence[Column], options: ReadOptions
) -> tuple[str, Row] | None:
    """The first row, under any delimiter, that names the most columns."""
    best, most = None, 0
    for delimiter, rows in rows_by_delimiter.items():
        # A title's words, parted by spaces, must not outscore a real header.
        if delimiter == " " and most > 1:
            break
        for row in islice(rows, _HEADER_WITHIN_ROWS):
            if sum(map(is_number, row[1])) * 2 < len(row[1]):
                count = len({match.column.name for match in named_columns(row[1], columns, options).values()})
                best, most = ((delimiter, row), count) if count > most else (best, most)
    return best
