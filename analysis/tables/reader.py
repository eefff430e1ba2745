"""From a file to a table in the fit's own units. What is doubtful is asked about, never guessed.

1. source.py opens the file, and finds its tables by their shape. Each is a `Grid` of cells.
   Formats: binary, exports, rpc, bulk. Shape: delimiters, layout, headers.
2. meaning.py picks the table, and pairs its headers with the fit's columns. Each pair is a `Match`.
   Headers: matching, columns, vocabulary. Conditions outside the columns: wide, titles, conditions.
3. values.py reads the cells as numbers in the fit's units.
   Cells: cells, moments, floor. Rows: typed_once, timing, selection.
4. doubts.py, plausibility.py and groups.py check whether the result can be believed.

The steps record what they did in a `Reading`, and origin.py words the rest for the `Dataset`.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.tables import doubts, groups, timing, typed_once
from analysis.tables.columns import EXCLUDED, Column, Match
from analysis.tables.dataset import Dataset, merged
from analysis.tables.grid import Grid
from analysis.tables.meaning import chosen_grids as chosen_grids
from analysis.tables.meaning import find_understood, usable_tables
from analysis.tables.options import ReadOptions
from analysis.tables.origin import columns_used
from analysis.tables.origin import describe as describe
from analysis.tables.plausibility import check_assumed_units
from analysis.tables.questions import NoSuchRowsError
from analysis.tables.reading import Reading
from analysis.tables.selection import by_name, select_cells, select_rows
from analysis.tables.source import Source, open_source
from analysis.tables.values import read_columns
from config import InputError, require_choice
from config.i18n import say

_SIMULATED = Column("simulated", holds="flag", required=False)
ALL_SHEETS = "all"


def read_table(
    path: Path, columns: Sequence[Column], decimal: str | None = None, options: ReadOptions | None = None
) -> Dataset:
    """Read a fit's table from a file.

    Args:
        path: A text table, a workbook, or a Parquet, TDMS, RPC III, LVM, catman or MTS file.
        columns: What the fit wants.
        decimal: "." or ",", for files whose numbers do not show which they use. It overrides that of
            `options`.
        options: What else the user has said about the file.

    Returns:
        The table in the names and units of `columns`, with how it was read and what is in doubt.

    Raises:
        InputError: The file cannot be read for these columns. The message names the place and the remedy. It
            is a QuestionError if the file can be read in more than one way.
    """
    options = options or ReadOptions()
    options = replace(options, decimal=decimal or options.decimal)
    if options.sheet == ALL_SHEETS:
        return _read_all_sheets(path, columns, options)
    columns = [*columns, _SIMULATED, EXCLUDED]
    for name in (*options.headers, *options.units, *options.constants):
        require_choice(say("what.column"), name, [column.name for column in columns])
    source, found = find_understood(path, columns, options)
    grid, matches, reading = found.grid, found.matches, found.reading
    reading.options = replace(reading.options, decimal=options.decimal or source.decimal)
    if grid.skipped_lines:
        reading.warn("lines_skipped", lines=typed_once.line_numbers(sorted(grid.skipped_lines)))
    reading.warnings += doubts.check_scales(path, matches.values(), source.has_percent_cells, options)
    reading.warnings += doubts.units_in_caption(grid.caption, matches.values())
    reading.warnings += doubts.headers_in_part(grid, matches)
    table = _table(grid, matches, columns, reading)
    for column in columns:
        if column.named_by_file and column.name not in table:
            names = pd.Index([grid.title if options.sheet and grid.title else path.stem])
            table[column.name] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), names)
    is_marked = _SIMULATED.name in table and bool(table.pop(_SIMULATED.name).any())
    used = columns_used(grid, matches, options.constants, reading)
    return Dataset(
        table=table,
        title=path.name,
        find_digest=partial(_digest, path),
        simulated=is_marked or bool(re.match(r"simulated(\W|_|$)", path.name, re.I)),
        origin=(describe(path, source, grid), *used, *reading.origin),
        warnings=tuple(reading.warnings),
        headers={name: match.header for name, match in reading.matches.items()},
    )


def _table(
    grid: Grid, matches: dict[int, Match], columns: Sequence[Column], reading: Reading
) -> pd.DataFrame:
    """Turn the cells of a recognised table into the values of the rows that are wanted."""
    if len(grid.lines):
        grid = typed_once.without_unused_rows(grid, matches, reading)
    _require_rows(len(grid.lines), reading)
    grid = typed_once.with_conditions_filled(grid, matches, reading)
    grid, wanted = select_cells(grid, matches, reading)
    grid, read_matches = timing.with_dates_joined(grid, matches, reading)
    reading.matches = {match.column.name: match for match in read_matches.values()}
    values, has_value = read_columns(reading.path, grid, read_matches, columns, reading.options, reading)
    written_as = values.pop(timing.WRITTEN_AS, "numbers")
    arrays = {name: getattr(column_values, "array", column_values) for name, column_values in values.items()}
    table = pd.DataFrame(arrays, pd.Index(grid.lines, name="line"), copy=False)
    unused = groups.unused_columns(grid, matches, columns)
    if unused:
        table = table.assign(**unused)
    if not has_value.all():
        table = table[has_value]
        reading.warn("rows_without_value", count=int((~has_value).sum()))
    _require_rows(len(table), reading)
    check_assumed_units(table, reading)
    if "time" in reading.matches and any(column.named_by_file for column in columns):
        if "specimen" not in table:
            table = timing.with_specimens_numbered(table, reading)
        table = timing.from_own_start(table, written_as, reading)
    for column in columns:
        if column.finish and column.name in table:
            table = column.finish(table, reading)
    table = select_rows(table, wanted, columns, reading)
    reading.warnings += doubts.fractional_counts(table, read_matches.values(), reading.options)
    reading.warnings += doubts.flattened_powers(table, read_matches.values())
    table = groups.point_out_unused(table, list(unused), columns, reading)
    return groups.pooled(table, columns, reading)


def _require_rows(count: int, reading: Reading) -> None:
    if not count:
        raise InputError(say("reader.no_rows").at(reading.path))


def read_tables(
    paths: Sequence[Path], columns: Sequence[Column], options_for: Callable[[Path], ReadOptions]
) -> list[Dataset]:
    """Read each file as `read_table` does, with the options that `options_for` gives for it.

    A file in which --where finds no rows is left out. Only if all are is that error raised.
    """
    return _each_with_rows([partial(read_table, path, columns, options=options_for(path)) for path in paths])


def _each_with_rows(readers: Sequence[Callable[[], Dataset]]) -> list[Dataset]:
    datasets, refusals = [], []
    for read in readers:
        try:
            datasets.append(read())
        except NoSuchRowsError as error:
            refusals.append(error)
    if not datasets:
        raise refusals[0]
    return datasets


def _read_all_sheets(path: Path, columns: Sequence[Column], options: ReadOptions) -> Dataset:
    """Read each usable table as if it were a file of its own, and merge them."""
    options = replace(options, sheet=None)
    usable = usable_tables(path, open_source(path, columns, options, whole=True), columns, options)
    titles = [table.grid.title for table in usable.values()]
    sheets = titles if len(set(titles)) == len(titles) and all(titles) else list(map(str, usable))

    def read_sheet(sheet: str) -> Dataset:
        return replace(read_table(path, columns, options=replace(options, sheet=sheet)), title=sheet)

    whole = merged(_each_with_rows([partial(read_sheet, sheet) for sheet in sheets]))
    return replace(whole, title=path.name, find_digest=partial(_digest, path))


def narrowed(dataset: Dataset, columns: Sequence[Column], options: ReadOptions) -> Dataset:
    """Apply --where and --pool to a table that came from no file, such as a campaign's.

    Raises:
        InputError: They name no column of the table, or --where leaves no rows.
    """
    reading = Reading(Path(dataset.title), options)
    table = select_rows(dataset.table, by_name(options.where), columns, reading)
    table = groups.pooled(table, columns, reading)
    origin = (*dataset.origin, *reading.origin)
    warnings = (*dataset.warnings, *reading.warnings)
    return replace(dataset, table=table, origin=origin, warnings=warnings)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_table(
    path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False
) -> tuple[Source, Grid, dict[int, Match]]:
    """Find a table as `meaning.find_understood` does, without reading its values.

    Returns:
        The opened file, its table with these columns as cells, and the matches by column index.
    """
    source, found = find_understood(path, columns, options, whole)
    return source, found.grid, found.matches
