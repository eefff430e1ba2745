"""Commands for planning a fatigue campaign, and for counting a load history."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from config import InputError
from config.files import replace_file
from config.i18n import Translator
from daq.cli.fit import Campaigns, Lang, read_dataset
from daq.cli.reading import Area, Decimal, Encoding, Headers, Sheet, Units, options_for
from daq.cli.shared import AsJson, print_json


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
) -> None:
    """Say at what stress to run the next specimen, for how long, and how many more are needed."""
    from analysis import FITS, FitError
    from analysis.fatigue.table import advise_table

    table = read_dataset(FITS["sn"], [file], campaign, context.params).included if file else None
    tr = Translator(lang)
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
        Path, typer.Argument(metavar="FILE", help="A table with a stress or a force, in time order.")
    ],
    out: Annotated[Path, typer.Option(help="The .csv file to write.", show_default=False)],
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    area: Area = None,
) -> None:
    """Count a history's cycles by ASTM E1049, and write each one's range, mean and count."""
    from dataclasses import replace

    import analysis
    from analysis.damage.kind import STRESS
    from analysis.tables import read_table

    signal = replace(STRESS, other_units=("N", "mm", "mm/mm"))
    table = read_table(file, [signal], options=options_for(file, context.params)).table
    cycles, own = analysis.rainflow(table["stress"]), next(iter(table.get("stress_unit", ["MPa"])))
    named = cycles.rename(columns={"range": f"range [{own}]", "mean": f"mean [{own}]"})
    replace_file(out, named.to_csv(index=False, lineterminator="\n").encode())
    print(f"Wrote {cycles['count'].sum():g} cycles to {out}.")
