"""Which of a table's columns are the ones that a fit wants."""

import re
from collections.abc import Sequence
from dataclasses import replace

from analysis.tables.columns import Column, Match, fits, match_header, name_and_unit, normal_text, rescales
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from analysis.tables.timing import with_dates_as_time, with_days_as_dates
from config import InputError

_LONGEST_HEADER = 200


def named_columns(header: Sequence[str], columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """By their headers alone."""
    free = [column for column in columns if column.name not in {*options.headers, *options.constants}]
    matches = {}
    for at, cell in enumerate(cell[:_LONGEST_HEADER] for cell in header):
        name, unit = name_and_unit(cell)
        forms = (cell, name, name_and_unit(name)[0])
        spellings = {*map(normal_text, forms), *(normal_text(own.lstrip("# ")) for own in forms), str(at + 1)}
        chosen = (
            c
            for c in columns
            if c.name in options.headers and normal_text(options.headers[c.name]) in spellings
        )
        if column := next(chosen, None):
            # Its header may still say what it says, such as that the stress is a range.
            known = match_header(cell, [column])
            own = known.name if known and column.told_by(known.name) else column.name
            unit = known.unit if known and not column.takes(unit) else unit
            matches[at] = Match(column, cell or f"#{at + 1}", own, unit or _as_own_unit(cell, column))
        elif match := match_header(cell, free):
            matches[at] = match
    return matches


def _as_own_unit(header: str, column: Column) -> str | None:
    """A header such as "minutes". A single letter is more likely a symbol."""
    return header if len(header) > 1 and rescales(header, column.unit) else None


def titles_of(grid: Grid) -> list[str]:
    """The headers, each with the unit from the row of units."""
    return [
        f"{name} [{unit}]" if unit and not fits(name_and_unit(name)[1], unit, exactly=True) else name
        for name, unit in zip(grid.header, grid.units, strict=True)
    ]


def resolve(place: str, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """Raises InputError unless each column that is needed is there just once."""
    titles = titles_of(grid)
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
    found = _by_parts(grid, columns, options, found) | found
    found = with_days_as_dates(grid, found, columns)
    implied = len(titles) - 1 if grid.has_implied_time else None
    matches: dict[int, Match] = {}
    for column in columns:
        matches |= _best({at: match for at, match in found.items() if match.column is column}, implied)
    matches = dict(sorted(matches.items()))
    for column in columns:
        headers = [match.header for match in matches.values() if match.column is column]
        settled = {*(match.column.name for match in matches.values()), *options.constants, *options.headers}
        if not settled & {column.name, *column.stands_in_for} and not _is_replaced(column, settled):
            unnamed = (
                _by_unit(titles, column, matches) if column.required else _by_words(grid, column, matches)
            )
            headers, matches = [match.header for match in unnamed.values()], matches | unnamed
        if len(headers) > 1 and not column.is_context:
            both = " and ".join(f'"{name}"' for name in headers)
            raise InputError(
                f'{place}: {both} both mean {column.name}. Choose one with --column "{column.name}=HEADER".'
            )
    matches = with_dates_as_time(matches, columns, options)
    present = {*(match.column.name for match in matches.values()), *options.constants}
    needed = [c.name for c in columns if (c.required and not c.named_by_file) or c.name in options.headers]
    present |= {column.name for column in columns if _is_replaced(column, present)}
    missing = [name for name in needed if name not in present]
    if missing and not any(grid.header):
        if len(grid.header) > 1 or len(missing) > 1:
            raise _without_header(place, grid, missing)
        matches = {0: Match(next(own for own in columns if own.name == missing[0]), "#1", missing[0], None)}
    elif missing:
        raise _missing(place, grid, [column for column in columns if column.name in missing])
    return {
        at: replace(match, unit=options.units.get(match.column.name, match.unit))
        for at, match in matches.items()
    }


def _best(twins: dict[int, Match], implied: int | None) -> dict[int, Match]:
    """Of the columns that all answer to one name, those that no other one outranks."""

    def rank(at: int) -> tuple[bool, ...]:
        match, column = twins[at], twins[at].column
        is_own_kind = not match.unit or fits(match.unit, column.unit)
        # Beside a column "cycles", one headed "N" is something else; and a real time beats an implied one.
        is_own_name = match.name == column.name.replace("_", " ")
        is_elapsed = column.unit == "h" and bool(match.unit) and at != implied
        return not match.is_weak, is_own_kind, is_elapsed, is_own_name, at != implied

    if any(match.column.splits and not match.column.is_numeric for match in twins.values()):
        return twins
    best = max(map(rank, twins), default=())
    return {at: match for at, match in twins.items() if rank(at) == best}


def _by_parts(
    grid: Grid, columns: Sequence[Column], options: ReadOptions, taken: dict[int, Match]
) -> dict[int, Match]:
    """Of a header in several rows, the lower ones may name the column without the heading above them."""
    found = {}
    for at, parts in enumerate(grid.parts):
        pieces = [" ".join(parts[start:]) for start in range(1, len(parts))] + parts[: len(parts) > 1]
        for piece in pieces if at not in taken else ():
            title = f"{piece} [{grid.units[at]}]" if grid.units[at] else piece
            free = [column for column in columns if column.name not in {*options.headers, *options.constants}]
            if match := match_header(title, free):
                # A heading over several columns may give their unit: "Stress, MPa" over "max" and "min".
                unit = match.unit or next(
                    filter(match.column.takes, (name_and_unit(own)[1] for own in parts)), None
                )
                found[at] = replace(match, header=grid.header[at], unit=unit, is_weak=True)
                break
    return found


def _missing(place: str, grid: Grid, missing: list[Column]) -> InputError:
    """One value for all rows suits only a condition."""
    names, first = " or ".join(column.name for column in missing), missing[0]
    code = "no_condition" if first.is_condition else "no_column"
    return QuestionError(code, place, names=names, headers=", ".join(grid.header)[:200], name=first.name)


def _without_header(place: str, grid: Grid, missing: list[str]) -> QuestionError:
    firsts = [re.sub(r"\.?0{4,}(?=[eE])", "", cells[0]) for cells in grid.columns[:12]]
    shown = "; ".join(f"{at}: {cell}" for at, cell in enumerate(firsts, 1))
    flags = " ".join(f"--column {name}=N" for name in missing)
    return QuestionError("no_header", place, columns=shown, flags=flags)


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
