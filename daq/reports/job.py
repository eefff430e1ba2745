"""Refitting one campaign and rewriting its files. The service runs this in a process of its own."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from analysis import FITS, Fit, FitError
from analysis.report.compose import compose
from analysis.report.render import RENDERERS
from analysis.tables import to_csv
from config.files import replace_file
from config.i18n import Language, Translator
from daq.campaigns import campaign_dataset
from daq.journal import Journal


def write_report(data_dir: str, stem: str, fit: str, campaign: str, lab_name: str, language: Language) -> str:
    """Writes STEM.csv, .json, .html and .pdf. Returns the result, or what it still needs, in one line."""
    kind, tr = FITS[fit], Translator(language)
    with Journal(Path(data_dir)) as journal:
        dataset = campaign_dataset(journal, fit, campaign, lab_name)
    replace_file(Path(f"{stem}.csv"), to_csv(dataset, kind.columns))
    outcome: Fit | FitError
    try:
        result: Fit = kind.fit(dataset)
        fields = result.to_json(tr) | {"simulated": dataset.simulated}
        replace_file(Path(f"{stem}.json"), json.dumps(fields, indent=1, ensure_ascii=False).encode())
        outcome, line = result, result.summary()[0]
    except FitError as error:
        Path(f"{stem}.json").unlink(missing_ok=True)
        outcome, line = error, error.message
    report = compose(kind, dataset, outcome, tr)
    for suffix, render in RENDERERS.items():
        replace_file(Path(f"{stem}{suffix}"), render(report))
    return tr.render(line)


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)
    arguments: dict[str, Any] = json.loads(sys.argv[1])
    print(json.dumps(write_report(**arguments)))
