"""Gasket leakage w = f(q, p, b)."""

from analysis.importing import ImportRules
from analysis.kind import FitKind
from analysis.leakage import report, table
from analysis.leakage.fit import fit_leak
from analysis.leakage.result import LeakFit
from analysis.options import Choice, Number, Text

LEAK = FitKind(
    name="leak",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=(
        # Converting it takes the gas and the diameter, so the fit reads it.
        Text("criterion", help="option_help.criterion"),
        Text("gas", help="option_help.gas"),
        Text("reference", help="option_help.reference"),
        Choice(
            "pressure_is",
            help="option_help.pressure_is",
            choices=("gauge", "absolute"),
            what="what.kind_of_pressure",
        ),
        Number("diameter", help="option_help.diameter", unit="mm"),
        Number("rz", help="option_help.rz", unit="um"),
        Text("approach", help="option_help.approach"),
    ),
    tables=report.tables,
    findings=report.findings,
    specimen_table=report.specimen_table,
    importing=ImportRules(prepare=lambda rows, _file_name: table.in_usual_unit(rows)),
)

__all__ = ["LEAK", "LeakFit", "fit_leak"]
