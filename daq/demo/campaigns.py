"""Running the simulated campaigns at once, with progress, until their reports are written."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from daq.client import Client
from daq.demo.lab import SimulatedLab
from daq.demo.technicians import STOPPED, TECHNICIANS, Technician
from daq.errors import ServiceError


def run_campaigns(simulated: SimulatedLab, stop: threading.Event) -> dict[str, Path]:
    """The PDF of each rig: by its kind for the three hand-worked ones, and by its name for the others."""
    client, giving_up = Client(simulated.lab.data_dir), threading.Event()
    technicians: list[Technician] = [technician(simulated, giving_up) for technician in TECHNICIANS]
    reports: dict[str, Path] = {}
    with ThreadPoolExecutor(len(technicians)) as pool, _Display(technicians) as display:
        jobs = [pool.submit(technician.work) for technician in technicians]
        try:
            while len(reports) < len(technicians):
                time.sleep(0.2)
                if stop.is_set():
                    raise ServiceError(STOPPED)
                written = client.status()["reports"]
                for technician, job in zip(technicians, jobs, strict=True):
                    report = written.get(technician.campaign, {})
                    if report.get("fault"):
                        raise ServiceError(f"The report of {technician.campaign} failed: {report['fault']}")
                    if job.done():
                        job.result()
                        technician.doing = "fitting"
                    if report.get("tests") == technician.tests:
                        technician.doing = "report written"
                        reports[_key(simulated, technician.rig)] = Path(report["path"])
                    display.show(technician)
        finally:
            giving_up.set()
    return {key: reports[key] for key in (_key(simulated, rig) for rig in simulated.lab.rigs)}


def _key(simulated: SimulatedLab, rig: str) -> str:
    return rig if rig in simulated.controlled else simulated.lab.rigs[rig].kind


class _Display(Progress):
    """Bars on a terminal; elsewhere a line for each finished specimen."""

    def __init__(self, technicians: list[Technician]) -> None:
        doing = TextColumn("{task.fields[doing]}", markup=False)
        super().__init__(TextColumn("{task.description}"), BarColumn(16), MofNCompleteColumn(), doing)
        self._tasks_by_rig = {
            entry.rig: self.add_task(entry.rig, total=entry.tests, doing="") for entry in technicians
        }

    def show(self, technician: Technician) -> None:
        task = self._tasks_by_rig[technician.rig]
        if not self.console.is_terminal and technician.done > self.tasks[task].completed:
            print(f"{technician.rig}: {technician.done} of {technician.tests} specimens tested", flush=True)
        self.update(task, completed=technician.done, doing=technician.doing)


def compare_with_truth(simulated: SimulatedLab, reports: dict[str, Path]) -> list[list[str]]:
    """A table, header first."""
    rows = [["rig", "parameter", "simulator", "fitted", "95 % interval"]]
    for kind, path in reports.items():
        if not path.with_suffix(".json").exists():
            rows.append([kind, "no fit; its report says why", "", "", ""])
            continue
        fitted = json.loads(path.with_suffix(".json").read_bytes())["parameters"]
        for name, truth in (simulated.controlled.get(kind) or getattr(simulated, kind)).TRUTH.items():
            value, low, high = (fitted[name][key] for key in ("value", "low", "high"))
            interval = "" if low is None else f"{low:.4g} to {high:.4g}"
            rows.append([kind, name, f"{truth:g}", f"{value:.4g}", interval])
    return rows
