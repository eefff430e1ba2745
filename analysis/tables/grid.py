"""Finding tables among rows of cells, whether those came from text or from a sheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tables.cells import is_number, is_value, split_unit
from analysis.tables.columns import normal_text
from config.physics.units import is_unit, plain_exponents

WIDE_GAP = "  "
# Each with its name, which is a key of the catalogue's section `delimiter`.
DELIMITERS = {";": "semicolon", "\t": "tab", ",": "comma", "|": "bar", WIDE_GAP: "space", " ": "space"}

_TOTALS = re.compile(
    r"totals?|sum|mean|average|std\.? ?dev|(итого|всего|сумма|среднее)( .*)?|mittelwert|summe"
    r"|avg|median|max(imum)?|min(imum)?|sd|std|stdev|standard deviation|standardabweichung"
    r"|ср|медиана|макс(имум)?|мин(имум)?|ско"
)

Row = tuple[int, list[str]]  # The line number and the cells.


@dataclass
class Grid:
    """A table as the file has it. A column is a list of cells, or an array where the file gives numbers."""

    header: list[str]
    units: list[str]
    header_line: int = 0
    title: str = ""
    columns: list[Any] = field(default_factory=list)
    # The line number of each row: a list, or a range where the rows were read in bulk.
    lines: Any = field(default_factory=list)
    skipped_lines: list[int] = field(default_factory=list)
    # The first line with more cells than headers, and their number.
    overfull: tuple[int, int] | None = None
    # Whether its last column is a time that follows from the sampling rate.
    has_implied_time: bool = False
    # The text above a known header.
    caption: str = ""
    # For each column, the cells of a header that takes several rows, from the top down.
    parts: list[list[str]] = field(default_factory=list)
    # The titles above the header, and the rows among the data that are no data.
    notes: list[Row] = field(default_factory=list)
    overfull_count: int = 0
    # Whether the file has it on its side, with a row for each quantity.
    is_turned: bool = False

    @classmethod
    def under(cls, header: Row, units: Sequence[str] = ()) -> "Grid":
        """Make a table without rows from its header and its row of units, which may be in brackets."""
        bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip() for unit in (*units, *[""] * len(header[1]))]
        column_units = ["" if unit in ("-", "—") else unit for unit in bare[: len(header[1])]]
        return cls(header[1], column_units, header[0], columns=[[] for _ in header[1]])

    def add(self, line: int, cells: list[str]) -> None:
        """Append a row. A short one is padded with blanks; a long one is cut, and counted as overfull."""
        if len(cells) > len(self.header):
            self.overfull = self.overfull or (line, len(cells))
            self.overfull_count += 1
        self.lines.append(line)
        for column, cell in zip(self.columns, cells + [""] * len(self.header), strict=False):
            column.append(cell)

    def rows(self, places: NDArray[np.intp]) -> "Grid":
        """Make a copy with only the rows at these indices."""
        columns = [None if column is None else cells_at(column, places) for column in self.columns]
        return replace(self, columns=columns, lines=np.asarray(self.lines)[places].tolist())

    @property
    def written_header(self) -> list[str]:
        """The headers that the file itself has, without that of an implied time."""
        return self.header[:-1] if self.has_implied_time else self.header

    def with_column(self, header: str, cells: Any) -> "Grid":
        """Make a copy with one more column, before any implied time."""
        at = len(self.written_header)
        return replace(
            self,
            header=[*self.header[:at], header, *self.header[at:]],
            units=[*self.units[:at], "", *self.units[at:]],
            columns=[*self.columns[:at], cells, *self.columns[at:]],
        )


def cells_at(column: Any, places: NDArray[np.intp]) -> Any:
    """Take the cells at these indices from a list, an array or a pandas series, as the same type."""
    if isinstance(column, list):
        return [column[at] for at in places.tolist()]
    return column.take(places)


def trimmed(cells: list[str]) -> list[str]:
    """Remove a row's trailing empty cells in place, and return it."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def text_rows(
    text: str, delimiter: str, progress: Callable[[float], None] = lambda _share: None
) -> Iterator[Row]:
    """Split text into rows, leaving out blank rows and trailing empty cells.

    Args:
        text: Lines in the manner of CSV, which may have quoted cells.
        delimiter: One of `DELIMITERS`.
        progress: Called every 100 000 lines with a share from 0 to 0.5, as this is half of reading a file.

    Raises:
        csv.Error: The text is no table, as when a cell is too long.
    """
    if delimiter == WIDE_GAP:
        text = re.sub(r"(?m)^ +", "", text)
        text = re.sub(r" {2,}", "\t", text)
        delimiter = "\t"
    if delimiter == " ":
        text = text.replace("\t", " ")
    stream = io.StringIO(text)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        cells = trimmed([cell.replace("\u200b", "").strip() for cell in record])
        if delimiter == " " and not any(map(is_number, cells[:1])):
            cells = _with_units_joined(cells)
        if reader.line_num % 100_000 == 0:
            progress(stream.tell() / len(text) / 2)
        if cells:
            yield reader.line_num, cells


def _with_units_joined(cells: list[str]) -> list[str]:
    """In "stress [MPa] cycles", the unit is no column."""
    joined: list[str] = []
    for cell in cells:
        follows_name = joined and joined[-1][-1:] not in ("", "-", ")", "]")
        if follows_name and (cell[:1] in ("(", "[") or joined[-1].endswith(",")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row has a known unit, and no number other than a factor such as ×10³."""
    bare = [cell.strip("()[] ") for cell in cells if cell.strip("()[] ") not in ("", "-", "1")]
    return any(map(is_unit, bare)) and not any(is_number(cell) and not is_unit_prefix(cell) for cell in bare)


def is_unit_prefix(cell: str) -> bool:
    """Whether a cell begins like a factor, such as ×10³ for thousands."""
    return plain_exponents(cell).startswith(("x", "×", "*", "·", "10^"))


def is_bracketed(cells: list[str]) -> bool:
    """Whether every filled cell is in brackets. Under a header those are units, known or not."""
    return all(re.fullmatch(r"([(\[]\S*[)\]])?", cell) for cell in cells)


def is_note(cells: list[str]) -> bool:
    """Whether a row that is not blank is a remark, a rule of dashes or a total, and so no data."""
    filled = [cell for cell in cells if cell]
    is_remark = len(filled) == 1 or filled[0].startswith("#") or all("=" in cell for cell in filled[1:])
    is_text = is_remark and not any(map(is_value, filled))
    return (is_text and not is_units_row(cells)) or set(filled) <= {"-", "—"} or _is_total(filled)


def _is_total(filled: list[str]) -> bool:
    """Whether a row is a total or a statistic. It needs a number, as "max; min" alone is a header."""
    if filled[0][0].isdigit() or not _TOTALS.fullmatch(normal_text(filled[0])):
        return False
    return any(map(is_number, filled))


def _has_readings(cells: list[str]) -> bool:
    """One number with a unit is more likely a note, as in "Temperature; 20 °C"."""
    return any(map(is_number, cells)) or sum(bool(split_unit(cell)[1]) for cell in cells) > 1


def grid_under(header: Row, rows: Iterable[Row]) -> Grid:
    """Make a table of all the rows under a known header. Only what is plainly no data is skipped."""
    rows = list(rows)
    body = [row for row in rows if row[0] > header[0]]
    has_units = body and (is_units_row(body[0][1]) or is_bracketed(body[0][1]))
    grid = Grid.under(header, body.pop(0)[1] if has_units else ())
    grid.caption = " ".join(cell for line, cells in rows if line < header[0] for cell in cells)
    add_rows(grid, body)
    return grid


def add_rows(grid: Grid, body: list[Row]) -> None:
    """Append rows to `grid`. Notes, totals, footers and repeated headers go to its `skipped_lines`."""
    last_numbers = next((line for line, cells in reversed(body) if _has_readings(cells)), 0)
    # Forms often number their columns in a row of its own.
    numbering = [str(at) for at in range(1, 1 + sum(map(bool, grid.header)))]
    for line, cells in body:
        filled = [cell for cell in cells if cell]
        is_numbering = line == body[0][0] and len(numbering) > 1 and filled == numbering
        is_footer = line > last_numbers > 0 and len(filled) < (len(numbering) or len(grid.header))
        is_units = (
            any(grid.units)
            and not is_value(cells[0])
            and Grid.under((0, grid.header), cells).units == grid.units
        )
        if is_numbering or is_footer or is_units or _is_total(filled) or cells == grid.header:
            grid.skipped_lines.append(line)
        elif is_note(cells) and not (len(grid.header) == 1 and is_lost_reading(cells[0])):
            grid.skipped_lines.append(line)
            grid.notes.append((line, cells))
        else:
            grid.add(line, cells)


def is_lost_reading(cell: str) -> bool:
    """Whether a cell begins like a number. In a single column, a spoilt one must not pass for a note."""
    return cell[:1].isdigit() or cell[:2].lstrip("-+").isdigit()


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = sum(map(is_number, filled))
    return 2 * numbers >= len(filled) and (numbers > 1 or len(cells) == 1 == numbers)


def _header_among(before: list[Row], width: int) -> tuple[Row, list[str]] | None:
    """The row or two right above the data, and any units."""

    def is_header(cells: list[str]) -> bool:
        return len(cells) >= width and not any(map(is_number, cells))

    if len(before) > 1 and is_header(before[-2][1]) and is_units_row(before[-1][1]):
        return before[-2], before[-1][1]
    return (before[-1], []) if before and is_header(before[-1][1]) else None


def blocks_in(rows: Iterable[Row], has_block_titles: bool = False) -> list[Grid]:
    """Find the runs of numbers in an MTS export, and join those with equal headers into one table.

    Args:
        rows: The file's rows.
        has_block_titles: Whether text between the runs is expected, and so not listed as skipped.
    """
    grids: dict[tuple[str, ...], Grid] = {}
    grid: Grid | None = None
    before: list[Row] = []

    def close(rest: list[Row]) -> None:
        """Deal with the rows that follow the current table's last full row."""
        if grid is None:
            return
        for line, cells in rest:
            if is_number(cells[0]):
                grid.add(line, cells)
            elif not has_block_titles:
                grid.skipped_lines.append(line)

    for line, cells in rows:
        if not _is_data(cells):
            before.append((line, cells))
            continue
        if found := _header_among(before, len(cells)):
            close([row for row in before if row[0] < found[0][0]])
            new = Grid.under(*found)
            grid = grids.setdefault((*new.header, *new.units), new)
        else:
            close(before)
        before = []
        if grid:
            grid.add(line, cells)
    close(before)
    return list(grids.values())
