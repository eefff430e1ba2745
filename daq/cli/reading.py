"""The options with which any command reads a table, and the commands that only read or import one."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from daq.cli.shared import AsJson, LabFile, print_json, print_table
from daq.client import operator_name

if TYPE_CHECKING:
    from analysis.tables.options import ReadOptions

_LONG_BYTES = 20_000_000


def _option(meaning: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=meaning, rich_help_panel="Reading the file", **more)


Decimal = Annotated[Literal["point", "comma"] | None, _option("The table's decimal mark.")]
Encoding = Annotated[str | None, _option("Such as cp1251, if it is not recognised.")]
Sheet = Annotated[str | None, _option("A sheet's name, a table's number in `rigdaq inspect`, or all.")]
Headers = Annotated[
    list[str] | None,
    _option("Which column is which, by its header or its number. May be repeated.", metavar="NAME=HEADER"),
]
Units = Annotated[list[str] | None, _option("A column's unit. May be repeated.", metavar="NAME=UNIT")]
Constants = Annotated[
    list[str] | None, _option("One value for a column that is missing.", "--set", metavar="NAME=VALUE")
]
Where = Annotated[
    list[str] | None, _option("Only the rows with this value. May be repeated.", metavar="NAME=VALUE")
]
Pool = Annotated[
    list[str] | None,
    _option("Fit rows together though they differ in this, such as series. May be repeated.", metavar="NAME"),
]
Floor = Annotated[
    str | None, _option('The least leak that the meter can tell, for cells such as "none" or 0.')
]
Dates = Annotated[
    Literal["day-first", "month-first"] | None, _option("How to read a date such as 02/03/2026.")
]
Area = Annotated[str | None, _option("In mm², to turn a force into a stress.")]
GaugeLength = Annotated[str | None, _option("In mm, to turn a travel into a strain.")]


def options_for(path: Path, given: Mapping[str, Any]) -> "ReadOptions":
    """`given` are the command's parameters."""
    from analysis.tables.options import stated_options

    shown = 0

    def progress(share: float) -> None:
        nonlocal shown
        if (tenths := int(10 * share)) > shown and path.stat().st_size > _LONG_BYTES:
            shown = tenths
            print(f"Reading {path.name}: {10 * tenths} %", file=sys.stderr, flush=True)

    return stated_options(given, progress)


def inspect(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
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
    print(
        f"{file.name}: {', '.join(filter(None, (found[key] for key in ('form', 'encoding', 'delimiter'))))}"
    )
    for number, table in enumerate(found["tables"], 1):
        header = f", header in line {table['header_line']}" if table["header_line"] else ""
        print(f"\nTable {number} {table['title']}".rstrip() + f": {table['rows']} rows{header}")
        names = ["name", "unit", "min", "max", "means", "unread"]
        rows = (
            [
                f"{entry[key]:.10g}" if isinstance(entry[key], float) else str(entry[key] or "")
                for key in names
            ]
            for entry in table["columns"]
        )
        print_table([names, *rows])
        if table["skipped_lines"]:
            print(f"Skipped lines: {', '.join(map(str, table['skipped_lines'][:50]))}")
        if table["overfull_line"]:
            print(f"Line {table['overfull_line']} has more cells than there are headers.")
        print(f"It has the columns for: {', '.join(table['fits']) or 'no fit; see --column and --set'}")
        _print_trial(table)


def _print_trial(table: dict[str, Any]) -> None:
    if table["read_for"]:
        print(f"\nRead for {table['read_for']}:")
    for line in table["read"]:
        print(line)
    for doubt in table["warnings"]:
        print(f"! {doubt['text']}")
    if table["refusal"]:
        print(f"? {table['refusal']}")


def import_results(
    context: typer.Context,
    lab_file: LabFile,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)],
    campaign: Annotated[str, typer.Option(help="An old or a new one.", show_default=False)],
    kind: Annotated[
        str | None, typer.Option(help="Of a new campaign: sn (the default), leak, creep and so on.")
    ] = None,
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
    from analysis import FITS
    from analysis.tables import read_tables
    from config import require_choice
    from config.folders import data_dir_of
    from config.i18n import Translator, say
    from daq.campaigns import amend, imports
    from daq.journal import Journal
    from daq.rigs import RIG_KINDS

    (data_dir := data_dir_of(lab_file)).mkdir(parents=True, exist_ok=True)
    with Journal(data_dir, create=True) as journal:
        known = journal.campaigns().get(campaign)
        fit = kind or (known and RIG_KINDS[known[0]].fit) or "sn"
        require_choice(say("what.kind_of_campaign"), fit, imports.RIG_KIND_OF)
        for dataset in read_tables(files, FITS[fit].columns, lambda file: options_for(file, context.params)):
            print(imports.import_results(journal, fit, campaign, dataset, operator_name()))
            amend.log_change(journal, operator_name(), "import", campaign=campaign, name=dataset.title)
            print(imports.how_it_was_read(dataset, Translator("en")))
