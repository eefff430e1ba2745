"""Saying how a file was read."""

from collections.abc import Mapping
from pathlib import Path

from analysis.tables.columns import Match
from analysis.tables.grid import DELIMITERS, Grid
from analysis.tables.reading import Reading
from analysis.tables.source import Source
from config.i18n import Message


def describe(path: Path, source: Source, grid: Grid) -> Message:
    """Say in one sentence what form the file has, and how many rows its table."""
    form: Message | str = Message(f"form.{source.form}", {"sheet": grid.title})
    if source.delimiter:
        delimiter = Message(f"delimiter.{DELIMITERS[source.delimiter]}")
        values = {"form": form, "encoding": source.encoding, "delimiter": delimiter, "line": grid.header_line}
        shape = "form.with_text" if grid.header_line else "form.without_header"
        form = Message(shape if len(grid.header) > 1 else "form.one_column", values)
    return Message("origin.file", {"name": path.name, "form": form, "rows": len(grid.lines)})


def columns_used(
    grid: Grid, matches: dict[int, Match], given: Mapping[str, str], reading: Reading
) -> list[Message]:
    """Say which columns were used, as what and in which units, and which were not.

    Args:
        grid: The table.
        matches: Its recognised columns, by index.
        given: The values that the user has set for all rows.
        reading: The finished reading of the table.
    """
    named = [match.header for match in matches.values() if _has_own_name(match)]
    lines = [Message("origin.used", {"headers": "; ".join(named)})] if named else []
    if grid.is_turned:
        lines.insert(0, Message("origin.turned"))
    for match in matches.values():
        column = match.column
        if not _has_own_name(match):
            lines.append(Message("origin.taken_for", {"header": match.header, "name": column.name}))
        values = {"header": match.header, "unit": match.target_unit}
        if column.unit and reading.has_assumed_unit(column.name):
            lines.append(Message("origin.assumed", values))
        elif match.target_unit == column.unit != "" and match.unit and match.unit != column.unit:
            lines.append(Message("origin.converted", values))
    lines += [Message("origin.constant", {"name": name, "value": value}) for name, value in given.items()]
    sizes = {"area": reading.options.area_mm2, "gauge_length": reading.options.gauge_length_mm}
    lines += [Message(f"origin.{name}", {"size": size}) for name, size in sizes.items() if size]
    unused = [name for at, name in enumerate(grid.written_header) if name and at not in matches]
    if unused:
        lines.append(Message("origin.unused", {"headers": ", ".join(unused)}))
    return lines


def _has_own_name(match: Match) -> bool:
    """Whether the header uses the fit's name for the column, and so needs no explaining."""
    name = match.column.name.replace("_", " ")
    return match.name == name and match.header.casefold().replace("_", " ").startswith(name)
