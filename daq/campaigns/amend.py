"""Changing how a finished test is read. What was recorded stays."""

import time
from collections.abc import Mapping

from config import InputError, require_choice
from config.i18n import say
from config.lab import Lab
from config.physics.units import convert
from daq.journal import Amendment, Event, Journal, RigTest
from daq.journal.records import CALIBRATION, EXCLUSION
from daq.journal.streams import record_to_json
from daq.rigs import RIG_KINDS


def finished_test(journal: Journal, test_id: int) -> RigTest:
    test = next((test for test in journal.tests() if test.id == test_id), None)
    if test is None or test.ended_ns is None:
        raise InputError(f"There is no finished test {test_id}. `rigdaq tests` lists them.")
    return test


def stated_reason(reason: str) -> str:
    if not (reason := " ".join(reason.split())):
        raise InputError("The report must say why. Add --reason.")
    return reason


def recalibrate(journal: Journal, lab: Lab, test_id: int, channel: str, name: str, reason: str) -> str:
    """Returns what was done, as the event log has it."""
    test = finished_test(journal, test_id)
    require_choice(say("what.calibration"), name, lab.calibrations)
    used = [entry for stream in journal.streams_of(test) for entry in stream.calibrations]
    require_choice(say("what.channel_in_that_test"), channel, dict.fromkeys(entry.channel for entry in used))
    if RIG_KINDS[test.kind].shape_of(channel) != "signal":
        raise InputError(f'"{channel}" is a count or a switch, and takes no calibration.')
    record = lab.calibrations[name]
    for unit in {entry.unit for entry in used if entry.channel == channel}:
        try:
            convert(1.0, record.unit, unit)
        except InputError as error:
            raise InputError(f'Calibration "{name}" does not suit a channel in "{unit}": {error}') from error
    detail = {"channel": channel} | record_to_json(name, record)
    amendment = Amendment(test.id, time.time_ns(), CALIBRATION, stated_reason(reason), detail)
    said = f'Specimen {test.specimen}: {channel} is now read with calibration "{name}" ({amendment.reason}).'
    journal.amend(test, amendment, said)
    return said


def exclusion_reason(amendments: list[Amendment]) -> str:
    """Empty for a test that is in the fit."""
    latest = next((entry for entry in reversed(amendments) if entry.kind == EXCLUSION), None)
    return latest.reason if latest and latest.detail["excluded"] else ""


def exclude(journal: Journal, test_id: int, reason: str, undo: bool = False) -> str:
    test = finished_test(journal, test_id)
    if undo and not exclusion_reason(journal.amendments(test.id)):
        raise InputError(f"Specimen {test.specimen} is not excluded, so there is nothing to undo.")
    reason = " ".join(reason.split()) if undo else stated_reason(reason)
    said = f"Specimen {test.specimen} " + (
        "is in the fit again." if undo else f"is left out of the fit ({reason})."
    )
    journal.amend(test, Amendment(test.id, time.time_ns(), EXCLUSION, reason, {"excluded": not undo}), said)
    return said


def change_text(operator: str, action: str, details: Mapping[str, object]) -> str:
    """For the event log."""
    flat = (
        entry
        for key, own in details.items()
        for entry in (own.items() if isinstance(own, dict) else [(key, own)])
    )
    stated = ", ".join(f"{name}={value}" for name, value in flat if value != "")
    return f"{operator or 'An unnamed operator'} used “{action}”" + (f": {stated}" if stated else ".")


def log_change(journal: Journal, operator: str, action: str, **details: object) -> None:
    """For a command that works on the journal itself, with or without the service."""
    journal.log(Event(time.time_ns(), "change", change_text(operator, action, details)))
