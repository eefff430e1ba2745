"""Commands that fit tables and campaigns."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from config import InputError, require_choice
from config.files import replace_file
from config.i18n import Language, Translator, say
from config.i18n.phrases import retell
from daq.cli.reading import (
    Area,
    Constants,
    Dates,
    Decimal,
    Encoding,
    Floor,
    GaugeLength,
    Headers,
    Pool,
    Sheet,
    Units,
    Where,
    options_for,
)
from daq.cli.shared import AsJson, print_json, print_table

if TYPE_CHECKING:
    from analysis import Fit
    from analysis.kind import FitKind
    from analysis.tables import Dataset

_KINDS = (
    "sn, staircase, compare, haigh, damage, leak, creep, relaxation, moduli, approach, packing, "
    "crack or toughness."
)
_MOST_NAMED = 4
Lang = Annotated[Language, typer.Option(help="The language of the result.")]
Campaigns = Annotated[list[str] | None, typer.Option(help="With a lab file: the campaign. May be repeated.")]
Reports = Annotated[list[Path] | None, typer.Option(help="A .pdf or .html file to write. May be repeated.")]


def _option(kinds: str, meaning: str) -> Any:
    return typer.Option(None, help=f"{kinds}: {meaning}", rich_help_panel="Options of some kinds")


def fit(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables, or a lab file to use its journal.")
    ],
    model: Annotated[str | None, typer.Option(help="Without it, the fit picks one and says why.")] = None,
    as_json: AsJson = False,
    report: Reports = None,
    lang: Lang = "en",
    campaign: Campaigns = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    column: Headers = None,
    unit: Units = None,
    constant: Constants = None,
    area: Area = None,
    gauge_length: GaugeLength = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Mark the report as simulated.")] = False,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="SPECIMEN=REASON", help="Leave one out. May be repeated.")
    ] = None,
    stress_is: str | None = _option("sn, staircase, compare, haigh, damage", "amplitude, maximum or range."),
    base: str | None = _option("sn, staircase, compare, haigh", "the cycles that make a run-out."),
    survival: str | None = _option("sn", "the share that outlives the design curve; 0.9."),
    confidence: str | None = _option("sn", "the design curve's confidence; 0.95."),
    stresses: str | None = _option("sn", "stresses for the table of lives, as in 300,350."),
    cycles: str | None = _option("sn, compare, haigh", "the lives at which to give the fatigue strength."),
    tensile_strength: str | None = _option("sn, haigh", "σB, MPa."),
    yield_strength: str | None = _option("haigh, toughness", "σT, MPa."),
    material: str | None = _option("sn", "steel or non-ferrous, to judge the limit."),
    loading: str | None = _option("sn", "axial, bending or torsion, to judge the limit."),
    factor: str | None = _option("compare", "notch, size, finish or hardening."),
    ratios: str | None = _option("haigh", "each table's R, as in --ratios=-1,0."),
    curve: str | None = _option("damage", "the JSON file of an S-N fit."),
    psi: str | None = _option("damage", "the sensitivity to mean stress."),
    criterion: str | None = _option("leak", "the tightness limit, in m³/(s·m) or with a unit; 5e-9."),
    gas: str | None = _option("leak, packing", "air, nitrogen, helium and others."),
    reference: str | None = _option("leak", 'the state of its volumes, as in "25 °C, 101.325 kPa".'),
    pressure_is: str | None = _option("leak", "gauge or absolute."),
    diameter: str | None = _option("leak", "the outer diameter, mm."),
    rz: str | None = _option("leak", "the faces' roughness, µm."),
    approach: str | None = _option("leak", "the JSON file of an approach fit."),
    law: str | None = _option("creep, relaxation", "the temperature law, power or arrhenius."),
    modulus: str | None = _option("relaxation", "the fall of stress per creep strain, MPa."),
    hours: str | None = _option(
        "creep, relaxation", "the times for the strains, as in 10,100; the time for PQR."
    ),
    viscosity: str | None = _option("packing", "of the medium, Pa·s."),
    lateral: str | None = _option("packing", "k, wall over axial stress."),
    geometry: str | None = _option("crack", "mt (middle crack) or ct (compact)."),
    width: str | None = _option("crack, toughness", "W, mm."),
    thickness: str | None = _option("crack, toughness", "B, mm."),
    stress_range: str | None = _option("crack", "Δσ, MPa."),
    load_range: str | None = _option("crack", "ΔP, kN."),
    crack: str | None = _option("toughness", "its length from the load line, mm."),
    precrack_load: str | None = _option("toughness", "the greatest load of precracking's last stage, kN."),
    dk_min: str | None = _option("crack", "the least ΔK of the straight range, MPa·√m."),
    dk_max: str | None = _option("crack", "the greatest ΔK of the straight range, MPa·√m."),
    where: Where = None,
    pool: Pool = None,
    floor: Floor = None,
    dates: Dates = None,
) -> None:
    """Fit a curve with 95 % intervals, and write its report."""
    from dataclasses import replace

    from analysis import FITS, FitError
    from analysis.tables.questions import QuestionError

    require_choice(say("what.kind_of_fit"), kind, FITS)
    require_report_names(report)
    dataset = read_dataset(FITS[kind], files, campaign, context.params).excluding(exclude or [])
    dataset, tr = replace(dataset, simulated=dataset.simulated or simulated), Translator(lang)
    known = {name for other in FITS.values() for name in other.options}
    options = {name: value for name, value in context.params.items() if name in known and value}
    try:
        result = FITS[kind].fit(dataset, model, **options)
    except InputError as error:
        reason = tr.render(error.message) if isinstance(error, FitError | QuestionError) else error
        place = ", ".join(map(str, files)) if len(files) <= _MOST_NAMED else dataset.title
        doubts = "".join(f"\n! {tr.render(doubt)}" for doubt in dataset.warnings)
        raise InputError(f"{place}: {reason}{doubts}") from error
    if report:
        from analysis.report.compose import compose

        write_reports(compose(FITS[kind], dataset, result, tr), report)
    if as_json:
        print_json(result.to_json(tr) | {"simulated": dataset.simulated} | reading_json(dataset, tr))
    else:
        _print_fit(FITS[kind], result, dataset, tr)


def reading_json(dataset: "Dataset", tr: Translator) -> dict[str, Any]:
    """Which header gave each column, and how the table was read."""
    return {"columns": dict(dataset.headers), "read": [tr.render(line) for line in dataset.origin]}


def require_report_names(paths: list[Path] | None) -> None:
    for path in paths or []:
        if path.suffix.lower() not in (".pdf", ".html"):
            raise InputError(f"{path}: a report is a PDF or an HTML file. End the name with .pdf or .html.")


def write_reports(composed: Any, paths: list[Path]) -> None:
    from analysis.report.render import RENDERERS

    for path in paths:
        replace_file(path, RENDERERS[path.suffix.lower()](composed))
        print(f"Wrote {path}", file=sys.stderr)


@contextmanager
def in_language(language: Language) -> Iterator[None]:
    """Puts the reader's questions and refusals into it."""
    from analysis.tables.questions import QuestionError

    try:
        yield
    except QuestionError as error:
        raise InputError(Translator(language).render(error.message)) from error
    except InputError as error:
        raise InputError(retell(str(error), language)) from error


def read_dataset(
    kind: "FitKind[Any]", files: list[Path], campaigns: list[str] | None, given: Mapping[str, Any]
) -> "Dataset":
    """`given` are the command's parameters."""
    with in_language(given.get("lang", "en")):
        return _dataset(kind, files, campaigns, given)


def _dataset(
    kind: "FitKind[Any]", files: list[Path], campaigns: list[str] | None, given: Mapping[str, Any]
) -> "Dataset":
    from analysis.tables import merged, read_tables
    from analysis.tables.reader import narrowed

    if all(file.suffix.lower() != ".toml" for file in files):
        if campaigns:
            raise InputError(
                f"{files[0]}: --campaign goes with a lab file (.toml), not with a table. Leave it out."
            )
        return merged(read_tables(files, kind.columns, lambda file: options_for(file, given)))
    if len(files) > 1:
        raise InputError(
            "A lab file stands alone. Name its campaigns with --campaign, or give their CSV files."
        )
    from daq.campaigns.datasets import campaign_dataset, choose_campaign
    from daq.journal import Journal
    from daq.rigs import labfile

    lab, fitted = labfile.load(files[0]), kind.reads or kind.name
    with Journal(lab.data_dir) as journal:
        names = [choose_campaign(journal, fitted, name) for name in campaigns or [None]]  # type: ignore[list-item]
        dataset = merged([campaign_dataset(journal, fitted, name, lab.general.name) for name in names])
    return narrowed(dataset, kind.columns, options_for(files[0], given))


def _print_fit(kind: "FitKind[Any]", result: "Fit", dataset: "Dataset", tr: Translator) -> None:
    from analysis.report.tables import bare_exponents, interval

    if dataset.simulated:
        print(tr("report.simulated"))
    for warning in result.leading:
        print(f"! {tr.render(warning)}")
    for line in result.summary():
        print(bare_exponents(tr.render(line)))
    header = [tr(f"column.{name}") for name in ("parameter", "value", "interval", "unit")]
    for title, parameters in result.parameter_sets().items():
        print(f"\n{title}".rstrip())
        rows = (
            [name, tr.number(p.value, 5), interval(p, tr, 4), tr.unit(p.unit)]
            for name, p in parameters.items()
        )
        print_table([header, *rows])
    for table in kind.tables(result, tr):
        print(f"\n{table.caption}")
        print_table(
            [table.header, *([re.sub(r"\n(.*)", r" (\1)", cell) for cell in row] for row in table.rows)]
        )
    print()
    for line in filter(None, [result.model_reason, *dataset.origin]):
        print(tr.render(line))
    for warning in result.warnings:
        if warning not in result.leading:
            print(f"! {tr.render(warning)}")
