"""Refitting one campaign and rewriting its files. The service runs this in a process of its own."""

import json
from pathlib import Path

from analysis import FITS, Fit, FitError
from analysis.report.compose import compose
from analysis.report.render import RENDERERS
from analysis.tables import to_csv
from config.files import replace_file
from config.i18n import Language, Translator
from daq.campaigns.datasets import campaign_dataset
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
    rendered = {suffix: render(report) for suffix, render in RENDERERS.items()}
    _keep_revision(Path(stem), rendered)
    for suffix, content in rendered.items():
        replace_file(Path(f"{stem}{suffix}"), content)
    return tr.render(line)


def _keep_revision(stem: Path, rendered: dict[str, bytes]) -> None:
    """Each different report once, numbered, with its table and its fit."""
    folder = stem.parent / "revisions" / stem.name
    last = max((int(path.stem) for path in folder.glob("*.html") if path.stem.isdecimal()), default=0)
    if last and (folder / f"{last:04}.html").read_bytes() == rendered[".html"]:
        return
    data = {
        suffix: path.read_bytes()
        for suffix in (".csv", ".json")
        if (path := Path(f"{stem}{suffix}")).exists()
    }
    # The HTML file comes last, as it marks a revision as whole.
    for suffix, content in sorted((data | rendered).items(), key=lambda entry: entry[0] == ".html"):
        replace_file(folder / f"{last + 1:04}{suffix}", content)
