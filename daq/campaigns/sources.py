"""The results that a fit reads: from tables, or from campaigns in a lab's journal."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from analysis.kind import FitKind
from analysis.tables import Dataset, merged, read_tables
from analysis.tables.options import ReadOptions
from analysis.tables.reader import narrowed
from config import InputError
from config.i18n import say


def read_results(
    kind: FitKind[Any],
    files: Sequence[Path],
    campaigns: Sequence[str],
    options_for: Callable[[Path], ReadOptions],
) -> Dataset:
    """Read the data for a fit, as one dataset.

    Args:
        kind: The kind of fit.
        files: Tables, or one lab file (.toml).
        campaigns: With a lab file, those to read. If empty, the journal must have only one that suits.
        options_for: Says how to read a file, or for a lab file which rows to keep.

    Raises:
        InputError: The files or the campaigns cannot be read, or do not go together.
    """
    if all(file.suffix.lower() != ".toml" for file in files):
        if campaigns:
            raise InputError(say("dataset.campaign_needs_lab_file", file=str(files[0])))
        return merged(read_tables(files, kind.columns, options_for))
    if len(files) > 1:
        raise InputError(say("dataset.lab_file_alone"))
    dataset = _from_journal(files[0], kind.reads or kind.name, campaigns)
    return narrowed(dataset, kind.columns, options_for(files[0]))


def _from_journal(lab_file: Path, fit: str, campaigns: Sequence[str]) -> Dataset:
    # Fitting a table should not wait for the drivers and the journal to load.
    from daq.campaigns.datasets import campaign_dataset, choose_campaign
    from daq.journal import Journal
    from daq.rigs import labfile

    lab = labfile.load(lab_file)
    with Journal(lab.data_dir) as journal:
        names = [choose_campaign(journal, fit, name) for name in campaigns]
        if not names:
            names = [choose_campaign(journal, fit, None)]
        return merged([campaign_dataset(journal, fit, name, lab.general.name) for name in names])
