"""The command for design calculations."""

from pathlib import Path
from typing import Annotated

import typer

from config import require_choice
from config.i18n import Translator, say
from daq.cli.fit import Lang, Reports, require_report_names, write_reports
from daq.cli.framework import fills_help
from daq.cli.shared import AsJson, print_json, print_table, print_warnings


@fills_help("flag.calc_kind")
def _kinds() -> str:
    from analysis.calc import CALCULATIONS

    return ", ".join(CALCULATIONS)


def calc(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="flag.calc_kind")],
    case: Annotated[Path | None, typer.Argument(metavar="[CASE.toml]", help="flag.case")] = None,
    as_json: AsJson = False,
    report: Reports = None,
    lang: Lang = "en",
) -> None:
    """Answer a design question, with material constants that may come straight from saved fits."""
    from analysis.calc import CALCULATIONS
    from analysis.calc.report import checks_table, compose, ends, meaning, shown
    from analysis.calc.run import EXAMPLES

    require_choice(say("what.calculation"), kind, CALCULATIONS)
    require_report_names(report)
    if case is None:
        typer.echo((EXAMPLES / f"{kind}.toml").read_bytes(), nl=False)
        return
    answer = CALCULATIONS[kind].run(case)
    tr = Translator(lang)
    if report:
        write_reports(compose(answer, tr), report)
    if as_json:
        print_json(answer.to_json(tr))
        return
    if answer.is_simulated:
        print(tr("report.simulated"))
    print(tr(f"calc.verdict_{answer.verdict}"), end="\n\n")
    print_table(
        [
            [meaning(name, tr), shown(p.value, tr), tr.unit(p.unit), ends(p, tr, labelled=True)]
            for name, p in answer.results.items()
        ]
    )
    checks = checks_table(answer, tr)
    if checks.rows:
        print()
        print_table([checks.header, *checks.rows])
    print_warnings(answer.warnings, tr)
