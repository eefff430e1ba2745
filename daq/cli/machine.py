"""Commands for a rig's stop relay and for its channels' zeros and calibrations."""

from typing import Annotated

import typer

from config.i18n import say
from daq.cli.shared import FinishedTest, LabFile, Reason, RigName, client_of, show
from daq.client import operator_name

ChannelName = Annotated[str, typer.Option("--channel", help="flag.channel", show_default=False)]


def permit(lab_file: LabFile, rig: RigName, reason: Reason = "") -> None:
    """Close the stop relay, so that the machine can be started."""
    client_of(lab_file).post("permit", rig=rig, reason=reason)
    show(say("terminal.relay_closed", rig=rig))


def halt(lab_file: LabFile, rig: RigName, reason: Reason = "") -> None:
    """Open the stop relay. A running test goes on, and waits for `permit` or `stop`."""
    client_of(lab_file).post("halt", rig=rig, reason=reason)
    show(say("terminal.relay_open", rig=rig))


def tare(
    lab_file: LabFile,
    rig: RigName,
    channel: ChannelName,
    clear: Annotated[bool, typer.Option("--clear", help="flag.clear")] = False,
) -> None:
    """Take a channel's mean over the last second as its zero."""
    show(client_of(lab_file).post("tare", rig=rig, channel=channel, clear=clear)["text"])


def zero(lab_file: LabFile, rig: RigName, channel: ChannelName) -> None:
    """Have a channel's instrument zero itself. Unlike a tare, this cannot be undone."""
    show(client_of(lab_file).post("zero", rig=rig, channel=channel)["text"])


def recalibrate(
    lab_file: LabFile,
    test: FinishedTest,
    channel: ChannelName,
    calibration: Annotated[str, typer.Option(help="flag.calibration", show_default=False)],
    reason: Reason = "",
) -> None:
    """Read a finished test's channel with a corrected calibration. The original stays."""
    from daq.campaigns import amend
    from daq.journal import Journal
    from daq.rigs import labfile

    lab = labfile.load(lab_file)
    with Journal(lab.data_dir) as journal:
        show(amend.recalibrate(journal, lab, test, channel, calibration, reason))
        amend.log_change(journal, operator_name(), "recalibrate", test=test, channel=channel)
    show(say("terminal.report_follows"))
