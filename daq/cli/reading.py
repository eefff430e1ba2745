"""The options with which any command reads a table, and the commands that only read or import one."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from config.folders import data_dir_of
from config.i18n import Message, joined, say
from daq.cli.framework import fills_help
from daq.cli.language import translator, word
from daq.cli.shared import AsJson, LabFile, print_json, print_table, print_warnings, show
from daq.client import operator_name

if TYPE_CHECKING:
    from analysis.tables.options import ReadOptions

# A larger file is read with a display of progress.
_LONG_BYTES = 20_000_000
_MOST_LINES_NAMED = 50
_INSPECTED = ("name", "unit", "min", "max", "means", "unread")


def _option(help_code: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help_code, rich_help_panel="flag.reading_panel", **more)


Decimal = Annotated[Literal["point", "comma"] | None, _option("flag.decimal")]
Encoding = Annotated[str | None, _option("flag.encoding")]
Sheet = Annotated[str | None, _option("flag.sheet")]
Headers = Annotated[
    list[str] | None,
    _option("flag.column", metavar="NAME=HEADER"),
]
Units = Annotated[list[str] | None, _option("flag.unit", metavar="NAME=UNIT")]
Constants = Annotated[list[str] | None, _option("flag.set", "--set", metavar="NAME=VALUE")]
Where = Annotated[list[str] | None, _option("flag.where", metavar="NAME=VALUE")]
Pool = Annotated[
    list[str] | None,
    _option("flag.pool", metavar="NAME"),
]
Floor = Annotated[str | None, _option("flag.floor")]
Dates = Annotated[Literal["day-first", "month-first"] | None, _option("flag.dates")]
Area = Annotated[str | None, _option("flag.area")]
GaugeLength = Annotated[str | None, _option("flag.gauge_length")]


def options_for(path: Path, given: Mapping[str, Any]) -> "ReadOptions":
    """How to read this file, as the command's parameters `given` say."""
    from analysis.tables.options import stated_options

    shown = 0

    def progress(share: float) -> None:
        nonlocal shown
        tenths = int(10 * share)
        if tenths > shown and path.stat().st_size > _LONG_BYTES:
            shown = tenths
            show(say("terminal.reading_file", name=path.name, percent=10 * tenths), sys.stderr)

    return stated_options(given, progress)


def inspect(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="flag.inspect_file", show_default=False)],
    as_json: AsJson = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    constant: Constants = None,
    area: Area = None,
    gauge_length: GaugeLength = None,
    where: Where = None,
    floor: Floor = None,
    dates: Dates = None,
) -> None:
    """Show how a file is understood: its encoding, header, columns, units, skipped rows and doubts."""
    from analysis import FITS
    from analysis.tables.inspection import inspect_file

    found = inspect_file(
        file, {name: kind.columns for name, kind in FITS.items()}, options_for(file, context.params)
    )
    if as_json:
        print_json(found)
        return
    parts = [found[key] for key in ("form", "encoding", "delimiter") if found[key]]
    form = ", ".join(word(f"file_form.{part}", part) for part in parts)
    show(say("format.at", place=file.name, text=form))
    for number, table in enumerate(found["tables"], 1):
        print()
        _print_layout(number, table)
        _print_trial(table)


def _print_layout(number: int, table: dict[str, Any]) -> None:
    title = joined([say("terminal.table", number=number), table["title"]])
    if table["header_line"]:
        show(say("terminal.rows_under_header", table=title, rows=table["rows"], line=table["header_line"]))
    else:
        show(say("terminal.rows", table=title, rows=table["rows"]))
    rows = ([_cell(column[key]) for key in _INSPECTED] for column in table["columns"])
    print_table([[Message(f"heading.{key}") for key in _INSPECTED], *rows])
    if table["skipped_lines"]:
        lines = ", ".join(map(str, table["skipped_lines"][:_MOST_LINES_NAMED]))
        show(say("terminal.skipped_lines", lines=lines))
    if table["overfull_line"]:
        show(say("terminal.overfull_line", line=table["overfull_line"]))
    if table["fits"]:
        show(say("terminal.columns_for", fits=", ".join(table["fits"])))
    else:
        show(say("terminal.columns_for_none"))


def _cell(value: object) -> str:
    return say("terminal.number", value=value) if isinstance(value, float) else str(value or "")


def _print_trial(table: dict[str, Any]) -> None:
    """What came of reading the table for the likeliest kind of fit."""
    if table["read_for"]:
        print()
        show(say("terminal.read_for", fit=table["read_for"]))
    for line in table["read"]:
        show(line)
    print_warnings((doubt["text"] for doubt in table["warnings"]), translator())
    if table["refusal"]:
        show(joined(["?", table["refusal"]]))


@fills_help("flag.import_kind")
def _kinds_of_campaign() -> str:
    from analysis.registry import DEFAULT_FIT
    from daq.campaigns.imports import rig_kinds_by_fit

    return ", ".join(dict.fromkeys([DEFAULT_FIT, *rig_kinds_by_fit()]))


def import_results(
    context: typer.Context,
    lab_file: LabFile,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="flag.import_files", show_default=False)
    ],
    campaign: Annotated[str, typer.Option(help="flag.import_campaign", show_default=False)],
    kind: Annotated[str | None, typer.Option(help="flag.import_kind")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    constant: Constants = None,
    area: Area = None,
    gauge_length: GaugeLength = None,
    where: Where = None,
    pool: Pool = None,
    floor: Floor = None,
    dates: Dates = None,
) -> None:
    """Add old results to a campaign. Importing them twice adds nothing."""
    from daq.campaigns.imports import import_files

    def read_options(file: Path) -> "ReadOptions":
        return options_for(file, context.params)

    for line in import_files(data_dir_of(lab_file), kind, campaign, files, read_options, operator_name()):
        show(line)
