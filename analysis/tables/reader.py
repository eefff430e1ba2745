"""From a file to a table in the fit's own units. What is doubtful is asked about, never guessed.

First comes the file's shape (source.py, layout.py), then what its columns mean (meaning.py), then their
values (values.py), and last whether those can be believed (doubts.py, plausibility.py).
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
    """`decimal` is "." or ",", for files whose numbers do not show which they use."""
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
        reading.warn("lines_skipped", lines=typed_once.listed(sorted(grid.skipped_lines)))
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
    if len(grid.lines):
        grid = typed_once.without_unused_rows(grid, matches, reading)
    _require_rows(len(grid.lines), reading)
    grid = typed_once.with_conditions_filled(grid, matches, reading)
    grid, wanted = select_cells(grid, matches, reading)
    grid, read = timing.with_dates_joined(grid, matches, reading)
    reading.matches = {match.column.name: match for match in read.values()}
    values, has_value = read_columns(reading.path, grid, read, columns, reading.options, reading)
    written_as = values.pop(timing.WRITTEN_AS, "numbers")
    arrays = {name: getattr(own, "array", own) for name, own in values.items()}
    table = pd.DataFrame(arrays, pd.Index(grid.lines, name="line"), copy=False)
    unused = groups.unused_columns(grid, matches, columns)
    table = table.assign(**unused) if unused else table
    if not has_value.all():
        table = table[has_value]
        reading.warn("rows_without_value", count=int((~has_value).sum()))
    _require_rows(len(table), reading)
    check_assumed_units(table, reading)
    if "time" in reading.matches and any(column.named_by_file for column in columns):
        table = table if "specimen" in table else timing.with_specimens_numbered(table, reading)
        table = timing.from_own_start(table, written_as, reading)
    for column in columns:
        if column.finish and column.name in table:
            table = column.finish(table, reading)
    table = select_rows(table, wanted, columns, reading)
    reading.warnings += doubts.fractional_counts(table, read.values(), reading.options)
    reading.warnings += doubts.flattened_powers(table, read.values())
    table = groups.point_out_unused(table, list(unused), columns, reading)
    return groups.pooled(table, columns, reading)


def _require_rows(count: int, reading: Reading) -> None:
    if not count:
        raise InputError(f"{reading.path}: has a header but no rows. Add a row for each result.")


def read_tables(
    paths: Sequence[Path], columns: Sequence[Column], options_for: Callable[[Path], ReadOptions]
) -> list[Dataset]:
    """A table from each file, but for those in which --where finds no rows."""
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
    """As if each were a file of its own."""
    options = replace(options, sheet=None)
    usable = usable_tables(path, open_source(path, columns, options, whole=True), columns, options)
    titles = [own.grid.title for own in usable.values()]
    sheets = titles if len(set(titles)) == len(titles) and all(titles) else list(map(str, usable))

    def read_sheet(sheet: str) -> Dataset:
        return replace(read_table(path, columns, options=replace(options, sheet=sheet)), title=sheet)

    whole = merged(_each_with_rows([partial(read_sheet, sheet) for sheet in sheets]))
    return replace(whole, title=path.name, find_digest=partial(_digest, path))


def narrowed(dataset: Dataset, columns: Sequence[Column], options: ReadOptions) -> Dataset:
    """--where and --pool, for a table that came from no file."""
    reading = Reading(Path(dataset.title), options)
    table = groups.pooled(
        select_rows(dataset.table, by_name(options.where), columns, reading), columns, reading
    )
    origin, warnings = (*dataset.origin, *reading.origin), (*dataset.warnings, *reading.warnings)
    return replace(dataset, table=table, origin=origin, warnings=warnings)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_table(
    path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False
) -> tuple[Source, Grid, dict[int, Match]]:
    """The file, its table with these columns as cells, and which column is which."""
    source, found = find_understood(path, columns, options, whole)
    return source, found.grid, found.matches
