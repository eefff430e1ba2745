"""Changing how a finished test is read. What was recorded stays."""

import time
from collections.abc import Mapping

from config import InputError, require_choice
from config.i18n import catalogue, say
from config.lab import Lab
from config.physics.units import convert
from daq.journal import Amendment, Event, EventKind, Journal, RigTest
from daq.journal.records import CALIBRATION, EXCLUSION
from daq.journal.streams import record_to_json
from daq.rigs import RIG_KINDS


def finished_test(journal: Journal, test_id: int) -> RigTest:
    test = next((test for test in journal.tests() if test.id == test_id), None)
    if test is None or test.ended_ns is None:
        raise InputError(say("amend.not_finished", id=test_id))
    return test


def stated_reason(reason: str) -> str:
    reason = " ".join(reason.split())
    if not reason:
        raise InputError(say("amend.needs_reason"))
    return reason


def recalibrate(journal: Journal, lab: Lab, test_id: int, channel: str, name: str, reason: str) -> str:
    """Read a finished test's channel with the lab file's calibration `name`. Returns what was done."""
    test = finished_test(journal, test_id)
    require_choice(say("what.calibration"), name, lab.calibrations)
    used = [entry for stream in journal.streams_of(test) for entry in stream.calibrations]
    require_choice(say("what.channel_in_that_test"), channel, dict.fromkeys(entry.channel for entry in used))
    if RIG_KINDS[test.kind].shape_of(channel) != "signal":
        raise InputError(say("amend.not_a_signal", channel=channel))
    record = lab.calibrations[name]
    for unit in {entry.unit for entry in used if entry.channel == channel}:
        try:
            convert(1.0, record.unit, unit)
        except InputError as error:
            raise InputError(say("amend.unsuitable", name=name, unit=unit, error=error)) from error
    detail = {"channel": channel} | record_to_json(name, record)
    amendment = Amendment(test.id, time.time_ns(), CALIBRATION, stated_reason(reason), detail)
    done = say(
        "amend.recalibrated", specimen=test.specimen, channel=channel, name=name, reason=amendment.reason
    )
    journal.amend(test, amendment, done)
    return done


def exclusion_reason(amendments: list[Amendment]) -> str:
    """Why a test with these amendments is left out of the fit, or "" if it is in."""
    latest = next((entry for entry in reversed(amendments) if entry.kind == EXCLUSION), None)
    return latest.reason if latest and latest.detail["excluded"] else ""


def exclude(journal: Journal, test_id: int, reason: str, undo: bool = False) -> str:
    """Leave a finished test out of its fit, or with `undo` take it back. Returns what was done."""
    test = finished_test(journal, test_id)
    if undo and not exclusion_reason(journal.amendments(test.id)):
        raise InputError(say("amend.not_excluded", specimen=test.specimen))
    reason = " ".join(reason.split()) if undo else stated_reason(reason)
    if undo:
        done = say("amend.included", specimen=test.specimen)
    else:
        done = say("amend.excluded", specimen=test.specimen, reason=reason)
    journal.amend(test, Amendment(test.id, time.time_ns(), EXCLUSION, reason, {"excluded": not undo}), done)
    return done


def change_text(operator: str, action: str, details: Mapping[str, object]) -> str:
    """Who gave which command, and with what, for the event log."""
    stated = []
    for key, value in details.items():
        entries = value if isinstance(value, dict) else {key: value}
        stated += [f"{name}={entry}" for name, entry in entries.items() if entry != ""]
    who = operator or say("change.unnamed")
    what = say(f"action.{action}") if f"action.{action}" in catalogue("en") else action
    if stated:
        return say("change.with_details", operator=who, action=what, details=", ".join(stated))
    return say("change.plain", operator=who, action=what)


def log_change(journal: Journal, operator: str, action: str, **details: object) -> None:
    """For a command that works on the journal itself, with or without the service."""
    journal.log(Event(time.time_ns(), EventKind.CHANGE, change_text(operator, action, details)))
