"""One finished test's result, worked out from its state and its readings."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from heapq import merge
from typing import Any

from config import require_choice
from config.i18n import Message, say
from daq.campaigns.provenance import gaps_of
from daq.journal import Amendment, Journal, RigTest, Stream
from daq.journal.records import CALIBRATION, Outcome
from daq.journal.streams import PER_CYCLE
from daq.rigs import RIG_KINDS
from daq.rigs.base import Result, RigKind, Series
from daq.rigs.changes import as_begun, first_calibrations
from daq.times import utc_day

# A kept result of another version is worked out again.
_VERSION = 3


def rig_kind(name: str) -> RigKind:
    """The kind of rig with this name. Raises InputError if the package that added it is gone."""
    require_choice(say("dataset.kind_of_rig"), name, RIG_KINDS)
    return RIG_KINDS[name]


def result_of(journal: Journal, test: RigTest) -> Result:
    """It is kept until the next amendment, as a creep record of weeks is slow to read."""
    if test.outcome == Outcome.IMPORTED:
        return Result(test.state["rows"])
    amendments = journal.amendments(test.id)
    kept = test.result or {}
    if kept.get("version") != _VERSION or kept["amendments"] != len(amendments):
        result = rig_kind(test.kind).result(test, partial(_readings, journal, test))
        gaps = gaps_of(journal, test)  # It reads every block of the test, and so meets any damage.
        if damage := journal.damage_of(test):
            result.doubts.append(damage)
        is_of_earlier_release = "gaps" in kept and kept.get("amendments", 0) == len(amendments)
        if is_of_earlier_release and not result.doubts:  # Reports that were issued keep their numbers.
            result = Result(kept["rows"], kept["warnings"], kept["origin"], treatment=result.treatment)
        else:
            result.warnings += _calibration_warnings(journal, test, amendments)
        test.result = kept = {
            "version": _VERSION,
            "amendments": len(amendments),
            "rows": result.rows,
            "warnings": result.warnings,
            "origin": result.origin,
            "doubts": [doubt.to_json() for doubt in result.doubts],
            "treatment": result.treatment.to_json() if result.treatment else None,
            "gaps": gaps,
        }
        with suppress(sqlite3.OperationalError):  # A full disk must not prevent a fit.
            journal.keep_result(test)
    treatment = Message.from_json(kept["treatment"]) if kept["treatment"] else None
    return Result(kept["rows"], kept["warnings"], kept["origin"], kept_doubts(test), treatment)


def kept_doubts(test: RigTest) -> list[Message]:
    """Those that its readings gave when its result was last worked out."""
    return [Message.from_json(doubt) for doubt in (test.result or {}).get("doubts", ())]


def _calibration_warnings(
    journal: Journal, test: RigTest, amendments: list[Amendment]
) -> list[tuple[str, dict[str, Any]]]:
    used = (entry for s in journal.streams_of(test) for entry in journal.corrected(s, test.id).calibrations)
    expired = {
        entry.channel: {"channel": entry.channel, "name": entry.name, "date": str(entry.record.valid_until)}
        for entry in used
        if entry.record and entry.record.has_expired(utc_day(test.ended_ns or 0))
    }
    corrected = {
        a.detail["channel"]: {"channel": a.detail["channel"], "name": a.detail["name"], "reason": a.reason}
        for a in amendments
        if a.kind == CALIBRATION
    }
    return [("calibration_expired", values) for values in expired.values()] + [
        ("calibration_corrected", values) for values in corrected.values()
    ]


def _readings(journal: Journal, test: RigTest, channel: str) -> Iterator[Series]:
    """A channel's good readings during a test, in its role's unit or else in its unit at the start."""
    at_start = {
        name + suffix: entry["unit"]
        for name, entry in test.settings["channels"].items()
        for suffix in ("", *(f"_{figure}" for figure in PER_CYCLE))
    }
    unit = (at_start | RIG_KINDS[test.kind].role_units).get(channel)

    def pieces(stream: Stream) -> Iterator[Series]:
        for block in journal.chunks(stream, test.id):
            series = stream.in_units(block, {channel: unit} if unit else {}).good(channel)
            if len(series[0]):
                yield series

    first = first_calibrations(journal, test)
    streams = [as_begun(stream, first, RIG_KINDS[test.kind]) for stream in journal.streams_of(test)]
    holding = [stream for stream in streams if channel in stream.units]
    return merge(*map(pieces, holding), key=lambda series: int(series[0][0]))
