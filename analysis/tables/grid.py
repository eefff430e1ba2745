"""Finding the header and the rows of a table in a text file."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from analysis.tables.cells import is_number
from analysis.tables.columns import Column, Match, match_header, normal_text
from config import InputError
from config.files import decode, read_bytes
from config.units import is_unit

DELIMITERS = {";": "semicolon", "\t": "tab", ",": "comma", "|": "bar", " ": "space"}

_HEADER_WITHIN_ROWS = 100
_LONGEST_HEADER = 200
_TOTALS = ("total", "totals", "sum", "mean", "average", "итого", "всего", "сумма", "среднее")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Row = tuple[int, list[str]]  # The line number and the cells.


@dataclass(frozen=True)
class Grid:
    encoding: str
    delimiter: str
    matches: dict[int, Match]
    unused_headers: list[str]
    rows: list[Row]
    skipped_lines: list[int]


def read_grid(path: Path, columns: Sequence[Column]) -> Grid:
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path}: is a workbook, not a text table. Save the sheet as CSV.")
    text, encoding = decode(content)
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\x00")
    if not text.strip():
        raise InputError(f"{path}: is empty. It needs a header and a row for each result.")
    try:
        delimiter, (header_line, header), matches = _find_header(text, columns)
        matches = _preferring_own_names(matches)
        _require_columns(f"{path}, line {header_line}", header, matches, columns)
        body = [row for row in _rows(text, delimiter) if row[0] > header_line]
    except csv.Error as error:
        raise InputError(f"{path}: is not a text table ({error}). Save it as CSV.") from error
    if body and (units := _units_row(body[0][1], matches)):
        matches = {at: replace(match, unit=match.unit or units.get(at)) for at, match in matches.items()}
        del body[0]
    rows, skipped = [], []
    for line, cells in body:
        if _is_not_data(cells, header):
            skipped.append(line)
        elif len(cells) > len(header):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} cells under {len(header)} headers. "
                "If numbers have decimal commas, part the columns with semicolons."
            )
        else:
            rows.append((line, cells + [""] * (len(header) - len(cells))))
    unused = [name for at, name in enumerate(header) if name and at not in matches]
    return Grid(encoding, delimiter, matches, unused, rows, skipped)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Rows that are not blank, without their trailing empty cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        cells = [cell.replace("\u200b", "").strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _find_header(text: str, columns: Sequence[Column]) -> tuple[str, Row, dict[int, Match]]:
    """The first row, under any delimiter, that names the most columns."""
    best: tuple[str, Row, dict[int, Match]] = (",", next(_rows(text, ","), (1, [])), {})
    for delimiter in DELIMITERS:
        # A title's words, parted by spaces, must not outscore a real header.
        if delimiter == " " and len(best[2]) > 1:
            break
        for row in islice(_rows(text[:100_000], delimiter), _HEADER_WITHIN_ROWS):
            found = {at: match_header(cell[:_LONGEST_HEADER], columns) for at, cell in enumerate(row[1])}
            matches = {at: match for at, match in found.items() if match}
            if _score(matches) > _score(best[2]):
                best = (delimiter, row, matches)
    return best


def _score(matches: dict[int, Match]) -> int:
    return len({match.column.name for match in matches.values()})


def _preferring_own_names(matches: dict[int, Match]) -> dict[int, Match]:
    """Beside a column "cycles", one headed "N" is something else."""
    own = {at for at, match in matches.items() if match.name == match.column.name}
    taken = [matches[at].column for at in own]
    return {at: match for at, match in matches.items() if at in own or match.column not in taken}


def _require_columns(
    place: str, header: list[str], matches: dict[int, Match], columns: Sequence[Column]
) -> None:
    for column in columns:
        headers = [match.header for match in matches.values() if match.column is column]
        if len(headers) > 1:
            both = " and ".join(f'"{name}"' for name in headers)
            raise InputError(f"{place}: {both} both mean {column.name}. Rename the one that is not wanted.")
    found = [match.column for match in matches.values()]
    if missing := [column.name for column in columns if column.required and column not in found]:
        raise InputError(
            f"{place}: there is no column for {' or '.join(missing)} among {', '.join(header)[:200]!r}. "
            f"The header needs: {', '.join(column.name for column in columns if column.required)}."
        )


def _units_row(cells: list[str], matches: dict[int, Match]) -> dict[int, str]:
    units = {
        at: re.sub(r"^[(\[](.*)[)\]]$", r"\1", cells[at])
        for at, match in matches.items()
        if at < len(cells) and cells[at] not in ("", "-") and match.column.is_numeric
    }
    is_units = any(is_unit(unit) for unit in units.values()) and not any(
        is_number(unit) and unit != "1" for unit in units.values()
    )
    return units if is_units and set(units.values()) != {"1"} else {}


def _is_not_data(cells: list[str], header: list[str]) -> bool:
    """A note, a total or the header again."""
    filled = [cell for cell in cells if cell]
    is_note = not any(is_number(cell) for cell in filled) and (len(filled) == 1 or filled[0].startswith("#"))
    return is_note or cells == header or normal_text(filled[0]) in _TOTALS
