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

_EVERY_S = 1.0
_STALLED_S = 30.0


class Health:
    def __init__(self, lab: Lab, status: Callable[[], dict[str, Any]]) -> None:
        self._lab, self._status = lab, status
        self._due = 0.0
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
                if self._sent.get(path) != (written := path.stat().st_mtime_ns):
                    lines += _result_lines(campaign, json.loads(path.read_bytes())["parameters"], written)
                    sent[path] = written
        write(lines)
        self._sent |= sent
        self._due = time.monotonic() + _EVERY_S

    def _service_line(self, status: dict[str, Any]) -> bytes:
        parts = [*status["instruments"].values(), *status["reports"].values(), status["journal"]]
        fields = {
            "blocks_behind": status["influxdb"]["blocks_behind"],
            "free_bytes": status["journal"]["free_bytes"],
            "faults": sum(bool(part["fault"]) for part in parts),
        }
        return number_line("health", {"lab": status["lab"]}, fields, status["time_ns"])

    def _rig_line(self, name: str, status: dict[str, Any]) -> bytes:
        rig = status["rigs"][name]
        test = rig["test"] or {}
        count = test.get("id"), test.get("cycles")
        if count[1] is None or self._counted.get(name, (None,))[0] != count:
            self._counted[name] = count, time.monotonic()
        is_stopped = (
            (rig["machine"] or {}).get("stopped_for")
            or test.get("procedure", {}).get("state") == "paused"
            or time.monotonic() - self._counted[name][1] > _STALLED_S
        )
        fields = {"running": bool(test), "stopped": bool(test and is_stopped), "alarms": len(rig["alarms"])}
        fields |= {key: test.get(key) for key in ("cycles", "share", "leak")}  # type: ignore[misc]
        return number_line("rigs", {"rig": name, "test": test.get("id")}, fields, status["time_ns"])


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
