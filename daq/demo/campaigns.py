"""Running the simulated campaigns at once, with progress, until their reports are written."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from config.i18n import Translator, say
from daq.client import Client
from daq.demo.lab import SimulatedLab
from daq.demo.technicians import TECHNICIANS, Technician
from daq.errors import ServiceError


def run_campaigns(
    simulated: SimulatedLab, stop: threading.Event, tr: Translator | None = None
) -> dict[str, Path]:
    """Work through a campaign on every rig, showing the progress. The lab's service must be running.

    Args:
        simulated: The lab, inside its `with`.
        stop: Set it to give up.
        tr: The language of the progress display; by default the lab's.

    Returns:
        The PDF of each rig: by its kind for the three hand-worked ones, and by its name for the others.

    Raises:
        ServiceError: It was stopped, a rig is stuck, or a report failed.
    """
    tr = tr or Translator(simulated.lab.general.language)
    client = Client(simulated.lab.data_dir, language=tr.language)
    giving_up = threading.Event()
    technicians = [technician(simulated, giving_up, tr.language) for technician in TECHNICIANS]
    reports: dict[str, Path] = {}
    with ThreadPoolExecutor(len(technicians)) as pool, _Display(technicians, tr) as display:
        jobs = [pool.submit(technician.work) for technician in technicians]
        try:
            while len(reports) < len(technicians):
                time.sleep(0.2)
                if stop.is_set():
                    raise ServiceError(say("simulation.stopped"))
                written = client.status()["reports"]
                for technician, job in zip(technicians, jobs, strict=True):
                    report = written.get(technician.campaign)
                    if report and report["fault"]:
                        raise ServiceError(
                            say(
                                "simulation.report_failed",
                                campaign=technician.campaign,
                                fault=report["fault"],
                            )
                        )
                    if job.done():
                        job.result()  # Raises what the technician ran into.
                        technician.doing = say("simulation.fitting")
                    if report and report["tests"] == technician.tests:
                        technician.doing = say("simulation.report_written")
                        reports[_key(simulated, technician.rig)] = Path(report["path"])
                    display.show(technician)
        finally:
            giving_up.set()
    in_order = [_key(simulated, rig) for rig in simulated.lab.rigs]
    return {key: reports[key] for key in in_order}


def _key(simulated: SimulatedLab, rig: str) -> str:
    return rig if rig in simulated.controlled else simulated.lab.rigs[rig].kind


class _Display(Progress):
    """Bars on a terminal; elsewhere a line for each finished specimen."""

    def __init__(self, technicians: list[Technician], tr: Translator) -> None:
        self._tr = tr
        doing = TextColumn("{task.fields[doing]}", markup=False)
        super().__init__(TextColumn("{task.description}"), BarColumn(16), MofNCompleteColumn(), doing)
        self._tasks_by_rig = {
            entry.rig: self.add_task(entry.rig, total=entry.tests, doing="") for entry in technicians
        }

    def show(self, technician: Technician) -> None:
        task = self._tasks_by_rig[technician.rig]
        if not self.console.is_terminal and technician.done > self.tasks[task].completed:
            line = self._tr(
                "simulation.tested", rig=technician.rig, done=technician.done, total=technician.tests
            )
            print(line, flush=True)
        self.update(task, completed=technician.done, doing=self._tr.render(technician.doing))


def compare_with_truth(
    simulated: SimulatedLab, reports: dict[str, Path], tr: Translator | None = None
) -> list[list[str]]:
    """A table, header first, of the simulator's parameters beside the fitted ones.

    `reports` is what `run_campaigns` returned. The table is in the language of `tr`, by default the lab's.
    """
    tr = tr or Translator(simulated.lab.general.language)
    rows = [[tr(f"simulation.{name}") for name in ("rig", "parameter", "simulator", "fitted", "interval")]]
    for key, path in reports.items():
        if not path.with_suffix(".json").exists():
            rows.append([key, tr("simulation.no_fit"), "", "", ""])
            continue
        fitted = json.loads(path.with_suffix(".json").read_bytes())["parameters"]
        for name, truth in simulated.truth_of(key).items():
            value, low, high = (fitted[name][part] for part in ("value", "low", "high"))
            interval = "" if low is None else tr("simulation.span", low=low, high=high)
            estimate = tr("simulation.estimate", value=value)
            rows.append([key, name, tr("simulation.truth", value=truth), estimate, interval])
    return rows
