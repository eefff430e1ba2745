"""Commands that check the journal and put a backup in its place."""

from pathlib import Path
from typing import Annotated

import typer

from config.folders import data_dir_of
from daq.cli.shared import AsJson, LabFile, print_json, show


def verify(lab_file: LabFile, as_json: AsJson = False) -> None:
    """Check the journal, and name what is damaged. Exits with 1 if anything is."""
    from daq.reports.verify import verify_journal

    verdict = verify_journal(data_dir_of(lab_file))
    if as_json:
        print_json(verdict.fields)
    else:
        for line in verdict.lines:
            show(line)
    if not verdict.is_sound:
        raise typer.Exit(1)


def restore(
    lab_file: LabFile,
    backup: Annotated[Path, typer.Argument(metavar="BACKUP", help="flag.backup", show_default=False)],
    resume: Annotated[bool, typer.Option("--resume", help="flag.resume_tests")] = False,
) -> None:
    """Put a backup in the journal's place, and keep the present journal aside."""
    from daq.campaigns.wordings import load_added_wordings
    from daq.reports.restore import restore as restore_journal

    load_added_wordings()
    for line in restore_journal(data_dir_of(lab_file), backup, resume):
        show(line)
