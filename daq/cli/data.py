"""Commands that take data out and fit it."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from config import InputError, require_choice
from config.files import replace_file
from config.folders import data_dir_of
from config.i18n import Language, Translator
from daq.cli.shared import AsJson, LabFile, RigName, print_json, print_table

if TYPE_CHECKING:
    from analysis import Fit
    from analysis.tables import Dataset


def export(
    lab_file: LabFile,
    rig: RigName,
    out: Annotated[Path, typer.Option(help="The .csv file to write.", show_default=False)],
    channel: Annotated[list[str] | None, typer.Option(help="Only this channel. May be repeated.")] = None,
    test: Annotated[int | None, typer.Option(help="Only this test, by its id in `rigdaq tests`.")] = None,
    quality: Annotated[
        bool, typer.Option("--quality", help="Add the cause of each missing reading.")
    ] = False,
    cycles: Annotated[bool, typer.Option("--cycles", help="A row for each load cycle instead.")] = False,
    original: Annotated[bool, typer.Option("--original", help="Without calibrations applied later.")] = False,
) -> None:
    """Write a rig's readings, in engineering units, to a file."""
    from daq.export import export_csv
    from daq.journal import Journal

    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: only CSV can be written. End the name with .csv.")
    with Journal(data_dir_of(lab_file)) as journal:
        exported = export_csv(journal, rig, channel or [], out, test, quality, cycles, original)
    print(f"Wrote {exported.rows} rows to {out}.")
    if exported.bad_readings and not quality:
        print(f"Missing or bad readings: {exported.bad_readings}. Add --quality to see when and why.")


def backup(
    lab_file: LabFile,
    out: Annotated[Path, typer.Option(help="The folder in which to make a dated copy.", show_default=False)],
) -> None:
    """Copy the journal, the lab file and its profiles. The service may be running."""
    from daq.backup import back_up

    print(f"Wrote and checked {back_up(lab_file, out)}")


def fit(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="sn, leak or creep.")],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV table, or a lab file to use its journal.")
    ],
    model: Annotated[
        str | None, typer.Option(help="sn: e739 or lognormal. leak: power. creep: kachanov.")
    ] = None,
    as_json: AsJson = False,
    report: Annotated[
        list[Path] | None, typer.Option(help="A .pdf or .html file to write. May be repeated.")
    ] = None,
    lang: Annotated[Language, typer.Option(help="The language of the result.")] = "en",
    campaign: Annotated[str | None, typer.Option(help="With a lab file: the campaign to fit.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="The table's decimal mark.")
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Mark the report as simulated.")] = False,
    stress_is: Annotated[str | None, typer.Option(help="sn: amplitude, maximum or range.")] = None,
    criterion: Annotated[
        str | None, typer.Option(help="leak: the tightness limit in m³/(s·m); 5e-9 if unset.")
    ] = None,
    law: Annotated[str | None, typer.Option(help="creep: the temperature law, power or arrhenius.")] = None,
) -> None:
    """Fit a curve with 95 % intervals, and write its report."""
    from dataclasses import replace

    from analysis import FITS, FitError

    require_choice("kind of fit", kind, FITS)
    for path in report or []:
        if path.suffix.lower() not in (".pdf", ".html"):
            raise InputError(f"{path}: a report is a PDF or an HTML file. End the name with .pdf or .html.")
    dataset = _dataset(kind, file, campaign, decimal)
    dataset = replace(dataset, simulated=dataset.simulated or simulated)
    tr = Translator(lang)
    options = {"stress_is": stress_is, "criterion": criterion, "law": law}
    try:
        result = FITS[kind].fit(dataset, model, **{name: value for name, value in options.items() if value})
    except InputError as error:
        reason = tr.render(error.message) if isinstance(error, FitError) else error
        raise InputError(f"{file}: {reason}") from error
    if report:
        from analysis.report.compose import compose
        from analysis.report.render import RENDERERS

        composed = compose(FITS[kind], dataset, result, tr)
        for path in report:
            replace_file(path, RENDERERS[path.suffix.lower()](composed))
            print(f"Wrote {path}", file=sys.stderr)
    if as_json:
        print_json(result.to_json(tr) | {"simulated": dataset.simulated})
    else:
        _print_fit(result, dataset, tr)


def _dataset(kind: str, file: Path, campaign: str | None, decimal: str | None) -> "Dataset":
    from analysis import FITS
    from analysis.tables import read_table

    if file.suffix.lower() != ".toml":
        if campaign:
            raise InputError(
                f"{file}: --campaign goes with a lab file (.toml), not with a table. Leave it out."
            )
        return read_table(file, FITS[kind].columns, decimal and {"point": ".", "comma": ","}[decimal])
    from daq import labfile
    from daq.campaigns import campaign_dataset, choose_campaign
    from daq.journal import Journal

    lab = labfile.load(file)
    with Journal(lab.data_dir) as journal:
        return campaign_dataset(journal, kind, choose_campaign(journal, kind, campaign), lab.general.name)


def _print_fit(result: "Fit", dataset: "Dataset", tr: Translator) -> None:
    from analysis.report.tables import interval

    if dataset.simulated:
        print(tr("report.simulated"))
    for line in result.summary():
        print(re.sub(r"\^\((−?[\w.,]+)\)", r"^\1", tr.render(line)))
    for title, parameters in result.parameter_sets().items():
        print(f"\n{title}".rstrip())
        header = [tr(f"column.{name}") for name in ("parameter", "value", "interval", "unit")]
        print_table(
            [
                header,
                *(
                    [name, tr.number(p.value, 5), interval(p, tr, 4), tr.unit(p.unit)]
                    for name, p in parameters.items()
                ),
            ]
        )
    print()
    for line in filter(None, [result.model_reason, *dataset.origin]):
        print(tr.render(line))
    for warning in result.warnings:
        print(f"! {tr.render(warning)}")
