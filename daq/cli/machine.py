"""Commands for a rig's stop relay and for its channels' zeros and calibrations."""

from typing import Annotated

import typer

from config.folders import data_dir_of
from daq.cli.shared import LabFile, RigName
from daq.client import Client, operator_name

ChannelName = Annotated[str, typer.Option("--channel", help="The channel's name.", show_default=False)]
Reason = Annotated[str, typer.Option(help="Why, for the record.")]


def permit(lab_file: LabFile, rig: RigName, reason: Reason = "") -> None:
    """Close the stop relay, so that the machine can be started."""
    Client(data_dir_of(lab_file)).post("permit", rig=rig, reason=reason)
    print(f"The stop relay of {rig} is closed. The machine can be started.")


def halt(lab_file: LabFile, rig: RigName, reason: Reason = "") -> None:
    """Open the stop relay. A running test goes on, and waits for `permit` or `stop`."""
    Client(data_dir_of(lab_file)).post("halt", rig=rig, reason=reason)
    print(f"The stop relay of {rig} is open.")


def tare(
    lab_file: LabFile,
    rig: RigName,
    channel: ChannelName,
    clear: Annotated[bool, typer.Option("--clear", help="Drop the tare instead.")] = False,
) -> None:
    """Take a channel's mean over the last second as its zero."""
    print(Client(data_dir_of(lab_file)).post("tare", rig=rig, channel=channel, clear=clear)["text"])


def zero(lab_file: LabFile, rig: RigName, channel: ChannelName) -> None:
    """Have a channel's instrument zero itself. Unlike a tare, this cannot be undone."""
    print(Client(data_dir_of(lab_file)).post("zero", rig=rig, channel=channel)["text"])


def recalibrate(
    lab_file: LabFile,
    test: Annotated[int, typer.Option(help="A finished test's id.", show_default=False)],
    channel: ChannelName,
    calibration: Annotated[str, typer.Option(help="Its name in the lab file.", show_default=False)],
    reason: Reason = "",
) -> None:
    """Read a finished test's channel with a corrected calibration. The original stays."""
    from daq.campaigns import amend
    from daq.journal import Journal
    from daq.rigs import labfile

    lab = labfile.load(lab_file)
    with Journal(lab.data_dir) as journal:
        print(amend.recalibrate(journal, lab, test, channel, calibration, reason))
        amend.log_change(journal, operator_name(), "recalibrate", test=test, channel=channel)
    print("The service rewrites the campaign's report, now or when it next runs.")
