"""Commands for planning a fatigue campaign, and for counting a load history."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from config import InputError
from config.files import replace_file
from config.i18n import Translator, say
from daq.cli.fit import Campaigns, Lang, read_dataset, reading_json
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
from daq.cli.shared import AsJson, CsvFile, print_json, print_warnings

if TYPE_CHECKING:
    from analysis.tables import Dataset


def advise(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="flag.advise_file")] = None,
    goal: Annotated[Literal["curve", "limit"], typer.Option(help="flag.goal")] = "curve",
    strategy: Annotated[Literal["best", "ladder", "staircase"], typer.Option(help="flag.strategy")] = "best",
    frequency: Annotated[str | None, typer.Option(help="flag.frequency")] = None,
    base: Annotated[str | None, typer.Option(help="flag.base")] = None,
    tensile_strength: Annotated[str | None, typer.Option(help="flag.tensile_strength")] = None,
    precision: Annotated[str | None, typer.Option(help="flag.precision")] = None,
    step: Annotated[str | None, typer.Option(help="flag.step")] = None,
    changeover: Annotated[str | None, typer.Option(help="flag.changeover")] = None,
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
    from analysis.registry import DEFAULT_FIT, fit_kind
    from analysis.tables.groups import require_one_group

    kind = fit_kind(DEFAULT_FIT)
    assert kind.advise is not None
    tr = Translator(lang)
    table = None
    if file:
        dataset = read_dataset(kind, [file], campaign, context.params)
        _print_reading(dataset, tr, as_json)
        table = dataset.included
        require_one_group(table, kind.columns)
    advice = kind.advise(
        table, goal, strategy, frequency, base, tensile_strength, precision, step, changeover
    )
    if as_json:
        print_json(advice.to_json(tr))
    else:
        print(*map(tr.render, advice.sentences()), sep="\n")


def rainflow(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="flag.rainflow_file")],
    out: CsvFile,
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
    stress_is: Annotated[str | None, typer.Option(help="flag.rainflow_stress_is")] = None,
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
    dataset = read_table(file, RAINFLOW_COLUMNS, options=options_for(file, context.params))
    _print_reading(dataset, tr, as_json)
    try:
        loading = count_cycles(dataset.included, stress_is)
        cycles = loading.listing()
    except FitError as error:
        raise InputError(say("format.at", place=str(file), text=error)) from error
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
    print_warnings(loading.warnings, tr)
    print(tr.render(describe(loading.form, loading.rows, loading.cycles)))
    print(tr("damage.greatest_range", range=greatest, unit=tr.unit(loading.unit)))
    print(tr("damage.wrote", cycles=loading.cycles, path=str(out)))


def _print_reading(dataset: "Dataset", tr: Translator, as_json: bool) -> None:
    """Print how the file was read, and the reader's warnings. Beside JSON they go to standard error."""
    from analysis.kind import dataset_warnings

    stream = sys.stderr if as_json else sys.stdout
    for line in dataset.origin:
        print(tr.render(line), file=stream)
    print_warnings(dataset_warnings(dataset), tr, stream)
