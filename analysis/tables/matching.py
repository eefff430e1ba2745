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
from config.i18n import joined, say

_LONGEST_HEADER = 200


def named_columns(header: Sequence[str], columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """Recognise columns by their headers alone, or as --column names them.

    Returns:
        A match for each index of `header` that was recognised. Several may mean the same column.
    """
    free = _free_columns(columns, options)
    matches = {}
    for at, full_cell in enumerate(header):
        cell = full_cell[:_LONGEST_HEADER]
        if column := _chosen_by_user(cell, at, columns, options):
            name, unit = column.name, name_and_unit(cell)[1]
            # Its header may still imply something, such as that the stress is a range.
            if known := match_header(cell, [column]):
                if column.implied_by(known.name):
                    name = known.name
                if not column.takes(unit):
                    unit = known.unit
            matches[at] = Match(column, cell or f"#{at + 1}", name, unit or _as_own_unit(cell, column))
        elif match := match_header(cell, free):
            matches[at] = match
    return matches


def _free_columns(columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    """The columns that neither --column nor --set has settled."""
    return [column for column in columns if column.name not in {*options.headers, *options.constants}]


def _chosen_by_user(header: str, at: int, columns: Sequence[Column], options: ReadOptions) -> Column | None:
    """The column for which --column gives this header, with or without its unit, or its number."""
    name = name_and_unit(header)[0]
    spellings = {str(at + 1)}
    for form in (header, name, name_and_unit(name)[0]):
        spellings |= {normal_text(form), normal_text(form.lstrip("# "))}
    for column in columns:
        if column.name in options.headers and normal_text(options.headers[column.name]) in spellings:
            return column
    return None


def _as_own_unit(header: str, column: Column) -> str | None:
    """The header itself if it is a unit, such as "minutes". A single letter is more likely a symbol."""
    return header if len(header) > 1 and rescales(header, column.unit) else None


def titles_of(grid: Grid) -> list[str]:
    """Give the headers, each with its unit from the row of units in square brackets."""
    return [
        f"{name} [{unit}]" if unit and not fits(name_and_unit(name)[1], unit, exactly=True) else name
        for name, unit in zip(grid.header, grid.units, strict=True)
    ]


def resolve(place: str, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """Decide which of a table's columns is which: by header, or else by unit or by the words in its cells.

    Args:
        place: Where the table is, to stand before an error.
        grid: The table.
        columns: What the fit wants.
        options: What the user has said with --column, --unit and --set.

    Returns:
        The matches, by the index of the column in the table.

    Raises:
        InputError: A column that is needed is missing, is there twice, or has two units.
    """
    titles = titles_of(grid)
    found = _by_headers(place, grid, columns, options)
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
            if column.required:
                unnamed = _by_unit(titles, column, matches)
            else:
                unnamed = _by_words(grid, column, matches)
            headers = [match.header for match in unnamed.values()]
            matches |= unnamed
        if len(headers) > 1 and not column.is_context:
            both = joined([say("reader.quoted", text=header) for header in headers], say("reader.and"))
            raise InputError(say("reader.two_columns", headers=both, name=column.name).at(place))
    matches = with_dates_as_time(matches, columns, options)
    matches = _with_all_needed(place, grid, matches, columns, options)
    return {
        at: replace(match, unit=options.units.get(match.column.name, match.unit))
        for at, match in matches.items()
    }


def _by_headers(place: str, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> dict[int, Match]:
    """Recognise headers with the row of units, or else without it. The two must not name different units."""
    found = named_columns(titles_of(grid), columns, options)
    for at, match in named_columns(grid.header, columns, options).items():
        unit = grid.units[at]
        if unit and match.unit and match.column.unit and not fits(match.unit, unit, exactly=True):
            raise InputError(say("reader.two_units", header=match.header, unit=unit).at(place))
        found.setdefault(at, replace(match, unit=unit or match.unit))
    return found


def _with_all_needed(
    place: str, grid: Grid, matches: dict[int, Match], columns: Sequence[Column], options: ReadOptions
) -> dict[int, Match]:
    """Refuse a table that lacks a column. A lone column without a header is taken for the one needed."""
    present = {*(match.column.name for match in matches.values()), *options.constants}
    present |= {column.name for column in columns if _is_replaced(column, present)}
    missing = []
    for column in columns:
        is_needed = (column.required and not column.named_by_file) or column.name in options.headers
        if is_needed and column.name not in present:
            missing.append(column)
    if not missing:
        return matches
    if any(grid.header):
        raise _missing(place, grid, missing)
    if len(grid.header) > 1 or len(missing) > 1:
        raise _without_header(place, grid, [column.name for column in missing])
    return {0: Match(missing[0], "#1", missing[0].name, None)}


def _best(twins: dict[int, Match], implied: int | None) -> dict[int, Match]:
    """Of the columns that all answer to one name, those that no other one outranks."""

    def rank(at: int) -> tuple[bool, ...]:
        match = twins[at]
        column = match.column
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
    free = _free_columns(columns, options)
    found = {}
    for at, parts in enumerate(grid.parts):
        if at in taken or len(parts) < 2:
            continue
        lower_parts = [" ".join(parts[start:]) for start in range(1, len(parts))]
        for piece in (*lower_parts, parts[0]):
            title = f"{piece} [{grid.units[at]}]" if grid.units[at] else piece
            if match := match_header(title, free):
                # A heading over several columns may give their unit: "Stress, MPa" over "max" and "min".
                part_units = (name_and_unit(part)[1] for part in parts)
                unit = match.unit or next(filter(match.column.takes, part_units), None)
                found[at] = replace(match, header=grid.header[at], unit=unit, is_weak=True)
                break
    return found


def _missing(place: str, grid: Grid, missing: list[Column]) -> InputError:
    """The question about missing columns. It offers --set only for a condition."""
    names = joined([column.name for column in missing], say("reader.or"))
    first = missing[0]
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
        found = {
            at: Match(column, titles[at], "", unit)
            for at, unit in units.items()
            if unit and fits(unit, wanted)
        }
        if found:
            return found
    return {}


def _by_words(grid: Grid, column: Column, taken: dict[int, Match]) -> dict[int, Match]:
    """Find a column by the words in its cells, such as remarks that say "run-out"."""
    return {
        at: Match(column, header, "", None)
        for at, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True))
        if column.known_by_words
        and at not in taken
        and isinstance(cells, list)
        and any(re.search(column.known_by_words, normal_text(cell)) for cell in set(cells))
    }
