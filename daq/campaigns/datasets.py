"""From a campaign's finished tests to the table that its fit reads."""

import hashlib
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.registry import fit_kind
from analysis.results import warning
from analysis.tables import Dataset, to_csv
from config import InputError, require_choice
from config.i18n import Either, Message, say
from daq.campaigns.amend import exclusion_reason
from daq.campaigns.doubts import doubt_warnings
from daq.campaigns.provenance import record_of
from daq.campaigns.results import result_of
from daq.campaigns.results import rig_kind as rig_kind
from daq.campaigns.wordings import load_added_wordings
from daq.journal import Journal, RigTest
from daq.journal.records import Outcome
from daq.rigs import RIG_KINDS
from daq.times import utc_text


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
        result = result_of(journal, test)
        excluded = exclusion_reason(journal.amendments(test.id))
        rows += [
            {"specimen": test.specimen, **row, "excluded": excluded or row.get("excluded", "")}
            for row in result.rows
        ]
        if excluded and result.rows:
            continue
        warnings += doubt_warnings(journal, test, result)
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
