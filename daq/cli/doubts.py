"""Commands for what a person has found on looking at a specimen: its result stands, or its test goes on."""

from typing import Annotated

import typer

from config.folders import data_dir_of
from config.i18n import say
from daq.cli.shared import AsJson, FinishedTest, LabFile, Reason, client_of, print_json, show, show_warnings
from daq.client import operator_name


def settle(
    lab_file: LabFile,
    test: FinishedTest,
    reason: Annotated[str, typer.Option(help="flag.settle_reason")] = "",
) -> None:
    """Accept a finished test's result in spite of its doubts. It needs no running service."""
    from daq.campaigns import amend, doubts
    from daq.journal import Journal

    with Journal(data_dir_of(lab_file)) as journal:
        show(doubts.settle(journal, test, reason, operator_name()))
        amend.log_change(journal, operator_name(), "settle", test=test, reason=reason)


def reopen(lab_file: LabFile, test: FinishedTest, reason: Reason = "", as_json: AsJson = False) -> None:
    """Have the running service go on with a test that ended by mistake."""
    reopened = client_of(lab_file).reopen(test, reason)
    if as_json:
        print_json(reopened)
        return
    show(say("terminal.reopened", test=test, specimen=reopened["specimen"], rig=reopened["rig"]))
    show_warnings(reopened)
