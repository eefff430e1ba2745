"""The command that fits tables and campaigns."""

import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from config import InputError
from config.files import replace_file
from config.i18n import Language, Translator, joined, say
from daq.cli.fit_options import flags_of, given_options, with_flags
from daq.cli.framework import Command, fills_help
from daq.cli.language import follow_lab_file, translator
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
from daq.cli.shared import AsJson, print_json, print_table, print_warnings, show

if TYPE_CHECKING:
    from analysis import Fit
    from analysis.kind import FitKind
    from analysis.report.model import Report
    from analysis.tables import Dataset

# An error names up to so many files.
_MOST_NAMED = 4
Lang = Annotated[Language, typer.Option(help="flag.result_language")]
Campaigns = Annotated[list[str] | None, typer.Option(help="flag.campaigns")]
Reports = Annotated[list[Path] | None, typer.Option(help="flag.reports")]


@fills_help("flag.fit_kind")
def _kinds() -> str:
    from analysis import FITS

    return ", ".join(FITS)


def _fit(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="flag.fit_kind")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="flag.fit_files")],
    model: Annotated[str | None, typer.Option(help="flag.model")] = None,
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
    simulated: Annotated[bool, typer.Option("--simulated", help="flag.simulated")] = False,
    exclude: Annotated[list[str] | None, typer.Option(metavar="SPECIMEN=REASON", help="flag.exclude")] = None,
    *,
    where: Where = None,
    pool: Pool = None,
    floor: Floor = None,
    dates: Dates = None,
    **kind_flags: str | None,
) -> None:
    """Fit a curve, and write its report. The options for reading the files are taken from `context`."""
    from analysis.registry import fit_kind

    chosen = fit_kind(kind)
    options = given_options(chosen, kind_flags, _OWN_PARAMETERS, context.params)
    require_report_names(report)
    dataset = read_dataset(chosen, files, campaign, context.params).excluding(exclude or [])
    if simulated:
        dataset = replace(dataset, simulated=True)
    try:
        result = chosen.fit(dataset, model, **options)
    except InputError as error:
        place = ", ".join(map(str, files)) if len(files) <= _MOST_NAMED else dataset.title
        refusal = say("format.at", place=place, text=error)
        raise InputError(joined([refusal, *dataset.warnings], "\n! ")) from error
    tr = Translator(lang)
    if report:
        from analysis.report.compose import compose

        write_reports(compose(chosen, dataset, result, tr), report)
    if as_json:
        print_json(result.to_json(tr) | {"simulated": dataset.simulated} | reading_json(dataset, tr))
    else:
        _print_fit(chosen, result, dataset, tr)


_OWN_PARAMETERS = tuple(inspect.signature(_fit).parameters)
without_kind_options = with_flags(_fit, {})

# The released name, for programs that call it with these arguments. A new option does not belong here.
_RELEASED_OPTIONS = (
    "stress_is,base,survival,confidence,stresses,cycles,tensile_strength,yield_strength,material,loading,"
    "factor,ratios,curve,psi,criterion,gas,reference,pressure_is,diameter,rz,approach,law,modulus,hours,"
    "viscosity,lateral,geometry,width,thickness,stress_range,load_range,crack,precrack_load"
)
fit = with_flags(_fit, {name: typer.Option() for name in _RELEASED_OPTIONS.split(",")})


class FitCommand(Command):
    """Stands in for `rigdaq fit` until it is called. Its flags come from the registry, which loads slowly."""

    def make_context(self, info_name: str | None, args: list[str], parent: Any = None, **extra: Any) -> Any:
        from analysis import FITS

        follow_lab_file(self.possible_lab_files(args))
        flags = flags_of(FITS.values(), _OWN_PARAMETERS, translator())
        app = typer.Typer(add_completion=False)
        app.command(self.name, help=self.help, cls=Command)(with_flags(_fit, flags))
        return typer.main.get_command(app).make_context(info_name, args, parent, **extra)


def reading_json(dataset: "Dataset", tr: Translator) -> dict[str, Any]:
    """Which header gave each column, and how the table was read."""
    return {"columns": dict(dataset.headers), "read": [tr.render(line) for line in dataset.origin]}


def require_report_names(paths: list[Path] | None) -> None:
    """Raises InputError for a name that ends in neither .pdf nor .html, before any work is done."""
    for path in paths or []:
        if path.suffix.lower() not in (".pdf", ".html"):
            raise InputError(say("terminal.report_name", path=str(path)))


def write_reports(composed: "Report", paths: list[Path]) -> None:
    """Write the report to each path, in the form that its ending asks for."""
    from analysis.report.render import RENDERERS

    for path in paths:
        replace_file(path, RENDERERS[path.suffix.lower()](composed))
        show(say("terminal.wrote", path=str(path)), sys.stderr)


def read_dataset(
    kind: "FitKind[Any]", files: list[Path], campaigns: list[str] | None, given: Mapping[str, Any]
) -> "Dataset":
    """Read tables, or campaigns of a lab file, as the command's parameters `given` say."""
    from daq.campaigns.sources import read_results

    return read_results(kind, files, campaigns or [], lambda file: options_for(file, given))


def _print_fit(kind: "FitKind[Any]", result: "Fit", dataset: "Dataset", tr: Translator) -> None:
    from analysis.report.tables import bare_exponents, interval

    if dataset.simulated:
        print(tr("report.simulated"))
    print_warnings(result.leading, tr)
    for line in result.summary():
        print(bare_exponents(tr.render(line)))
    header = [tr(f"column.{name}") for name in ("parameter", "value", "interval", "unit")]
    for title, parameters in result.parameter_sets().items():
        print(f"\n{tr.render(title)}".rstrip())
        rows = (
            [name, tr.number(p.value, 5), interval(p, tr, 4), tr.unit(p.unit)]
            for name, p in parameters.items()
        )
        print_table([header, *rows])
    for table in kind.tables(result, tr):
        print(f"\n{table.caption}")
        print_table([table.header, *([_on_one_line(cell) for cell in row] for row in table.rows)])
    print()
    for line in filter(None, [result.model_reason, *dataset.origin]):
        print(tr.render(line))
    print_warnings([warning for warning in result.warnings if warning not in result.leading], tr)


def _on_one_line(cell: str) -> str:
    """A cell's second line goes into brackets."""
    return re.sub(r"\n(.*)", r" (\1)", cell)
