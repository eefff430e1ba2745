"""Wide tables, which have a column of results for each stress, pressure or specimen.

They are unfolded into the usual form, with one row for each result.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from analysis.tables import typed_once
from analysis.tables.cells import DASHES, is_number
from analysis.tables.columns import Column, Match, fits, match_header, name_and_unit
from analysis.tables.conditions import conditions_in
from analysis.tables.grid import Grid
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.words import DIRECTION, direction_named
from config.physics.units import is_unit

# What tells one column from its twins: "Leak 2", "N3", "Strain A".
_NUMBERED = re.compile(
    r"(?P<name>.*?[^\s\d_#№])(?:[\s_#№]*(?P<number>\d{1,3})|[\s_]+(?P<letter>[A-ZА-Я]\d{0,2}))"
)
_MOST_COLUMNS = 2000


@dataclass
class _Header:
    """What one column's header says."""

    at: int
    match: Match | None = None
    conditions: dict[str, str] = field(default_factory=dict)
    # Whatever else sets it apart from its twins.
    label: str = ""
    unit: str = ""

    @property
    def name(self) -> str:
        return self.match.column.name if self.match else ""


def unfolded(grid: Grid, columns: Sequence[Column], reading: Reading) -> Grid | None:
    """Unfold a wide table into one with a row for each result, and note that in `reading`.

    The result is the one of `columns` with `repeats_by`. What its headers say becomes further columns.

    Returns:
        The unfolded table, or None if the table is not a wide one.

    Raises:
        QuestionError: The headers are bare numbers, or the repeated columns differ in unit.
    """
    # Where two can repeat, as a crack's length and its cycles can, it is not the one that all share.
    named = [match.column for name in grid.header if (match := _wholly_known(name, list(columns)))]
    candidates = sorted(
        (column for column in columns if column.repeats_by), key=lambda candidate: named.count(candidate) == 1
    )
    result = candidates[0] if candidates else None
    options = reading.options
    if not result or result.name in options.headers or not 1 < len(grid.header) <= _MOST_COLUMNS:
        return None
    grid = _with_corner_split(grid)
    headers = _headers(grid, columns, result, reading)
    results = [header for header in headers if header.name == result.name]
    if not results or (len(results) == 1 and not results[0].conditions):
        return None
    if not all(isinstance(cells, list) for cells in grid.columns):
        grid = replace(grid, columns=[_as_text(cells) for cells in grid.columns])
    groups = _groups(headers, results)
    if not groups or not _tell_apart(groups, headers, result, reading):
        return None
    shared = [header for header in headers if not any(header in group for group in groups)]
    return _stacked(grid, groups, shared, result, reading)


def _as_text(cells: Sequence[object]) -> list[str]:
    return [cell if isinstance(cell, str) else f"{cell:.15e}".replace("nan", "") for cell in cells]


def _with_corner_split(grid: Grid) -> Grid:
    """The corner "q \\ p" names the first column, and then what the other headers are."""
    corner = next((at for at, name in enumerate(grid.header) if name), 0)
    down, sign, across = grid.header[corner].partition("\\")
    if not sign:
        return grid
    parts = [
        [down.strip()] if at == corner else [across.strip(), name] for at, name in enumerate(grid.header)
    ]
    parts[:corner] = [[] for _ in range(corner)]
    return replace(grid, parts=parts, header=[" ".join(cells) for cells in parts])


def _headers(grid: Grid, columns: Sequence[Column], result: Column, reading: Reading) -> list[_Header]:
    """Work out what each header says: which column it is, at which conditions, and under which label."""
    options = reading.options
    free = [column for column in columns if column.name not in {*options.constants, *options.headers}]
    plain = [_wholly_known(name, free) for name in grid.header]
    taken = {match.column.name for match in plain if match}
    conditions = [column for column in columns if column.is_condition and column.name not in taken]
    headers = []
    for at, name in enumerate(grid.header):
        parts = grid.parts[at] if at < len(grid.parts) else [name]
        unit = grid.units[at]
        titled = _wholly_known(f"{name} [{unit}]", free) if unit else None
        match = titled or plain[at]
        if match and not any(map(direction_named, parts[1:])):
            headers.append(_Header(at, match, unit=match.unit or unit))
        else:
            headers.append(_parsed(_Header(at, unit=unit), parts, free, conditions))
    if not any(header.name == result.name for header in headers):
        _name_the_unnamed(headers, grid, result, reading)
    return headers


def _wholly_known(header: str, columns: list[Column]) -> Match | None:
    """Match a header, unless what passes for its unit is a condition, as in "strain (3 MPa)"."""
    match = match_header(header, columns)
    if match and match.unit and not is_unit(match.unit) and re.search(r"\d", match.unit):
        return None
    return match


def _parsed(header: _Header, parts: list[str], columns: list[Column], conditions: list[Column]) -> _Header:
    """Fill in `header` from its cells, which may hold conditions, a unit, a name and a label."""
    texts = []
    for part in _with_values_joined(parts):
        if len(parts) > 1 and (direction := direction_named(part)):
            header.conditions[DIRECTION.name] = direction
            continue
        found, rest = conditions_in(part.replace("_", " "), conditions, "header")
        header.conditions |= found
        is_name = is_number(rest) or _NUMBERED.fullmatch(rest) or match_header(rest, columns)
        if rest and is_unit(rest.strip("()[]")) and not is_name:
            header.unit = header.unit or rest.strip("()[]")
        elif rest:
            texts.append(rest)
    numeric = [column for column in columns if column.is_numeric]
    # A heading above the name is a label. Under the name only a number is one: "total" there is not.
    for start in range(len(texts)):
        text = " ".join(texts[start:])
        name, unit = name_and_unit(text)
        numbered = _NUMBERED.fullmatch(name) or _NUMBERED.fullmatch(text)
        header.match = _wholly_known(text, columns)
        suffix = ""
        if not header.match and numbered:
            bare = f"{numbered['name']} [{unit}]" if unit else numbered["name"]
            header.match = match_header(bare, numeric)
            suffix = numbered["number"] or numbered["letter"]
        if header.match:
            header.label = " ".join([*texts[:start], suffix]).strip()
            header.unit = header.match.unit or header.unit
            return header
    header.label = " ".join(texts)
    return header


def _with_values_joined(parts: list[str]) -> list[str]:
    """Join cells that make one statement, as "Pressure, MPa" over "0,5" and "Specimen" over "A7" do."""
    joined: list[str] = []
    for part in parts:
        follows_specimen = joined and re.fullmatch(
            r"(?i)(№ )?(specimen|sample|образ\w+|probe)\W*", joined[-1]
        )
        if joined and (is_number(part) or follows_specimen):
            joined[-1] += f" {part}"
        else:
            joined.append(part)
    return joined


def _name_the_unnamed(headers: list[_Header], grid: Grid, result: Column, reading: Reading) -> None:
    """Headers such as "400 MPa" leave unsaid what is under them. It is the one quantity that is missing."""
    titles = (match_header(cell, [result]) for _, cells in grid.notes for cell in cells if cell)
    title = next(filter(None, titles), None)
    title_unit = title.unit if title else None
    for header in headers:
        is_bare = not header.label or header.label.isdecimal()
        if not header.match and header.conditions and is_bare:
            header.match = Match(result, grid.header[header.at], result.name, None)
            header.unit = header.unit or title_unit or ""
    numbers = [header.label for header in headers if not header.match and is_number(header.label)]
    if len(numbers) > 1 and not any(header.name == result.name for header in headers):
        raise QuestionError("bare_headers", str(reading.path), headers="; ".join(numbers[:6]))


def _is_short(label: str) -> bool:
    return len(label) <= 3 and (len(label) == 1 or any(map(str.isdecimal, label)))


def _groups(headers: list[_Header], results: list[_Header]) -> list[list[_Header]]:
    """Group each column of results, last, with the columns that repeat along with it. Empty if uneven."""
    groups: list[list[_Header]] = [[] for _ in results]
    for name in dict.fromkeys(header.name for header in headers):
        twins = [header for header in headers if header.name == name]
        if name and name != results[0].name and len(twins) > 1:
            if len(twins) != len(results):
                return []
            for group, twin in zip(groups, twins, strict=True):
                group.append(twin)
    for group, result in zip(groups, results, strict=True):
        for twin in group:
            result.conditions = twin.conditions | result.conditions
            result.label = result.label or twin.label
        group.append(result)
    return groups


def _tell_apart(
    groups: list[list[_Header]], headers: list[_Header], result: Column, reading: Reading
) -> bool:
    """Gives each group its specimen or series. False if the columns may be different quantities."""
    results = [group[-1] for group in groups]
    if len({tuple(sorted(header.conditions.keys() - {"specimen"})) for header in results}) > 1:
        return False
    names = [header.match.name for header in results if header.match]
    has_conditions = any(header.conditions for header in results)
    if len(set(names)) > 1 and not has_conditions:
        return False
    if result.repeats_by == "series":
        labels = {header.label for header in results}
        is_series = len(labels) > 1 and (len(groups[0]) > 1 or not all(map(_is_short, labels)))
        for header in results:
            header.conditions.pop("specimen", None)
            if is_series:
                header.conditions["series"] = header.label
    elif any(header.name == "specimen" for header in headers):
        if not has_conditions and len(groups[0]) == 1:
            return False  # Two gauges on one specimen, perhaps.
    elif "specimen" not in reading.options.constants:
        _name_specimens(results, must_differ=result.repeats_by == "specimen")
    if not has_conditions and not any("series" in header.conditions for header in results):
        reading.warn("twin_columns", name=result.name, count=len(results))
    return True


def _name_specimens(results: list[_Header], must_differ: bool) -> None:
    names = [header.conditions.get("specimen") or header.label for header in results]
    if not must_differ and not all(names) and all(header.conditions for header in results):
        return  # One gasket at several pressures.
    if not all(names) or (must_differ and len(set(names)) < len(names)):
        names = [", ".join(filter(None, [header.label, *header.conditions.values()])) for header in results]
        if len(set(names)) < len(names):
            names = [f"{number}: {name}".strip(": ") for number, name in enumerate(names, 1)]
    for header, name in zip(results, names, strict=True):
        header.conditions["specimen"] = name


def _stacked(
    grid: Grid, groups: list[list[_Header]], shared: list[_Header], result: Column, reading: Reading
) -> Grid:
    """Put the groups one under another, each with the shared columns and its own conditions."""
    stated = [name for name in groups[0][-1].conditions if name not in reading.options.constants]
    names = [grid.header[header.at] for header in shared] + [header.name for header in groups[0]] + stated
    units = [grid.units[header.at] for header in shared]
    units += [_common_unit(twins, reading) for twins in zip(*groups, strict=True)]
    long_form = Grid.under((grid.header_line, names), units)
    for group in groups:
        values = [group[-1].conditions.get(name, "") for name in stated]
        cells = grid.columns[group[-1].at]
        filled = [row for row, cell in enumerate(cells) if cell and cell not in DASHES]
        if "<" in result.bounds:  # A dash may say that no leak was seen, so it must not vanish.
            filled = [row for row, cell in enumerate(cells) if cell]
        sources = [_filled_down(grid, header) for header in (*shared, *group)]
        for row in filled:
            long_form.add(grid.lines[row], [column[row] for column in sources] + values)
    blanks = len(groups) * len(grid.lines) - len(long_form.lines)
    reading.note(
        "unfolded", headers="; ".join(grid.header[group[-1].at] for group in groups), name=result.name
    )
    if blanks and "<" in result.bounds:
        reading.warn("blank_leaks", count=blanks)
    return replace(
        grid,
        header=long_form.header,
        units=long_form.units,
        columns=long_form.columns,
        lines=long_form.lines,
        parts=[],
    )


def _filled_down(grid: Grid, header: _Header) -> list[str]:
    """Fill a condition's blanks before rows are dropped, as its value may stand in one of those."""
    cells: list[str] = grid.columns[header.at]
    if not (header.match and header.match.column.is_condition):
        return cells
    filled: list[str] = typed_once.filled_down(cells)
    return filled


def _common_unit(twins: Sequence[_Header], reading: Reading) -> str:
    units = [header.unit for header in twins]
    named = [unit for unit in units if unit]
    if named and not all(unit == named[0] or fits(unit, named[0], exactly=True) for unit in named):
        raise QuestionError(
            "twin_units", str(reading.path), name=twins[0].name, units=", ".join(dict.fromkeys(named))
        )
    return named[0] if named else ""
