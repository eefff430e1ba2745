"""Which of a table's columns are the ones that a fit wants."""

import re
from collections.abc import Sequence
from dataclasses import replace

from analysis.tables.columns import Column, Match, fits, match_header, name_and_unit, normal_text, rescales
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions
from config import InputError

_LONGEST_HEADER = 200


def named_columns(header: Sequence[str], columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """By their headers alone."""
    free = [column for column in columns if column.name not in {*options.headers, *options.constants}]
    matches = {}
    for at, cell in enumerate(cell[:_LONGEST_HEADER] for cell in header):
        name, unit = name_and_unit(cell)
        spellings = {normal_text(cell), normal_text(name), normal_text(name_and_unit(name)[0]), str(at + 1)}
        chosen = (
            c
            for c in columns
            if c.name in options.headers and normal_text(options.headers[c.name]) in spellings
        )
        if column := next(chosen, None):
            matches[at] = Match(column, cell, column.name, unit or _as_own_unit(cell, column))
        elif match := match_header(cell, free):
            matches[at] = match
    return matches


def _as_own_unit(header: str, column: Column) -> str | None:
    """A header such as "minutes". A single letter is more likely a symbol."""
    return header if len(header) > 1 and rescales(header, column.unit) else None


def resolve(place: str, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """Raises InputError unless each column that is needed is there just once."""
    titles = [
        f"{name} [{unit}]" if unit and not fits(name_and_unit(name)[1], unit, exactly=True) else name
        for name, unit in zip(grid.header, grid.units, strict=True)
    ]
    found = named_columns(titles, columns, options)
    for at, match in named_columns(grid.header, columns, options).items():
        if (
            (unit := grid.units[at])
            and match.unit
            and match.column.unit
            and not fits(match.unit, unit, exactly=True)
        ):
            raise InputError(
                f'{place}: "{match.header}" stands over the unit "{unit}". Keep one of the two units.'
            )
        found.setdefault(at, replace(match, unit=unit or match.unit))
    # Beside a column "cycles", one headed "N" is something else; and a real time beats an implied one.
    implied = len(titles) - 1 if grid.has_implied_time else None
    own = {at for at, match in found.items() if match.name == match.column.name.replace("_", " ")}
    matches = {
        at: match
        for at, match in found.items()
        if at in own
        or not any(
            other != at and (other in own or at == implied)
            for other, m in found.items()
            if m.column is match.column
        )
    }
    for column in columns:
        headers = [match.header for match in matches.values() if match.column is column]
        settled = {*(match.column.name for match in matches.values()), *options.constants, *options.headers}
        if not settled & {column.name, *column.stands_in_for} and not _is_replaced(column, settled):
            unnamed = (
                _by_unit(titles, column, matches) if column.required else _by_words(grid, column, matches)
            )
            headers, matches = [match.header for match in unnamed.values()], matches | unnamed
        if len(headers) > 1:
            both = " and ".join(f'"{name}"' for name in headers)
            raise InputError(
                f'{place}: {both} both mean {column.name}. Choose one with --column "{column.name}=HEADER".'
            )
    present = {*(match.column.name for match in matches.values()), *options.constants}
    needed = [c.name for c in columns if (c.required and not c.named_by_file) or c.name in options.headers]
    present |= {column.name for column in columns if _is_replaced(column, present)}
    if missing := [name for name in needed if name not in present]:
        raise InputError(
            f"{place}: there is no column for {' or '.join(missing)} among {', '.join(grid.header)[:200]!r}. "
            f'Name it with --column "{missing[0]}=HEADER", or give one value with --set {missing[0]}=VALUE.'
        )
    return {
        at: replace(match, unit=options.units.get(match.column.name, match.unit))
        for at, match in matches.items()
    }


def _is_replaced(column: Column, present: set[str]) -> bool:
    return bool(column.replaced_by) and present.issuperset(column.replaced_by)


def _by_unit(titles: list[str], column: Column, taken: dict[int, Match]) -> dict[int, Match]:
    """A machine names its channels as it likes, but a force is known by its unit."""
    for wanted in column.known_by:
        units = {at: name_and_unit(title)[1] for at, title in enumerate(titles) if at not in taken}
        if found := {
            at: Match(column, titles[at], "", unit)
            for at, unit in units.items()
            if unit and fits(unit, wanted)
        }:
            return found
    return {}


def _by_words(grid: Grid, column: Column, taken: dict[int, Match]) -> dict[int, Match]:
    return {
        at: Match(column, header, "", None)
        for at, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True))
        if column.known_by_words
        and at not in taken
        and isinstance(cells, list)
        and any(re.search(column.known_by_words, normal_text(cell)) for cell in set(cells))
    }
