"""Refitting one campaign and rewriting its files. The service runs this in a process of its own."""

import json
from pathlib import Path

from analysis import Fit, FitError
from analysis.registry import fit_kind
from analysis.report.compose import compose
from analysis.report.render import RENDERERS
from analysis.tables import to_csv
from config.files import replace_file
from config.i18n import Language, Message, Translator, text_of
from daq.campaigns.datasets import campaign_dataset
from daq.journal import Journal


def refit(data_dir: str, stem: str, fit: str, campaign: str, lab_name: str, language: Language) -> Message:
    """Fit a campaign, and write STEM.csv, .json, .html and .pdf. Without a fit there is no .json.

    Args:
        data_dir: The folder of the journal.
        stem: The files' path, without an ending.
        fit: The name of the kind of fit.
        campaign: It must have a finished test.
        lab_name: For the report.
        language: That of the files.

    Returns:
        The result in one line, or what the fit still needs.
    """
    kind = fit_kind(fit)
    tr = Translator(language)
    with Journal(Path(data_dir)) as journal:
        dataset = campaign_dataset(journal, fit, campaign, lab_name)
    replace_file(Path(f"{stem}.csv"), to_csv(dataset, kind.columns))
    outcome: Fit | FitError
    try:
        result: Fit = kind.fit(dataset)
        fields = result.to_json(tr) | {"simulated": dataset.simulated}
        replace_file(Path(f"{stem}.json"), json.dumps(fields, indent=1, ensure_ascii=False).encode())
        outcome = result
        line = result.summary()[0]
    except FitError as error:
        Path(f"{stem}.json").unlink(missing_ok=True)
        outcome = error
        line = error.message
    report = compose(kind, dataset, outcome, tr)
    rendered = {suffix: render(report) for suffix, render in RENDERERS.items()}
    _keep_revision(Path(stem), rendered)
    for suffix, content in rendered.items():
        replace_file(Path(f"{stem}{suffix}"), content)
    return text_of(line)


def write_report(data_dir: str, stem: str, fit: str, campaign: str, lab_name: str, language: Language) -> str:
    """Like `refit`, with its line put into `language`."""
    return Translator(language).render(refit(data_dir, stem, fit, campaign, lab_name, language))


def _keep_revision(stem: Path, rendered: dict[str, bytes]) -> None:
    """Keep a numbered copy of the report, its table and its fit, unless the last copy is the same."""
    folder = stem.parent / "revisions" / stem.name
    last = max((int(path.stem) for path in folder.glob("*.html") if path.stem.isdecimal()), default=0)
    if last and (folder / f"{last:04}.html").read_bytes() == rendered[".html"]:
        return
    data_files = {suffix: Path(f"{stem}{suffix}") for suffix in (".csv", ".json")}
    data = {suffix: path.read_bytes() for suffix, path in data_files.items() if path.exists()}
    # The HTML file comes last, as it marks a revision as whole.
    for suffix, content in sorted((data | rendered).items(), key=lambda entry: entry[0] == ".html"):
        replace_file(folder / f"{last + 1:04}{suffix}", content)
