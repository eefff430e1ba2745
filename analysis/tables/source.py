"""Opening a file of any known form, and listing the tables that it may mean."""

import codecs
import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.tables import binary, exports, rpc
from analysis.tables.cells import is_number
from analysis.tables.columns import Column
from analysis.tables.delimiters import delimiter_of, may_be_one_column
from analysis.tables.grid import DELIMITERS, Grid, Row, blocks_in, text_rows
from analysis.tables.layout import tables_in, turned
from analysis.tables.options import MOST_FILE_BYTES, MOST_LOOSE_BYTES, ReadOptions, refuse_past
from config import InputError
from config.encodings import encoding_of
from config.files import read_bytes
from config.i18n import say

START_BYTES = 128_000
_MTS = re.compile(r"MTS.{0,3}\||(?m:^(Data|Cyclic) (Header|Acquisition)\b)")


@dataclass
class Source:
    """An opened file: its form, and the tables in it."""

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
    # The tables that the file has if it is read on its side, for when `grids` make no sense.
    other_grids: Callable[[], list[Grid]] = field(default=list)
    # Its lines are like "12,5", under no header.
    may_be_one_column: bool = False


def open_source(path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False) -> Source:
    """Open a file, whose form is told from its content, and find its tables.

    Args:
        path: The file.
        columns: Makes no difference, as tables are found by their shape alone.
        options: Gives the encoding and the decimal mark, if the user has stated them.
        whole: Read all of a long plain text, and not only its first `START_BYTES`.

    Raises:
        InputError: The file is missing, empty, too large, damaged, or of no known form.
    """
    start = read_bytes(path, START_BYTES)
    size = path.stat().st_size
    refuse_past(path, size, MOST_FILE_BYTES, say("reader.bytes"))
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets, has_percent = binary.workbook_sheets(path)
        grids = _titled(sheets, tables_in)
        return Source(
            "workbook", grids, has_percent_cells=has_percent, other_grids=lambda: _titled(sheets, turned)
        )
    if rpc.is_rpc(start):
        return Source("rpc", rpc.rpc_grids(path))
    if start.startswith(b"PAR1"):
        return Source("parquet", binary.parquet_grids(path))
    if start.startswith(b"TDSm"):
        return Source("tdms", binary.tdms_grids(path))
    if whole:
        refuse_past(path, size, MOST_LOOSE_BYTES, say("reader.irregular_bytes"))
    is_partial = size > START_BYTES and not whole
    text, encoding = _decoded(path, read_bytes(path) if whole and size > START_BYTES else start, options)
    if is_partial:
        text = text[: text.rfind("\n")]
    try:
        source = _text_source(text, options)
    except csv.Error as error:
        raise InputError(say("reader.not_csv", reason=error).at(path)) from error
    if is_partial and source.form != "text":
        # A machine's export cannot be read in bulk.
        return open_source(path, columns, options, whole=True)
    return replace(source, encoding=encoding, is_partial=is_partial)


def _decoded(path: Path, content: bytes, options: ReadOptions) -> tuple[str, str]:
    encoding = options.encoding or encoding_of(content)
    try:
        text = content.decode(codecs.lookup(encoding).name, errors="replace").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        raise InputError(say("reader.unknown_encoding", encoding=encoding)) from error
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\x00")
    if not text.strip():
        raise InputError(say("reader.empty_file").at(path))
    if "\0" in text[:START_BYTES]:
        raise InputError(say("reader.unknown_form").at(path))
    return text, encoding


def _text_source(text: str, options: ReadOptions) -> Source:
    readers = {
        "LabVIEW Measurement": ("lvm", exports.lvm_grids),
        "HBM_CATMAN": ("catman", exports.catman_grids),
    }
    for mark, (form, read) in readers.items():
        if text.startswith(mark):
            delimiter, decimal, grids = read(text, options.progress)
            return Source(form, grids, delimiter=delimiter, decimal=decimal)
    start = text[: START_BYTES // 4]
    if _MTS.search(start[:3000]):
        delimiter = max(DELIMITERS, key=lambda candidate: _numbers_in(blocks_in(text_rows(start, candidate))))
        grids = blocks_in(text_rows(text, delimiter, options.progress), has_block_titles=True)
        return Source("mts", grids, delimiter=delimiter)
    delimiter = delimiter_of(start, options.decimal)
    rows = list(text_rows(text, delimiter, options.progress))
    return Source(
        "text",
        tables_in(rows),
        delimiter=delimiter,
        other_grids=lambda: turned(rows),
        may_be_one_column=delimiter == "," and not options.decimal and may_be_one_column(start),
    )


def _numbers_in(grids: list[Grid]) -> int:
    """Count the cells that are numbers, less those that are filled with anything else."""
    return sum(
        1 if is_number(cell) else -1 for grid in grids for column in grid.columns for cell in column if cell
    )


def _titled(sheets: dict[str, list[Row]], find: Callable[[list[Row]], list[Grid]]) -> list[Grid]:
    return [replace(grid, title=name) for name, rows in sheets.items() for grid in find(rows) if grid.lines]
