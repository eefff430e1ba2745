"""A file's shape: where its tables are, and which rows are titles, headers and data.

Nothing here knows what a column means, so every command finds the same tables in a file.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from analysis.tables.cells import is_value, split_unit
from analysis.tables.grid import Grid, Row, add_rows, is_note, is_units_row
from analysis.tables.headers import Head, head_above

# So few rows of numbers above another header are facts about the test, and no table.
_MOST_PREAMBLE_ROWS = 2
_ROWS_LOOKED_AT = 20


@dataclass
class _Block:
    """A run of rows with numbers, and the text that stands above it."""

    above: list[Row]
    body: list[Row]


def tables_in(rows: Iterable[Row]) -> list[Grid]:
    """Find the tables among rows. Blocks under equal headers join into one, and a header may be missing."""
    tables: dict[tuple[str, ...], Grid] = {}
    for block in _without_preambles(_blocks(rows)):
        head = head_above(block.above, block.body)
        key = (*head.names, *head.units)
        if key in tables:
            tables[key].notes += head.caption
            tables[key].skipped_lines += [line for line, _ in head.caption]
        else:
            tables[key] = _empty_grid(head)
        add_rows(tables[key], head.body)
    return list(tables.values())


def turned(rows: list[Row]) -> list[Grid]:
    """Read rows as a table on its side, where each is one quantity with its name in the first cell.

    Returns:
        That one table, or none if the rows have no such shape.
    """
    width = max((len(cells) for _, cells in rows), default=0)
    wide = [(line, cells) for line, cells in rows if 2 * len(cells) > width > 3]
    starts = {_first_filled(cells) for _, cells in wide}
    if len(wide) < 2 or len(starts) > 1:
        return []
    start = starts.pop()
    if any(is_value(cells[start]) for _, cells in wide) or not _has_values(wide[0][1] + wide[1][1]):
        return []
    grid = Grid.under((wide[0][0], [cells[start] for _, cells in wide]))
    grid.columns = [(cells + [""] * width)[start + 1 : width] for _, cells in wide]
    grid.lines = [wide[0][0]] * (width - start - 1)
    grid.is_turned = True
    grid.notes = [row for row in rows if row[0] < wide[0][0]]
    grid.caption = _text_of(grid.notes)
    grid.skipped_lines = [row[0] for row in rows if row[0] > wide[0][0] and row not in wide]
    return [grid]


def _empty_grid(head: Head) -> Grid:
    grid = Grid.under((head.line, head.names), head.units)
    grid.parts = head.parts
    grid.notes = list(head.caption)
    grid.caption = _text_of(head.caption)
    return grid


def _text_of(rows: list[Row]) -> str:
    return " ".join(cell for _, cells in rows for cell in cells if cell)


def _blocks(rows: Iterable[Row]) -> list[_Block]:
    blocks: list[_Block] = []
    text: list[Row] = []
    for row in rows:
        if not _has_values(row[1]):
            text.append(row)
        elif not blocks or (text and _begins_a_table(blocks[-1], text, row)):
            blocks.append(_Block(text, [row]))
            text = []
        else:
            blocks[-1].body += [*text, row]
            text = []
    if not blocks:
        return [_Block(text, [])] if text else []
    blocks[-1].body += text
    return blocks


def _has_values(cells: list[str]) -> bool:
    """One number with a unit is more likely a note, as in "Temperature; 20 °C"."""
    if any(map(is_value, cells)):
        return is_value(cells[0]) or not is_units_row(cells)
    return sum(bool(split_unit(cell)[1]) for cell in cells) > 1


def _value_places(cells: list[str]) -> set[int]:
    return {at for at, cell in enumerate(cells) if is_value(cell) or split_unit(cell)[1]}


def _first_filled(cells: list[str]) -> int:
    return next(at for at, cell in enumerate(cells) if cell)


def _begins_a_table(previous: _Block, text: list[Row], row: Row) -> bool:
    """Whether `text` holds a new header for `row`. If in doubt it is data, so that a fault gets reported."""
    places = _value_places(row[1])
    last_line, last_cells = previous.body[-1]
    if len(row[1]) == 1:
        return len(last_cells) > 1 and _is_preamble(previous)
    headers = [(line, cells) for line, cells in text if sum(map(bool, cells)) > 1 and not is_note(cells)]
    if not headers:
        return False
    if _is_preamble(previous):
        return True
    if not places <= {at for _, cells in headers for at, cell in enumerate(cells) if cell}:
        return False
    line, cells = headers[0]
    is_set_apart = line > last_line + 1 and len(set(cells)) == len(cells)
    shares_a_name = any(set(filter(None, cells)) & set(earlier) for _, earlier in previous.above)
    is_other_shape = len(cells) != len(last_cells) and places != _value_places(last_cells)
    return is_set_apart or shares_a_name or is_other_shape or is_units_row(headers[-1][1])


def _is_preamble(block: _Block) -> bool:
    """Whether a block lists facts, such as "Thickness; 2,01; mm", where each number follows its name."""
    rows = [cells for _, cells in block.body[:_ROWS_LOOKED_AT]]
    is_named = not any(is_value(cells[_first_filled(cells)]) for cells in rows)
    has_header = any(sum(map(bool, cells)) > 1 for _, cells in block.above)
    if not has_header:
        return is_named or len(rows) <= _MOST_PREAMBLE_ROWS
    places = map(_value_places, rows)
    return is_named and not any(at + 1 in row_places for row_places in places for at in row_places)


def _without_preambles(blocks: list[_Block]) -> list[_Block]:
    """Moves the facts that stand above a header into the text above it."""
    kept: list[_Block] = []
    for block in blocks:
        if kept and _is_preamble(kept[-1]) and not _repeats_header(kept[-1], block):
            preamble = kept.pop()
            block.above = preamble.above + preamble.body + block.above
        elif kept:
            block.above = _cut_named_tail(kept[-1].body) + block.above
        kept.append(block)
    return kept


def _repeats_header(first: _Block, second: _Block) -> bool:
    return bool(first.above and second.above) and first.above[-1][1] == second.above[-1][1]


def _cut_named_tail(body: list[Row]) -> list[Row]:
    """Remove and return the last rows that begin with a name, where the table's rows begin with a number."""
    start = _first_filled(body[0][1])
    end = len(body)
    if not is_value(body[0][1][start]):
        return []
    while _first_filled(body[end - 1][1]) == start and _is_a_fact(body[end - 1][1][start:]):
        end -= 1
    tail = body[end:]
    del body[end:]
    return tail


def _is_a_fact(cells: list[str]) -> bool:
    return (
        not is_value(cells[0]) and not any(map(str.isdigit, cells[0][:1])) and len(_value_places(cells)) < 2
    )
