"""What the console asks of a campaign or a test. Each runs as a job."""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from analysis import FitError
from analysis.kind import FitKind
from analysis.registry import fit_kind
from analysis.report.compose import compose
from analysis.report.model import Report
from analysis.report.render import RENDERERS
from analysis.tables import Dataset, read_table, to_csv
from analysis.tables.dataset import labelled
from analysis.tables.options import stated_options
from config import InputError
from config.files import replace_file
from config.i18n import Language, Message, Translator, text_of
from daq.campaigns.datasets import campaign_dataset
from daq.campaigns.imports import how_it_was_read, import_results
from daq.journal import Journal
from daq.reports.export import export_csv


class Imported(TypedDict):
    # What was done.
    text: Message
    # How the file was read, and then each doubt.
    read: list[Message]


def campaign_file(
    data_dir: str, fit: str, campaign: str, lab_name: str, language: Language, out: str
) -> None:
    """Write a campaign's report or table, as the ending of `out` asks. A .json is what its page shows."""
    with Journal(Path(data_dir)) as journal:
        dataset = campaign_dataset(journal, fit, campaign, lab_name)
    kind = fit_kind(fit)
    tr = Translator(language)
    suffix = Path(out).suffix
    if suffix == ".csv":
        content = to_csv(dataset, kind.columns)
    elif suffix in (".xlsx", ".parquet"):
        content = _table_file(labelled(dataset, kind.columns), suffix)
    elif suffix == ".json":
        content = json.dumps(_page(kind, dataset, tr)).encode()
    else:
        content = RENDERERS[suffix](_report(kind, dataset, tr))
    replace_file(Path(out), content)


def _report(kind: FitKind[Any], dataset: Dataset, tr: Translator) -> Report:
    try:
        return compose(kind, dataset, kind.fit(dataset), tr)
    except FitError as error:
        return compose(kind, dataset, error, tr)


def _page(kind: FitKind[Any], dataset: Dataset, tr: Translator) -> dict[str, Any]:
    """The report's first section, its warnings, and the advice on the next specimen."""
    result, *others = _report(kind, dataset, tr).sections
    return {
        "parts": [asdict(part) for part in result.parts],
        "warnings": [asdict(part) for section in others for part in section.parts if part.kind == "warning"],
        "advice": _advice(kind, dataset, tr),
    }


def _advice(kind: FitKind[Any], dataset: Dataset, tr: Translator) -> dict[str, Any] | None:
    if kind.advise is None:
        return None
    try:
        return kind.advise(dataset.included).to_json(tr)
    except InputError:
        return None


def _table_file(table: pd.DataFrame, suffix: str) -> bytes:
    if suffix == ".parquet":
        return table.to_parquet(index=False)
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    content = io.BytesIO()
    with pd.ExcelWriter(content, "xlsxwriter", engine_kwargs={"options": options}) as workbook:
        table.to_excel(workbook, index=False)
    return content.getvalue()


def readings_file(data_dir: str, test_id: int, per_cycle: bool, out: str) -> None:
    """Write a test's readings, or its values for each cycle, as CSV."""
    with Journal(Path(data_dir)) as journal:
        export_csv(journal, journal.test(test_id).rig, [], Path(out), test_id, False, per_cycle)


def import_upload(
    data_dir: str,
    fit: str,
    campaign: str,
    path: str,
    operator: str,
    options: dict[str, Any],
    language: Language = "en",
) -> Imported:
    """Add the results in an uploaded file to a campaign.

    Args:
        data_dir: The folder of the journal.
        fit: The name of the campaign's kind of fit.
        campaign: An old or a new one.
        path: Where the upload lies. Messages give only its name.
        operator: Who uploaded it.
        options: How to read it, by the names of the command line's options.
        language: Not used, as the caller translates the messages.

    Raises:
        InputError: The file cannot be read, or clashes with the campaign.
    """
    try:
        dataset = read_table(Path(path), fit_kind(fit).columns, options=stated_options(options))
        with Journal(Path(data_dir)) as journal:
            done = import_results(journal, fit, campaign, dataset, operator)
    except InputError as error:
        refusal = _replaced(text_of(error).to_json(), path, Path(path).name)
        raise InputError(Message.from_json(refusal)) from error
    return {"text": done, "read": how_it_was_read(dataset)}


def _replaced(content: Any, old: str, new: str) -> Any:
    """A copy of JSON, with `old` replaced in every string."""
    if isinstance(content, dict):
        return {key: _replaced(value, old, new) for key, value in content.items()}
    if isinstance(content, list):
        return [_replaced(entry, old, new) for entry in content]
    return content.replace(old, new) if isinstance(content, str) else content


def import_file(
    data_dir: str,
    fit: str,
    campaign: str,
    path: str,
    operator: str,
    options: dict[str, Any],
    language: Language = "en",
) -> str:
    """Like `import_upload`, with its messages as lines of text in `language`."""
    tr = Translator(language)
    try:
        imported = import_upload(data_dir, fit, campaign, path, operator, options)
    except InputError as error:
        raise InputError(tr.render(str(error))) from error
    return "\n".join(map(tr.render, [imported["text"], *imported["read"]]))
