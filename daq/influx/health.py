"""The lines that are not in the journal: how the service and each rig are doing, and the fitted results."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from config.lab import Lab
from daq.influx.lines import number_line
from daq.journal import Journal
from daq.reports.writer import report_stem
from daq.rigs import RIG_KINDS
from daq.status import Motion, PartStatus, RigState, RunningTest, Status

_EVERY_S = 1.0
_STALLED_S = 30.0
# The values of the field `state`, for which the dashboards have words.
_IDLE, _RUNNING, _STOPPED, _STANDING, _WITHOUT_TEST, _UNREAD = range(6)


class Health:
    def __init__(self, lab: Lab, status: Callable[[], Status]) -> None:
        self._lab, self._status = lab, status
        self._due = 0.0
        # By rig: its test and count, and since when they have been so.
        self._counted: dict[str, tuple[object, float]] = {}
        self._sent: dict[Path, int] = {}

    def send(self, journal: Journal, write: Callable[[list[bytes]], None]) -> None:
        if time.monotonic() < self._due:
            return
        status, sent = self._status(), {}
        lines = [self._service_line(status), *(self._rig_line(name, status) for name in status["rigs"])]
        for campaign, (kind, _) in journal.campaigns().items():
            path = Path(f"{report_stem(self._lab, RIG_KINDS[kind].fit or '', campaign)}.json")
            with suppress(OSError, ValueError):
                written = path.stat().st_mtime_ns
                if self._sent.get(path) != written:
                    lines += _result_lines(campaign, json.loads(path.read_bytes())["parameters"], written)
                    sent[path] = written
        write(lines)
        self._sent |= sent
        self._due = time.monotonic() + _EVERY_S

    def _service_line(self, status: Status) -> bytes:
        parts: list[PartStatus] = [
            *status["instruments"].values(),
            *status["reports"].values(),
            status["journal"],
        ]
        fields = {
            "blocks_behind": status["influxdb"]["blocks_behind"] if status["influxdb"] else None,
            "free_bytes": status["journal"]["free_bytes"],
            "faults": sum(bool(part["fault"]) for part in parts),
        }
        return number_line("health", {"lab": status["lab"]}, fields, status["time_ns"])

    def _rig_line(self, name: str, status: Status) -> bytes:
        rig = status["rigs"][name]
        test = rig["test"]
        fields: dict[str, float | None] = {
            "running": bool(test),
            "stopped": False,
            "alarms": len(rig["alarms"]),
            "unacknowledged": len(rig["unacknowledged"]),
        }
        if test:
            has_stalled = self._has_stalled(test)
            is_paused = "procedure" in test and test["procedure"]["state"] == "paused"
            is_held = rig["machine"] is not None and rig["machine"]["stopped_for"] is not None
            fields["stopped"] = has_stalled or is_paused or is_held
            fields |= {"cycles": test.get("cycles"), "share": test.get("share"), "leak": test.get("leak")}
            fields["doubts"] = len(test["doubts"])
        if rig["motion"]:
            fields |= _motion_fields(rig["motion"], test, status["time_ns"])
        fields["state"] = _state(rig, bool(fields["stopped"]))
        tags = {"rig": name, "test": test["id"] if test else None}
        return number_line("rigs", tags, fields, status["time_ns"])

    def _has_stalled(self, test: RunningTest) -> bool:
        """Whether it counts cycles, and the count has stood still for long."""
        if "cycles" not in test:
            return False
        count = test["id"], test["cycles"]
        if test["rig"] not in self._counted or self._counted[test["rig"]][0] != count:
            self._counted[test["rig"]] = count, time.monotonic()
        return time.monotonic() - self._counted[test["rig"]][1] > _STALLED_S


def _motion_fields(motion: Motion, test: RunningTest | None, now_ns: int) -> dict[str, float | None]:
    """What cannot be known is None, and is left out of the line."""
    fields: dict[str, float | None] = {
        "stated_frequency": test["conditions"].get("frequency") if test else None
    }
    if motion["state"] == "unknown":
        return fields
    is_standing = motion["state"] == "standing"
    return fields | {
        "frequency": 0.0 if is_standing else motion["frequency"],
        "standing_s": (now_ns - motion["since_ns"]) / 1e9 if is_standing else 0.0,
        "running_without_test": motion["state"] == "running_without_test",
    }


def _state(rig: RigState, is_stopped: bool) -> int:
    motion = rig["motion"]["state"] if rig["motion"] else None
    if rig["test"] is None:
        return _WITHOUT_TEST if motion == "running_without_test" else _IDLE
    if motion == "unknown":
        return _UNREAD
    if is_stopped:
        return _STOPPED
    return _STANDING if motion == "standing" else _RUNNING


def _result_lines(campaign: str, parameters: dict[str, Any], time_ns: int) -> list[bytes]:
    return [
        number_line(
            "results",
            {"campaign": campaign, "parameter": name},
            {key: found[key] for key in ("value", "low", "high")},
            time_ns,
        )
        for name, found in parameters.items()
        if found["value"] is not None
    ]
