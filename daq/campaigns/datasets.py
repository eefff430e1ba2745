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

from analysis.registry import fit_kind
from analysis.results import warning
from analysis.tables import Dataset, to_csv
from config import InputError, require_choice
from config.i18n import Either, Message, say
from daq.campaigns.amend import exclusion_reason
from daq.campaigns.provenance import gaps_of, record_of
from daq.campaigns.wordings import load_added_wordings
from daq.journal import Amendment, Journal, RigTest, Stream
from daq.journal.records import CALIBRATION, Outcome
from daq.journal.streams import PER_CYCLE
from daq.rigs import RIG_KINDS
from daq.rigs.base import Result, RigKind, Series
from daq.times import utc_day, utc_text


def rig_kind(name: str) -> RigKind:
    """The kind of rig with this name. Raises InputError if the package that added it is gone."""
    require_choice(say("dataset.kind_of_rig"), name, RIG_KINDS)
    return RIG_KINDS[name]


def choose_campaign(journal: Journal, fit: str, name: str | None) -> str:
    """The campaign named, or with None the only one that this kind of fit can take.

    Raises:
        InputError: No such campaign has a finished test, or several have and none is named.
    """
    names = [
        campaign
        for campaign, (kind, ended) in journal.campaigns().items()
        if ended and kind in RIG_KINDS and RIG_KINDS[kind].fit == fit
    ]
    if not names:
        raise InputError(say("dataset.no_finished_test", fit=fit))
    if name is not None:
        require_choice(say("what.campaign_for", fit=fit), name, names)
        return name
    if len(names) > 1:
        raise InputError(say("dataset.name_the_campaign", names=", ".join(names)))
    return names[0]


def campaign_dataset(journal: Journal, fit: str, campaign: str, lab_name: str) -> Dataset:
    """The dataset of a campaign's finished tests, of which there must be one. See `dataset_of`."""
    return dataset_of(journal, fit, [test for test in journal.tests(campaign) if test.ended_ns], lab_name)


def dataset_of(journal: Journal, fit: str | None, tests: list[RigTest], lab_name: str) -> Dataset:
    """The table that these tests give, with its warnings and its record.

    Args:
        journal: Holds their readings and amendments.
        fit: The kind of fit that will read the table, or None if their kind of rig has none.
        tests: One or more finished tests of one campaign.
        lab_name: For the report.
    """
    load_added_wordings()
    columns = fit_kind(fit).columns if fit else ()
    rows: list[dict[str, Any]] = []
    warnings: list[Message] = []
    origin = _origin(tests)
    for test in tests:
        if test.outcome == Outcome.INVALID:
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
        if fit and not result.rows:
            warnings.append(warning("test_without_result", specimen=test.specimen))
        notes = [Message(f"origin.{code}", values) for code, values in result.origin]
        origin += [note for note in notes if note not in origin]
    if fit:
        warnings += _mixing_doubts(tests, fit)
    empty = pd.DataFrame({column.name: [] for column in columns if column.required})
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
    """The reader's warnings about the file that a test was imported from. Its name is the test's `reason`."""
    return [
        warning("imported_doubt", name=test.reason, text=Either(text))
        for text in test.state.get("doubts", ())
    ]


def _mixing_doubts(tests: list[RigTest], fit: str) -> list[Message]:
    """The doubts about imported tests that matter only because other tests are free of them."""
    find_doubt = fit_kind(fit).importing.mixing_doubt
    imported = [test for test in tests if test.outcome == Outcome.IMPORTED]
    found = [find_doubt(test.state["rows"][0], test.reason or "") for test in imported]
    doubts = [doubt for doubt in found if doubt]
    return list(dict.fromkeys(doubts)) if len(doubts) < len(tests) else []


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a table, with blanks filled where only some tests have a column."""
    table = pd.DataFrame(rows)
    table = table.fillna({name: 0 for name in table.columns if name.endswith("_bound")})
    table = table.fillna({name: "" for name in table if not pd.api.types.is_numeric_dtype(table[name])})
    return table if (table["excluded"] != "").any() else table.drop(columns="excluded")


def _period(tests: list[RigTest]) -> tuple[int, int]:
    return min(test.started_ns for test in tests), max(test.ended_ns or 0 for test in tests)


def _origin(tests: list[RigTest]) -> list[Message]:
    """Where the data is from: the rigs and the period, and then how each imported file was read."""
    recorded = [test for test in tests if test.outcome != Outcome.IMPORTED]
    origin = _recorded_origin(recorded) if recorded else []
    readings = [test.state["read"] for test in tests if test.outcome == Outcome.IMPORTED]
    for reading in {repr(reading): reading for reading in readings}.values():
        text = Either({language: " ".join(lines) for language, lines in reading.items()})
        origin.append(say("origin.imported", text=text))
    return origin


def _recorded_origin(tests: list[RigTest]) -> list[Message]:
    first, last = (utc_text(time, "%Y-%m-%d %H:%M") for time in _period(tests))
    rigs = ", ".join(dict.fromkeys(test.rig for test in tests))
    scales = sorted({test.time_scale for test in tests} - {1.0})
    return [
        say("origin.journal", rigs=rigs, first=first, last=last, tests=len(tests)),
        *(say("origin.time_scale", scale=scale) for scale in scales),
    ]


def _result(journal: Journal, test: RigTest) -> Result:
    """A test's result. It is kept until the next amendment, as a creep record of weeks is slow to read."""
    if test.outcome == Outcome.IMPORTED:
        return Result(test.state["rows"])
    amendments = journal.amendments(test.id)
    kept = test.result or {}
    # A result that an earlier release kept has no count of gaps.
    if "gaps" not in kept or kept.get("amendments", 0) != len(amendments):
        result = rig_kind(test.kind).result(test, partial(_readings, journal, test))
        result.warnings += _calibration_warnings(journal, test, amendments)
        test.result = kept = asdict(result) | {"amendments": len(amendments), "gaps": gaps_of(journal, test)}
        with suppress(sqlite3.OperationalError):  # A full disk must not prevent a fit.
            journal.keep_result(test)
    return Result(*(kept[field.name] for field in fields(Result)))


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

    streams = [stream for stream in journal.streams_of(test) if channel in stream.units]
    return merge(*map(pieces, streams), key=lambda series: int(series[0][0]))
