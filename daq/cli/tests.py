"""Commands that start, stop and list tests."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from config import InputError
from config.folders import data_dir_of
from config.i18n import Message, say
from daq.cli.framework import fills_help
from daq.cli.language import translator, word
from daq.cli.shared import (
    AsJson,
    FinishedTest,
    LabFile,
    Reason,
    RigName,
    client_of,
    print_json,
    print_table,
    show,
    show_warnings,
)
from daq.cli.status import status as status  # The released name.
from daq.client import Client, operator_name
from daq.errors import ServiceError
from daq.status import Doubt, RigTestSummary
from daq.times import utc_text

_COLUMNS = ("id", "rig", "campaign", "specimen", "conditions", "started", "ended", "outcome", "reason")


def start(
    lab_file: LabFile,
    rig: RigName,
    campaign: Annotated[str, typer.Option(help="flag.start_campaign", show_default=False)],
    specimen: Annotated[str, typer.Option(help="flag.specimen", show_default=False)],
    conditions: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE...", help="flag.conditions")
    ] = None,
    as_json: AsJson = False,
    count_from: Annotated[Literal["machine", "now"] | None, typer.Option(help="flag.count_from")] = None,
) -> None:
    """Have the running service start a test."""
    given: dict[str, str] = {}
    for condition in conditions or []:
        name, equals, value = condition.partition("=")
        if not equals or name in given:
            raise InputError(say("terminal.bad_condition", condition=condition))
        given[name] = value
    client = client_of(lab_file)
    chosen: str | None = count_from
    if chosen is None and not as_json and _is_interactive():
        chosen = _ask_count_from(client, rig)
    test = client.start(rig, campaign, specimen, given, chosen)
    if as_json:
        print_json(test)
        return
    show(
        say(
            "terminal.started",
            test=test["id"],
            specimen=test["specimen"],
            rig=rig,
            conditions=_conditions(test),
        )
    )
    show_warnings(test)
    if any(doubt["code"] == "ran_before_start" for doubt in test["doubts"]):
        show(say("terminal.count_from_hint"))


def _is_interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def _ask_count_from(client: Client, rig: str) -> str | None:
    """Ask whose the cycles are that the machine has just run with no test. None if it has run none."""
    state = client.status()["rigs"].get(rig)
    motion = state.get("motion") if state else None
    if not motion or not motion["cycles_without_test"]:
        return None
    answer = ""
    while answer not in ("machine", "now"):
        show(say("terminal.ask_count_from", cycles=motion["cycles_without_test"]))
        line = sys.stdin.readline()
        if not line:
            raise InputError(say("terminal.no_count_from"))
        answer = line.strip().lower()
    return answer


@fills_help("flag.outcome")
def _outcomes() -> str:
    from daq.rigs import RIG_KINDS

    kinds_by_outcomes: dict[tuple[str, ...], list[str]] = {}
    for name, kind in RIG_KINDS.items():
        kinds_by_outcomes.setdefault(kind.outcomes, []).append(name)
    return "; ".join(
        f"{', '.join(outcomes)} ({', '.join(kinds)})" for outcomes, kinds in kinds_by_outcomes.items()
    )


def stop(
    lab_file: LabFile,
    rig: RigName,
    outcome: Annotated[str | None, typer.Option(help="flag.outcome")] = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Have the running service end a rig's test."""
    test = client_of(lab_file).stop(rig, outcome, reason)
    if as_json:
        print_json({**test, "doubts": _all_doubts(lab_file, test)})
        return
    show(say("terminal.ended", test=test["id"], specimen=test["specimen"], outcome=_outcome(test)))
    for doubt in _all_doubts(lab_file, test):
        show(say("terminal.doubt", text=doubt["text"]))


def _all_doubts(lab_file: Path, ended: RigTestSummary) -> list[Doubt]:
    """The service answers with those met on the way. Others show only once the whole record is read."""
    import sqlite3

    from daq.campaigns.doubts import summary_of
    from daq.journal import Journal

    _load_wordings()
    try:
        with Journal(data_dir_of(lab_file)) as journal:
            return summary_of(journal, journal.test(ended["id"]))["doubts"]
    except (InputError, ServiceError, OSError, sqlite3.Error):
        # The test has ended all the same, and this user may have no right to the journal.
        return ended["doubts"]


def list_tests(lab_file: LabFile, as_json: AsJson = False) -> None:
    """List the journal's tests."""
    from daq.campaigns.doubts import summary_of
    from daq.journal import Journal

    _load_wordings()
    with Journal(data_dir_of(lab_file)) as journal:
        tests = [summary_of(journal, test) for test in journal.tests()]
    if as_json:
        print_json(tests)
        return
    print_table([[Message(f"heading.{name}") for name in _COLUMNS], *map(_row, tests)])
    for test in tests:
        for doubt in test["doubts"]:
            show(say("terminal.doubt_of", test=test["id"], specimen=test["specimen"], text=doubt["text"]))


def exclude(
    lab_file: LabFile,
    test: FinishedTest,
    reason: Annotated[str, typer.Option(help="flag.exclude_reason")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="flag.undo")] = False,
) -> None:
    """Leave a finished test out of its campaign's fit, or take it back."""
    from daq.campaigns import amend
    from daq.journal import Journal

    with Journal(data_dir_of(lab_file)) as journal:
        show(amend.exclude(journal, test, reason, undo))
        amend.log_change(journal, operator_name(), "exclude", test=test, undo=undo)


def events(
    lab_file: LabFile,
    test: Annotated[int | None, typer.Option(help="flag.events_test")] = None,
    last: Annotated[int, typer.Option(min=1, help="flag.last")] = 50,
    as_json: AsJson = False,
) -> None:
    """List the journal's latest events."""
    from daq.journal import Journal

    _load_wordings()
    with Journal(data_dir_of(lab_file)) as journal:
        latest = journal.latest_events(last, test)
    if as_json:
        print_json([{"time": utc_text(event.time_ns), **event.to_json()} for event in latest])
    else:
        print_table([[utc_text(event.time_ns), event.kind, event.text] for event in latest])


def _load_wordings() -> None:
    """The journal keeps each message's English text, so only another language needs them."""
    if translator().language != "en":
        from daq.campaigns.wordings import load_added_wordings

        load_added_wordings()


def _row(test: RigTestSummary) -> list[str]:
    names = [str(test["id"]), test["rig"], test["campaign"], test["specimen"]]
    outcome = say("terminal.in_doubt", outcome=_outcome(test)) if test["doubts"] else _outcome(test)
    return [*names, _conditions(test), test["started"], test["ended"] or "", outcome, _reason(test)]


def _outcome(test: RigTestSummary) -> str:
    outcome = test["outcome"]
    return word(f"outcome.{outcome}", outcome) if outcome else say("terminal.running")


def _reason(test: RigTestSummary) -> str:
    reason = test["reason"] or ""
    low, high = test.get("cycles_between", (0, 0))
    return say("terminal.count_between", reason=reason, low=low, high=high) if low < high else reason


def _conditions(test: RigTestSummary) -> str:
    """As they would be typed. Those of a kind of rig whose package is gone have no units."""
    from daq.rigs import RIG_KINDS

    values = test["conditions"]
    if test["kind"] in RIG_KINDS:
        units = {name: condition.unit for name, condition in RIG_KINDS[test["kind"]].conditions.items()}
    else:
        units = dict.fromkeys(values, "")
    return " ".join(
        f"{name}={_as_typed(values[name])}{unit}" for name, unit in units.items() if name in values
    )


def _as_typed(value: float) -> str:
    """A count keeps all its digits."""
    return f"{value:.10g}" if value == round(value) else f"{value:.6g}"
