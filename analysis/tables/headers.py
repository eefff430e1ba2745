"""Which of the rows above a table's numbers are its header, and what each column's header then is."""

from dataclasses import dataclass

from analysis.tables.cells import is_value, split_unit
from analysis.tables.columns import name_and_unit
from analysis.tables.grid import Row, is_bracketed, is_note, is_units_row
from config.physics.units import is_unit

_MOST_HEADER_ROWS = 6
_ROWS_LOOKED_AT = 30
_LONGEST_STACKED_CELL = 40
_LONGEST_SYMBOL = 4
# These are the names of columns, though they can be units too.
_NAMES_AND_UNITS = ("strain", "cycle", "cycles", "ε")


@dataclass
class Head:
    """A block of rows, divided into the text above its header, the header, and the rows under it."""

    caption: list[Row]
    # Of the header's first row; 0 if there is no header.
    line: int
    # For each column, the cells of its header from the top down.
    parts: list[list[str]]
    units: list[str]
    body: list[Row]

    @property
    def names(self) -> list[str]:
        """Each column's header as one text."""
        return list(map(_joined, self.parts))


def _joined(parts: list[str]) -> str:
    """Join the cells of one header: "Stress, MPa" over "max" is "Stress max [MPa]"."""
    if len(parts) == 2 and _is_plain_words(parts[1:]) and not name_and_unit(parts[1])[1]:
        name, unit = name_and_unit(parts[0])
        if unit and not is_value(name):
            return f"{name} {parts[1]} [{unit}]"
    return " ".join(parts)


def head_above(above: list[Row], body: list[Row]) -> Head:
    """Find a table's header, which may take several rows or be missing.

    Args:
        above: The rows of text before the first row with numbers.
        body: The rest of the block.
    """
    above, body = list(above), list(body)
    _move_headers_with_numbers(above, body)
    sample = [cells for _, cells in body[:_ROWS_LOOKED_AT] if not is_note(cells)]
    places = {at for cells in sample[:2] for at, cell in enumerate(cells) if is_value(cell)}
    width = max(map(len, sample), default=0)
    rows, units = _single_header(above) if width == 1 else _header_rows(above, body, places)
    if not rows:
        column_count = max((len(cells) for _, cells in body), default=0)
        return Head(above, 0, [[] for _ in range(column_count)], [], body)
    if rows[-1][1][0] == "#" and len(rows[-1][1]) > width > 0:  # It marks a comment, and heads no column.
        rows[-1] = (rows[-1][0], rows[-1][1][1:])
    caption = [row for row in above if row[0] < rows[0][0]]
    return Head(caption, rows[0][0], _parts([cells for _, cells in rows]), units, body)


def _single_header(above: list[Row]) -> tuple[list[Row], list[str]]:
    """Find the header row and the unit of a table of one column."""
    if len(above) > 1 and above[-1][1][0].casefold() not in _NAMES_AND_UNITS and _is_units(above[-1][1]):
        return [above[-2]], above[-1][1]
    if above and not any(map(is_value, above[-1][1])):
        return [above[-1]], []
    return [], []


def _header_rows(above: list[Row], body: list[Row], places: set[int]) -> tuple[list[Row], list[str]]:
    """Find the header's rows and the row of units. `places` are the columns that hold values.

    Notes between the header and the numbers are moved to `body`.
    """
    lowest = len(above) - 1
    while lowest >= 0 and not _may_be_header(above, lowest):
        lowest -= 1
    if lowest < 0:
        return [], []
    body[:0] = above[lowest + 1 :]
    rows = [above[lowest]]
    units: list[str] = []
    for row in reversed(above[max(lowest - _MOST_HEADER_ROWS, 0) : lowest]):
        if not units and _is_units(rows[0][1]) and _names_units(row, rows[0]):
            units = rows[0][1]
            rows[0] = row
        elif _belongs_to(row, rows, places):
            rows.insert(0, row)
        else:
            break
    return rows, units


def _filled(cells: list[str]) -> set[int]:
    """The indices of the cells that are not empty."""
    return {at for at, cell in enumerate(cells) if cell}


def _may_be_header(above: list[Row], at: int) -> bool:
    line, cells = above[at]
    if len(_filled(cells)) > 1:
        is_fact = len(_filled(cells)) == 2 and cells[-2].endswith(":")
        return not is_fact and (cells[0].startswith("#") or not is_note(cells) or _is_condition_row(cells))
    # A lone cell is a note or a title, unless it carries on the header above it.
    is_under_header = at > 0 and above[at - 1][0] == line - 1 and len(_filled(above[at - 1][1])) > 1
    if not is_under_header:
        return False
    is_indented = len(cells) > min(_filled(above[at - 1][1])) + 1
    is_sentence = cells[-1][0].isupper() and len(cells[-1]) > _LONGEST_SYMBOL
    return _is_units(cells) or (is_indented and not is_sentence and "=" not in cells[-1])


def _is_condition_row(cells: list[str]) -> bool:
    """Whether one name has several values in a row, as in "q; p=0,5; p=1"."""
    names = [cell.partition("=")[0].strip() for cell in cells if "=" in cell]
    return len(set(names)) < len(names)


def _is_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in cells if cell.strip("()[] ") not in ("", "-", "—")]
    units = [cell for cell in bare if is_unit(cell) and cell != "S"]  # A capital S is the stress.
    return is_bracketed(cells) or (is_units_row(cells) and 2 * len(units) > len(bare))


def _names_units(row: Row, units: Row) -> bool:
    """Whether `row` can be the names over these units. "stress; cycles" under a title is no row of units."""
    if len(_filled(row[1])) < 2 or any(map(is_value, row[1][:1])):
        return False
    words = [cell.casefold() for cell in units[1] if is_unit(cell) and cell not in ("", "-")]
    if words and all(word in _NAMES_AND_UNITS for word in words) and all(units[1]) and "-" not in units[1]:
        return False
    return row[0] == units[0] - 1 or _filled(units[1]) <= _filled(row[1])


def _belongs_to(row: Row, header: list[Row], places: set[int]) -> bool:
    """Whether the row above a header is part of it."""
    line, cells = row
    top = header[0][1]
    if line != header[0][0] - 1 or cells[0].startswith("#") or any(cell.endswith(":") for cell in cells):
        return False
    named = {at for _, header_cells in header for at in _filled(header_cells)}
    if _filled(cells) == {min(named | places)}:  # A title, unless it names a column that has no header yet.
        return not _filled(cells) <= named
    lowest = [cell for cell in header[-1][1] if cell]
    needs_more = (
        not places <= named
        or len(set(lowest)) < len(lowest)
        or any(is_value(cell) or split_unit(cell)[1] for cell in lowest)
    )
    is_stacked = len(cells) == len(top) and _filled(cells) >= _filled(top) & places and _is_plain_words(cells)
    is_group = not cells[0] and _is_plain_words(cells)
    return (needs_more or is_stacked or is_group) and len(cells) <= max(named | places) + 1


def _is_plain_words(cells: list[str]) -> bool:
    return all(len(cell) <= _LONGEST_STACKED_CELL and not any(map(str.isdecimal, cell)) for cell in cells)


def _move_headers_with_numbers(above: list[Row], body: list[Row]) -> None:
    """A wide table has pressures or stresses for headers. Such rows differ from the rows under them."""
    for _ in range(min(_MOST_HEADER_ROWS, len(body) - 2)):
        under = [cells for _, cells in body[1:_ROWS_LOOKED_AT] if not is_note(cells)]
        if not under or not _heads_columns(body[0][1], under, above):
            return
        above.append(body.pop(0))


def _heads_columns(cells: list[str], under: list[list[str]], above: list[Row]) -> bool:
    """Whether a row with numbers in it is a header for the rows `under` it."""
    headers = [row for _, row in above[-2:] if not is_note(row) and not any(map(is_value, row))]
    if any(_filled(cells) <= _filled(header) and len(set(header)) == len(header) for header in headers):
        return False  # Each of its cells has a header of its own.
    if not any(map(is_value, cells)):  # It has quantities, such as "400 MPa".
        places = [at for at, cell in enumerate(cells) if split_unit(cell)[1]]
        return any(is_value(row[at]) for row in under[:2] for at in places if at < len(row))
    start = min(min(_filled(row)) for row in under)
    firsts = [row[start] for row in under if len(row) > start]
    is_numbered = 3 * sum(map(is_value, firsts)) > 2 * len(firsts)
    return is_numbered and not (len(cells) > start and is_value(cells[start]))


def _parts(rows: list[list[str]]) -> list[list[str]]:
    """List each column's header cells from the top down.

    A cell in an upper row holds for the blanks to its right, as far as a lower row has names there.
    """
    lowest = rows[-1]
    size = max(map(len, rows))
    rows = [cells + [""] * (size - len(cells)) for cells in rows]
    parts: list[list[str]] = [[] for _ in range(size)]
    for level, cells in enumerate(rows):
        start = min(_filled(cells))
        is_lowest = level == len(rows) - 1
        label = cells[start] if not is_lowest and _is_labelled(cells, lowest) else ""
        spanning = ""
        if label:
            start += 1
        for at in range(start, size):
            has_lower = any(lower[at] for lower in rows[level + 1 :])
            if cells[at] or not has_lower:
                spanning = cells[at]
            if spanning:
                parts[at] += [label, spanning] if label else [spanning]
    return parts


def _is_labelled(cells: list[str], lowest: list[str]) -> bool:
    """Whether a row's first cell names the others and not its own column, as in "Stress, MPa; 3; 6; 9"."""
    start = min(_filled(cells))
    rest = [cell for cell in cells[start + 1 :] if cell]
    if not rest or start >= len(lowest) or not lowest[start] or is_value(cells[start]):
        return False
    if all(map(is_value, rest)):
        return True
    names = [cell for cell in lowest if cell]
    has_own_first = names.count(lowest[start]) == 1 and len(set(names)) < len(names)
    return has_own_first and len(rest) == len(names) - 1 and len(set(rest)) == len(rest)
