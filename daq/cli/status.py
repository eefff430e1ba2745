"""The commands that show how the running service stands, and acknowledge its alarms."""

import time
from typing import Annotated

import typer

from config import require_choice
from config.i18n import joined, say
from daq.cli.language import translator, word
from daq.cli.shared import AsJson, LabFile, client_of, print_json, print_table, show
from daq.status import ChannelStatus, InfluxStatus, Motion, PendingAlarm, ProcedureStatus, RigState, Status

# A reading that is older than this is shown with its age.
_STALE_S = 10


def status(lab_file: LabFile, as_json: AsJson = False) -> None:
    """Show the running service's rigs, readings and faults."""
    state = client_of(lab_file).status()
    if as_json:
        print_json(state)
        return
    show(say("terminal.simulated_lab", lab=state["lab"]) if state["simulated"] else state["lab"])
    for name, rig in state["rigs"].items():
        _print_rig(name, rig, state["time_ns"])
    _print_faults(state)
    show(say("terminal.influxdb", state=_forwarding(state["influxdb"])))
    for campaign, report in state["reports"].items():
        text = say("terminal.fault", text=report["fault"]) if report["fault"] else report["path"]
        show(say("terminal.report_of", campaign=campaign, text=text))
    if any(_pending_by_rig(state).values()):
        show(say("terminal.acknowledge_hint"))


def acknowledge(
    lab_file: LabFile, rig: Annotated[str | None, typer.Option(help="flag.acknowledge_rig")] = None
) -> None:
    """Acknowledge alarms. Each is printed, and one that comes meanwhile stays, so none goes unseen."""
    client = client_of(lab_file)
    state = client.status()
    pending = _pending_by_rig(state)
    if rig is not None:
        require_choice(say("what.rig"), rig, state["rigs"])
        pending = {rig: pending[rig]}
    if not any(pending.values()):
        show(say("terminal.nothing_to_acknowledge"))
    for name, alarms in pending.items():
        if alarms:
            client.post("acknowledge", rig=name, time_ns=max(int(alarm["time_ns"]) for alarm in alarms))
        for alarm in alarms:
            show(_alarm_line("terminal.acknowledged", alarm))


def _pending_by_rig(state: Status) -> dict[str, list[PendingAlarm]]:
    """The lab's own alarms stand under ""."""
    return {"": state["unacknowledged"]} | {
        name: rig["unacknowledged"] for name, rig in state["rigs"].items()
    }


def _alarm_line(code: str, alarm: PendingAlarm) -> str:
    return say(code, time=_local_time(int(alarm["time_ns"])), text=alarm["text"])


def _local_time(nanoseconds: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(nanoseconds // 10**9))


def _motion_text(motion: Motion) -> str:
    if motion["state"] == "standing":  # The service's own text has the time in UTC.
        return say("motion.standing", since=_local_time(motion["since_ns"]))
    return motion["text"]


def _print_rig(name: str, rig: RigState, now_ns: int) -> None:
    test, machine = rig["test"], rig["machine"]
    if test is None:
        show(say("terminal.rig_idle", rig=name, kind=rig["kind"]))
    else:
        show(
            say(
                "terminal.rig_testing",
                rig=name,
                kind=rig["kind"],
                test=test["id"],
                specimen=test["specimen"],
                campaign=test["campaign"],
                progress=test["progress"],
            )
        )
        if "procedure" in test and test["procedure"]["prompt"]:
            _show_indented(say("terminal.to_do", prompt=prompt_of(test["procedure"])))
        for doubt in test.get("doubts", []):
            _show_indented(say("terminal.doubt", text=doubt["text"]))
    if motion := rig.get("motion"):
        _show_indented(say("terminal.motion", text=_motion_text(motion)))
    if machine and machine["stopped_for"]:
        _show_indented(say("terminal.stopped", reason=machine["stopped_for"]))
    elif machine:
        _show_indented(say("terminal.permitted"))
    print_table([["", channel, _reading(reading, now_ns)] for channel, reading in rig["channels"].items()])
    for alarm in rig["unacknowledged"]:
        _show_indented(_alarm_line("terminal.unacknowledged", alarm))


def prompt_of(procedure: ProcedureStatus) -> str:
    """What the technician is asked to do, if anything. A procedure file may have its own Russian for it."""
    translated = procedure["prompt_ru"] if translator().language == "ru" else None
    return translated or procedure["prompt"] or ""


def _show_indented(text: str) -> None:
    show(joined(["  ", text], ""))


def _print_faults(state: Status) -> None:
    faults = [(name, instrument["fault"]) for name, instrument in state["instruments"].items()]
    faults.append((say("terminal.journal"), state["journal"]["fault"]))
    for part, fault in faults:
        if fault:
            show(say("terminal.fault_of", part=part, text=fault))
    of_rigs = [f"{name}: {alarm}" for name, rig in state["rigs"].items() for alarm in rig["alarms"]]
    for alarm in [*state["alarms"], *of_rigs]:
        show(say("terminal.alarm", text=alarm))
    for pending in state["unacknowledged"]:
        show(_alarm_line("terminal.unacknowledged", pending))


def _reading(reading: ChannelStatus, now_ns: int) -> str:
    value = reading["value"]
    shown: str
    if value is None:
        shown = word(f"quality.{reading['quality']}", reading["quality"])
    else:
        unit = word(f"unit.{reading['unit']}", reading["unit"])
        # A count needs all its digits.
        if value == round(value):
            shown = say("terminal.count", value=value, unit=unit)
        else:
            shown = say("terminal.reading", value=value, unit=unit)
    age_s = (now_ns - (reading["time_ns"] or now_ns)) / 1e9
    return say("terminal.old_reading", reading=shown, seconds=age_s) if age_s > _STALE_S else shown


def _forwarding(influxdb: InfluxStatus | None) -> str:
    if influxdb is None:
        return say("terminal.not_configured")
    counts = [say("terminal.blocks_to_send", count=influxdb["blocks_behind"])]
    if influxdb["refused_lines"]:
        counts.append(say("terminal.lines_refused", count=influxdb["refused_lines"]))
    fault = say("terminal.fault", text=influxdb["fault"]) if influxdb["fault"] else ""
    return joined([joined(counts, ", "), fault], ". ")
