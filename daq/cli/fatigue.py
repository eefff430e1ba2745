"""Commands for planning a fatigue campaign, and for counting a load history."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from config import InputError
from config.files import replace_file
from config.i18n import Translator
from daq.cli.fit import Campaigns, Lang, in_language, read_dataset, reading_json
from daq.cli.reading import (
    Area,
    Constants,
    Decimal,
    Encoding,
    Headers,
    Pool,
    Sheet,
    Units,
    Where,
    options_for,
)
from daq.cli.shared import AsJson, print_json

if TYPE_CHECKING:
    from analysis.tables import Dataset


def advise(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The results so far: a table, or a lab file.")
    ] = None,
    goal: Annotated[
        Literal["curve", "limit"], typer.Option(help="The design curve or the endurance limit.")
    ] = "curve",
    strategy: Literal["best", "ladder", "staircase"] = "best",
    frequency: Annotated[str | None, typer.Option(help="The machine's, in Hz.")] = None,
    base: Annotated[str | None, typer.Option(help="The cycles that make a run-out.")] = None,
    tensile_strength: Annotated[str | None, typer.Option(help="σB in MPa, for the first specimen.")] = None,
    precision: Annotated[str | None, typer.Option(help="The wanted half interval, as in 3%.")] = None,
    step: Annotated[str | None, typer.Option(help="Of the ladder or the staircase, in MPa.")] = None,
    changeover: Annotated[
        str | None, typer.Option(help="The machine hours that a specimen is worth; 1.")
    ] = None,
    campaign: Campaigns = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    as_json: AsJson = False,
    lang: Lang = "en",
    where: Where = None,
    constant: Constants = None,
    area: Area = None,
    pool: Pool = None,
) -> None:
    """Say at what stress to run the next specimen, for how long, and how many more are needed."""
    from analysis import FITS, FitError
    from analysis.fatigue.table import advise_table
    from analysis.tables.groups import require_one_group

    table, tr = None, Translator(lang)
    if file:
        dataset = read_dataset(FITS["sn"], [file], campaign, context.params)
        _print_reading(dataset, tr, as_json)
        table = dataset.included
        with in_language(lang):
            require_one_group(table, FITS["sn"].columns)
    try:
        advice = advise_table(
            table, goal, strategy, frequency, base, tensile_strength, precision, step, changeover
        )
    except FitError as error:
        raise InputError(tr.render(error.message)) from error
    if as_json:
        print_json(advice.to_json(tr))
    else:
        print(*map(tr.render, advice.sentences()), sep="\n")


def rainflow(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A load history, peaks and valleys, or a spectrum.")
    ],
    out: Annotated[Path, typer.Option(help="The .csv file to write.", show_default=False)],
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    area: Area = None,
    where: Where = None,
    constant: Constants = None,
    lang: Lang = "en",
    as_json: AsJson = False,
    stress_is: Annotated[
        str | None, typer.Option(help="Of a spectrum's levels: amplitude, maximum or range.")
    ] = None,
) -> None:
    """Count a history's cycles by ASTM E1049, and write each one's range, mean and count."""
    from analysis import FitError
    from analysis.damage.columns import RAINFLOW_COLUMNS
    from analysis.damage.form import describe
    from analysis.damage.listing import listing_csv
    from analysis.damage.loading import count_cycles
    from analysis.kind import dataset_warnings
    from analysis.results import warnings_json
    from analysis.tables import read_table

    tr = Translator(lang)
    with in_language(lang):
        dataset = read_table(file, RAINFLOW_COLUMNS, options=options_for(file, context.params))
    _print_reading(dataset, tr, as_json)
    try:
        loading = count_cycles(dataset.included, stress_is)
        cycles = loading.listing()
    except FitError as error:
        raise InputError(f"{file}: {tr.render(error.message)}") from error
    replace_file(out, listing_csv(cycles, loading.unit))

    greatest = float(cycles["range"].to_numpy().max(initial=0))
    if as_json:
        print_json(
            {
                "table_is": loading.form,
                "n": loading.rows,
                "cycles": loading.cycles,
                "greatest_range": greatest,
                "unit": loading.unit,
                "warnings": warnings_json([*dataset_warnings(dataset), *loading.warnings], tr),
                **reading_json(dataset, tr),
            }
        )
        return
    for warning in loading.warnings:
        print(f"! {tr.render(warning)}")
    print(tr.render(describe(loading.form, loading.rows, loading.cycles)))
    print(tr("damage.greatest_range", range=greatest, unit=tr.unit(loading.unit)))
    print(tr("damage.wrote", cycles=loading.cycles, path=str(out)))


def _print_reading(dataset: "Dataset", tr: Translator, as_json: bool) -> None:
    """How the file was read, and the reader's warnings. They keep out of the way of JSON."""
    from analysis.kind import dataset_warnings

    stream = sys.stderr if as_json else sys.stdout
    for line in dataset.origin:
        print(tr.render(line), file=stream)
    for warning in dataset_warnings(dataset):
        print(f"! {tr.render(warning)}", file=stream)
