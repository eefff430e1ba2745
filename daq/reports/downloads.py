"""What the console asks of a campaign or a test. Each runs as a job."""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import FITS, FitError
from analysis.fatigue.table import advise_table
from analysis.report.compose import compose
from analysis.report.render import RENDERERS
from analysis.tables import Dataset, read_table, to_csv
from analysis.tables.dataset import labelled
from analysis.tables.options import stated_options
from analysis.tables.questions import QuestionError
from config import InputError
from config.files import replace_file
from config.i18n import Language, Translator
from daq.campaigns.datasets import campaign_dataset
from daq.campaigns.imports import how_it_was_read, import_results
from daq.journal import Journal
from daq.reports.export import export_csv


def campaign_file(
    data_dir: str, fit: str, campaign: str, lab_name: str, language: Language, out: str
) -> None:
    """A report or the table, by the ending of `out`. With .json it is what the campaign's page shows."""
    with Journal(Path(data_dir)) as journal:
        dataset = campaign_dataset(journal, fit, campaign, lab_name)
    kind, tr, suffix = FITS[fit], Translator(language), Path(out).suffix
    if suffix == ".csv":
        content = to_csv(dataset, kind.columns)
    elif suffix in (".xlsx", ".parquet"):
        content = _table_file(labelled(dataset, kind.columns), suffix)
    else:
        try:
            report = compose(kind, dataset, kind.fit(dataset), tr)
        except FitError as error:
            report = compose(kind, dataset, error, tr)
        shown = {"parts": [asdict(part) for part in report.sections[0].parts]}
        shown["warnings"] = [
            asdict(part)
            for section in report.sections[1:]
            for part in section.parts
            if part.kind == "warning"
        ]
        page = shown | {"advice": _advice(dataset, tr) if fit == "sn" else None}
        content = json.dumps(page).encode() if suffix == ".json" else RENDERERS[suffix](report)
    replace_file(Path(out), content)


def _advice(dataset: Dataset, tr: Translator) -> dict[str, Any] | None:
    try:
        return advise_table(dataset.included).to_json(tr)
    except InputError:
        return None


def _table_file(table: pd.DataFrame, suffix: str) -> bytes:
    if suffix == ".parquet":
        return table.to_parquet(index=False)
    options, content = {"strings_to_formulas": False, "strings_to_urls": False}, io.BytesIO()
    with pd.ExcelWriter(content, "xlsxwriter", engine_kwargs={"options": options}) as workbook:
        table.to_excel(workbook, index=False)
    return content.getvalue()


def readings_file(data_dir: str, test_id: int, per_cycle: bool, out: str) -> None:
    with Journal(Path(data_dir)) as journal:
        export_csv(journal, journal.test(test_id).rig, [], Path(out), test_id, False, per_cycle)


def import_file(
    data_dir: str,
    fit: str,
    campaign: str,
    path: str,
    operator: str,
    options: dict[str, Any],
    language: Language = "en",
) -> str:
    """Returns what was done, and on further lines how the file was read."""
    tr = Translator(language)
    try:
        dataset = read_table(Path(path), FITS[fit].columns, options=stated_options(options))
        with Journal(Path(data_dir)) as journal:
            done = import_results(journal, fit, campaign, dataset, operator)
    except InputError as error:
        text = tr.render(error.message) if isinstance(error, QuestionError) else str(error)
        raise InputError(text.replace(path, Path(path).name)) from error
    return f"{done}\n{how_it_was_read(dataset, tr)}"
