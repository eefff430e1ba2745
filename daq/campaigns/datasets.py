"""From a campaign's finished tests to the table that its fit reads."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, fields, replace
from functools import partial
from heapq import merge
from typing import Any

import pandas as pd

from analysis import FITS
from analysis.results import warning
from analysis.tables import Dataset, to_csv
from config import InputError, require_choice
from config.i18n import Either, Message, say
from daq.campaigns.amend import exclusion_reason
from daq.campaigns.provenance import gaps_of, record_of
from daq.journal import Amendment, Journal, RigTest, Stream
from daq.journal.records import CALIBRATION, IMPORTED
from daq.journal.streams import PER_CYCLE
from daq.rigs import RIG_KINDS
from daq.rigs.base import INVALID, Result, Series
from daq.times import utc_day, utc_text


def choose_campaign(journal: Journal, fit: str, name: str | None) -> str:
    """The one named, or the only one that this kind of fit can take."""
    names = [
        campaign
        for campaign, (kind, ended) in journal.campaigns().items()
        if ended and RIG_KINDS[kind].fit == fit
    ]
    if not names:
        raise InputError(
            f"The journal has no finished test for a {fit} fit. `rigdaq tests` lists what it has."
        )
    if name is None and len(names) > 1:
        raise InputError(f"Name the campaign with --campaign. Choose from: {', '.join(names)}.")
    if name is not None:
        require_choice(say("what.campaign_for", fit=fit), name, names)
    return name or names[0]


def campaign_dataset(journal: Journal, fit: str, campaign: str, lab_name: str) -> Dataset:
    return dataset_of(journal, fit, [test for test in journal.tests(campaign) if test.ended_ns], lab_name)


def dataset_of(journal: Journal, fit: str | None, tests: list[RigTest], lab_name: str) -> Dataset:
    """The tests are finished, and of one campaign."""
    columns = FITS[fit].columns if fit else ()
    rows, warnings, origin = [], [], _origin(tests)
    for test in tests:
        if test.outcome == INVALID:
            warnings.append(warning("test_invalid", specimen=test.specimen, reason=test.reason))
            continue
        result = _result(journal, test)
        excluded = exclusion_reason(journal.amendments(test.id))
        rows += [
            {"specimen": test.specimen, **row, "excluded": excluded or row.get("excluded", "")}
            for row in result.rows
        ]
        if excluded and result.rows:
            continue
        warnings += [warning(code, specimen=test.specimen, **values) for code, values in result.warnings]
        warnings += [doubt for doubt in _doubts_of_reading(test) if doubt not in warnings]
        warnings += [] if result.rows or not fit else [warning("test_without_result", specimen=test.specimen)]
        origin += [
            said
            for code, values in result.origin
            if (said := Message(f"origin.{code}", values)) not in origin
        ]
    empty = pd.DataFrame({column.name: [] for column in columns if column.required})
    warnings += _import_warnings(tests, fit)
    dataset = Dataset(
        table=_table(rows) if rows else empty,
        title=tests[0].campaign,
        lab=lab_name,
        dates=" – ".join(dict.fromkeys(utc_text(time, "%Y-%m-%d") for time in _period(tests))),
        simulated=any(test.simulated for test in tests),
        origin=tuple(origin),
        warnings=tuple(warnings),
        record=record_of(journal, tests, lab_name),
    )
    return replace(dataset, find_digest=lambda: hashlib.sha256(to_csv(dataset, columns)).hexdigest())


def _doubts_of_reading(test: RigTest) -> list[Message]:
    return [
        warning("imported_doubt", name=test.reason, text=Either(text))
        for text in test.state.get("doubts", ())
    ]


def _import_warnings(tests: list[RigTest], fit: str | None) -> list[Message]:
    """Our own tests give the amplitude, which a file may not."""
    unstated = [
        test.reason
        for test in tests
        if test.outcome == IMPORTED and not test.state["rows"][0].get("stress_is")
    ]
    is_mixed = fit == "sn" and 0 < len(unstated) < len(tests)
    return [warning("imported_measure", name=name) for name in dict.fromkeys(unstated)] if is_mixed else []


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    table = table.fillna({name: 0 for name in table.columns if name.endswith("_bound")})
    table = table.fillna({name: "" for name in table if not pd.api.types.is_numeric_dtype(table[name])})
    return table if (table["excluded"] != "").any() else table.drop(columns="excluded")


def _period(tests: list[RigTest]) -> tuple[int, int]:
    return min(test.started_ns for test in tests), max(test.ended_ns or 0 for test in tests)


def _origin(everything: list[RigTest]) -> list[Message]:
    readings = {
        repr(test.state["read"]): test.state["read"] for test in everything if test.outcome == IMPORTED
    }
    imported = [
        Message(
            "origin.imported",
            {"text": Either({language: " ".join(lines) for language, lines in read.items()})},
        )
        for read in readings.values()
    ]
    if not (tests := [test for test in everything if test.outcome != IMPORTED]):
        return imported
    first, last = (utc_text(time, "%Y-%m-%d %H:%M") for time in _period(tests))
    values = {
        "rigs": ", ".join(dict.fromkeys(test.rig for test in tests)),
        "first": first,
        "last": last,
        "tests": len(tests),
    }
    scales = sorted({test.time_scale for test in tests} - {1.0})
    return [
        Message("origin.journal", values),
        *(Message("origin.time_scale", {"scale": scale}) for scale in scales),
        *imported,
    ]


def _result(journal: Journal, test: RigTest) -> Result:
    """Worked out once for each amendment: a creep record of weeks is slow to read."""
    if test.outcome == IMPORTED:
        return Result(test.state["rows"])
    amendments = journal.amendments(test.id)
    if (
        test.result is None
        or "gaps" not in test.result
        or test.result.get("amendments", 0) != len(amendments)
    ):
        result = RIG_KINDS[test.kind].result(test, partial(_record, journal, test))
        result.warnings += _calibration_warnings(journal, test, amendments)
        test.result = asdict(result) | {"amendments": len(amendments), "gaps": gaps_of(journal, test)}
        with suppress(sqlite3.OperationalError):  # A full disk must not prevent a fit.
            journal.keep_result(test)
    return Result(*(test.result[field.name] for field in fields(Result)))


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


def _record(journal: Journal, test: RigTest, channel: str) -> Iterator[Series]:
    """In the role's unit, or else in the one that the channel had at the start."""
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

    streams = [stream for stream in journal.streams_of(test) if channel in stream.units]
    return merge(*map(pieces, streams), key=lambda series: int(series[0][0]))
