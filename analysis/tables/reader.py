"""From a file to a table in the fit's own units. What is doubtful is refused, never guessed."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.results import warning
from analysis.tables.bulk import read_whole
from analysis.tables.columns import EXCLUDED, Column, Match
from analysis.tables.dataset import Dataset
from analysis.tables.doubts import check_scales, flattened_powers, fractional_counts, units_in_caption
from analysis.tables.grid import DELIMITERS, Grid
from analysis.tables.matching import resolve
from analysis.tables.options import ReadOptions
from analysis.tables.source import Source, open_source
from analysis.tables.values import read_columns
from config import InputError, require_choice
from config.i18n import Message

_SIMULATED = Column("simulated", holds="flag", required=False)
_SHOWN_LINES = 20


def read_table(
    path: Path, columns: Sequence[Column], decimal: str | None = None, options: ReadOptions | None = None
) -> Dataset:
    """`decimal` is "." or ",", for files whose numbers do not show which they use."""
    options = replace(options or ReadOptions(), **({"decimal": decimal} if decimal else {}))  # type: ignore[arg-type]
    columns = [*columns, _SIMULATED, EXCLUDED]
    for name in (*options.headers, *options.units, *options.constants):
        require_choice("column", name, [column.name for column in columns])
    source, grid, matches = find_table(path, columns, options)
    warnings = check_scales(path, matches.values(), source.has_percent_cells, options)
    warnings += units_in_caption(grid.caption, matches.values())
    values, has_value = read_columns(
        path, grid, matches, columns, replace(options, decimal=options.decimal or source.decimal)
    )
    index = pd.Index(grid.lines, name="line")
    table = pd.DataFrame(
        {
            name: np.asarray(own) if isinstance(own, list) else getattr(own, "array", own)
            for name, own in values.items()
        },
        index,
        copy=False,
    )
    if not has_value.all():
        table = table[has_value]
        warnings.append(warning("rows_without_value", count=int((~has_value).sum())))
    if not len(table):
        raise InputError(f"{path}: has a header but no rows. Add a row for each result.")
    warnings += fractional_counts(table, matches.values(), options)
    warnings += flattened_powers(table, matches.values())
    for column in (column for column in columns if column.named_by_file and column.name not in table):
        table[column.name] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([path.stem]))
    is_marked = _SIMULATED.name in table and bool(table.pop(_SIMULATED.name).any())
    if grid.skipped_lines:
        more = "…" if len(grid.skipped_lines) > _SHOWN_LINES else ""
        warnings.insert(
            0, warning("lines_skipped", lines=", ".join(map(str, grid.skipped_lines[:_SHOWN_LINES])) + more)
        )
    return Dataset(
        table=table,
        title=path.name,
        find_digest=partial(_digest, path),
        simulated=is_marked or bool(re.match(r"simulated(\W|_|$)", path.name, re.I)),
        origin=_origin(path, source, grid, matches, options),
        warnings=tuple(warnings),
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_table(
    path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False
) -> tuple[Source, Grid, dict[int, Match]]:
    source = open_source(path, columns, options, whole)
    grid, matches = _choose(path, source, columns, options)
    if source.is_partial:
        holds = {at: _holds(match) for at, match in matches.items()}
        if not (found := read_whole(path, grid, source.encoding, source.delimiter, holds, options)):
            return find_table(path, columns, options, whole=True)
        grid = found
    if grid.overfull:
        raise InputError(
            f"{path}, line {grid.overfull[0]}: has {grid.overfull[1]} cells under {len(grid.header)} "
            f"headers. "
            "If numbers have decimal commas, part the columns with semicolons."
        )
    return source, grid, matches


def _holds(match: Match) -> str:
    if not match.column.is_numeric:
        return "text"
    return "count" if match.counts_singly else "number"


def chosen_grids(grids: list[Grid], sheet: str | None) -> list[Grid]:
    if sheet is None:
        return grids
    named = [grid for grid in grids if grid.title.casefold() == sheet.casefold()]
    names = {str(at): grid for at, grid in enumerate(grids, 1)}
    if not named:
        require_choice(
            "sheet with a table", sheet, [*filter(None, dict.fromkeys(g.title for g in grids)), *names]
        )
    return named or [names[sheet]]


def _choose(
    path: Path, source: Source, columns: Sequence[Column], options: ReadOptions
) -> tuple[Grid, dict[int, Match]]:
    refusals: list[tuple[int, InputError]] = []
    for find in (source.grids.copy, source.other_grids):
        usable, grids = [], find()
        for grid in chosen_grids(grids, options.sheet) if grids else ():
            place = ", ".join(
                filter(None, [str(path), grid.title, f"line {grid.header_line}" * bool(grid.header_line)])
            )
            try:
                usable.append((grid, resolve(place, grid, columns, options)))
            except InputError as error:
                refusals.append((len(grid.lines), error))
        if len(usable) > 1:
            numbers = {id(grid): at for at, grid in enumerate(grids, 1)}
            listed = ", ".join(f"{grid.title or numbers[id(grid)]} ({len(grid.lines)})" for grid, _ in usable)
            raise InputError(
                f"{path}: has several such tables, with so many rows: {listed}. Choose one with --sheet."
            )
        if usable:
            return usable[0]
    if refusals:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    needed = ", ".join(column.name for column in columns if column.required)
    raise InputError(f"{path}: has no table with a header. The header needs: {needed}.")


def describe(path: Path, source: Source, grid: Grid) -> Message:
    form: Message | str = Message(f"form.{source.form}", {"sheet": grid.title})
    if source.delimiter:
        delimiter = Message(f"delimiter.{DELIMITERS[source.delimiter]}")
        form = Message(
            "form.with_text",
            {"form": form, "encoding": source.encoding, "delimiter": delimiter, "line": grid.header_line},
        )
    return Message("origin.file", {"name": path.name, "form": form, "rows": len(grid.lines)})


def _origin(
    path: Path, source: Source, grid: Grid, matches: dict[int, Match], options: ReadOptions
) -> tuple[Message, ...]:
    origin = [describe(path, source, grid)]
    for match in matches.values():
        if match.name != match.column.name.replace("_", " ") or match.column.name in options.headers:
            origin.append(Message("origin.taken_for", {"header": match.header, "name": match.column.name}))
        if match.column.unit and match.unit != match.target_unit:
            key = "origin.converted" if match.unit else "origin.assumed"
            origin.append(
                Message(key, {"header": match.header, "unit": Message(f"unit.{match.column.unit}")})
            )
    origin += [
        Message("origin.constant", {"name": name, "value": value})
        for name, value in options.constants.items()
    ]
    sizes = {"area": options.area_mm2, "gauge_length": options.gauge_length_mm}
    origin += [Message(f"origin.{name}", {"size": size}) for name, size in sizes.items() if size]
    unused = [
        name
        for at, name in enumerate(grid.header[: len(grid.header) - grid.has_implied_time])
        if name and at not in matches
    ]
    return (*origin, *([Message("origin.unused", {"headers": ", ".join(unused)})] if unused else []))
