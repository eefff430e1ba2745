"""Commands that start, stop and show tests."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from config import InputError
from config.folders import data_dir_of
from daq.cli.shared import AsJson, LabFile, RigName, print_json, print_table
from daq.client import Client, operator_name
from daq.times import utc_text

_STALE_S = 10


def start(
    lab_file: LabFile,
    rig: RigName,
    campaign: Annotated[str, typer.Option(help="The tests that are fitted together.", show_default=False)],
    specimen: Annotated[str, typer.Option(help="The specimen's name.", show_default=False)],
    conditions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...", help="Such as stress=320 frequency=50. Missing ones are listed."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a test. Start the machine, or apply the load, after this."""
    given: dict[str, str] = {}
    for condition in conditions or []:
        name, equals, value = condition.partition("=")
        if not equals or name in given:
            raise InputError(
                f'"{condition}": write each condition once, without spaces, as in stress=320MPa.'
            )
        given[name] = value
    test = Client(data_dir_of(lab_file)).start(rig, campaign, specimen, given)
    if as_json:
        print_json(test)
    else:
        print(f"Test {test['id']} started: specimen {test['specimen']} in {rig}, {_conditions(test)}.")
        for warning in test["warnings"]:
            print(f"WARNING {warning}")


def stop(
    lab_file: LabFile,
    rig: RigName,
    outcome: Annotated[
        str | None,
        typer.Option(help="Fatigue: failure, runout or interrupted. Others: completed. Any: invalid."),
    ] = None,
    reason: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    as_json: AsJson = False,
) -> None:
    """End a rig's test. The machine is stopped only if it has a stop relay."""
    test = Client(data_dir_of(lab_file)).stop(rig, outcome, reason)
    if as_json:
        print_json(test)
    else:
        print(f"Test {test['id']} ended: specimen {test['specimen']}, {test['outcome']}.")


def status(lab_file: LabFile, as_json: AsJson = False) -> None:
    """Show the running service's rigs, readings and faults."""
    state = Client(data_dir_of(lab_file)).status()
    if as_json:
        print_json(state)
        return
    print(state["lab"] + (" (simulated)" if state["simulated"] else ""))
    for name, rig in state["rigs"].items():
        test = rig["test"]
        doing = (
            test
            and f"test {test['id']}, specimen {test['specimen']} of {test['campaign']}: {test['progress']}"
        )
        print(f"{name} ({rig['kind']}): {doing or 'no test'}")
        if prompt := test and test.get("procedure", {}).get("prompt"):
            print(f"  TO DO: {prompt}")
        if machine := rig["machine"]:
            print(
                "  "
                + (f"STOPPED: {machine['stopped_for']}" if machine["stopped_for"] else "running is permitted")
            )
        print_table(
            [
                ["", channel, _reading(reading, state["time_ns"])]
                for channel, reading in rig["channels"].items()
            ]
        )
    for name, part in (state["instruments"] | {"Journal": state["journal"]}).items():
        if part["fault"]:
            print(f"FAULT {name}: {part['fault']}")
    for name, rig in state["rigs"].items():
        state["alarms"] += [f"{name}: {alarm}" for alarm in rig["alarms"]]
    for alarm in state["alarms"]:
        print(f"ALARM {alarm}")
    print(f"InfluxDB: {_forwarding(state['influxdb'])}")
    for campaign, report in state["reports"].items():
        print(f"Report of {campaign}: " + (f"FAULT {report['fault']}" if report["fault"] else report["path"]))


def list_tests(lab_file: LabFile, as_json: AsJson = False) -> None:
    """List the journal's tests. The service need not be running."""
    from daq.journal import Journal

    with Journal(data_dir_of(lab_file)) as journal:
        found = [test.summary() for test in journal.tests()]
    if as_json:
        print_json(found)
        return
    names = ["id", "rig", "campaign", "specimen", "conditions", "started", "ended", "outcome", "reason"]
    shown = [
        test
        | {"conditions": _conditions(test), "outcome": test["outcome"] or "running", "reason": _reason(test)}
        for test in found
    ]
    print_table([names, *([str(test[name] or "") for name in names] for test in shown)])


def exclude(
    lab_file: LabFile,
    test: Annotated[int, typer.Option(help="A finished test's id.", show_default=False)],
    reason: Annotated[str, typer.Option(help="Why. The report shows it.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Take it back into the fit.")] = False,
) -> None:
    """Leave a finished test out of its campaign's fit. Its record stays."""
    from daq.campaigns import amend
    from daq.journal import Journal

    with Journal(data_dir_of(lab_file)) as journal:
        print(amend.exclude(journal, test, reason, undo))
        amend.log_change(journal, operator_name(), "exclude", test=test, undo=undo)


def events(
    lab_file: LabFile,
    test: Annotated[int | None, typer.Option(help="Only this test's, by its id.")] = None,
    last: Annotated[int, typer.Option(min=1, help="How many to show.")] = 50,
    as_json: AsJson = False,
) -> None:
    """List the latest starts, stops, gaps and alarms. The service need not be running."""
    from daq.journal import Journal

    with Journal(data_dir_of(lab_file)) as journal:
        found = [
            {"time": utc_text(event.time_ns)} | asdict(event) for event in journal.latest_events(last, test)
        ]
    if as_json:
        print_json(found)
    else:
        print_table([[event[name] for name in ("time", "kind", "text")] for event in found])


def _reason(test: dict[str, Any]) -> str:
    low, high = test.get("cycles_between", (0, 0))
    return str(test["reason"] or "") + (
        f"; the count lies between {low:.0f} and {high:.0f}" if low < high else ""
    )


def _conditions(test: dict[str, Any]) -> str:
    from daq.rigs import RIG_KINDS

    specs = RIG_KINDS[test["kind"]].conditions
    return " ".join(
        f"{name}={test['conditions'][name]:.{10 if name == 'base' else 6}g}{spec.unit}"
        for name, spec in specs.items()
        if name in test["conditions"]
    )


def _reading(reading: dict[str, Any], now_ns: int) -> str:
    value, age = reading["value"], (now_ns - (reading["time_ns"] or now_ns)) / 1e9
    shown = (
        reading["quality"]
        if value is None
        else f"{value:.{10 if value == round(value) else 5}g} {reading['unit']}"
    )
    return shown + (f" ({age:.0f} s ago)" if age > _STALE_S else "")


def _forwarding(influxdb: dict[str, Any] | None) -> str:
    if influxdb is None:
        return "not configured"
    refused = f", {influxdb['refused_lines']} lines refused" if influxdb["refused_lines"] else ""
    return f"{influxdb['blocks_behind']} blocks to send{refused}" + (
        f". FAULT {influxdb['fault']}" if influxdb["fault"] else ""
    )
