"""Keeping each campaign's report as new as its last finished test."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.options import saved_fit
from config import InputError
from config.files import safe_file_name
from config.folders import beside
from config.i18n import say
from config.lab import Lab
from daq.journal import EventKind, Journal, Note
from daq.reports.jobs import run_job
from daq.rigs import RIG_KINDS
from daq.status import ReportStatus

_LOOK_EVERY_S = 0.25
_RETRY_S = 30.0
_LAST_JOBS_S = 20.0


@dataclass(frozen=True)
class ReportState:
    # How many finished tests the report holds.
    tests: int
    path: str
    result: str = ""
    fault: str | None = None

    def for_status(self) -> ReportStatus:
        return {"tests": self.tests, "path": self.path, "result": self.result, "fault": self.fault}


def report_stem(lab: Lab, fit: str, campaign: str) -> Path:
    """The path of a campaign's report files, without their endings."""
    return lab.reports_dir / f"{fit}-{safe_file_name(campaign)}"


def saved_fit_of(lab: Lab, fit: str, name: str) -> dict[str, Any]:
    """Of a campaign, or from a JSON file beside the lab file."""
    if name.lower().endswith(".json"):
        return saved_fit(beside(lab.path, name))
    path = Path(f"{report_stem(lab, fit, name)}.json")
    if not path.exists():
        raise InputError(say("job.no_fit", name=name, fit=fit))
    return saved_fit(path)


class ReportWriter:
    """The journal says which reports are due, so one that a crash cut short is written after the restart."""

    def __init__(self, lab: Lab, note: Note) -> None:
        self._lab, self._note = lab, note
        self._retry_at: dict[str, float] = {}
        self._give_up_at: float | None = None
        self.states: dict[str, ReportState] = {}

    def run(self, stopping: threading.Event) -> None:
        with Journal(self._lab.data_dir) as journal:
            while not stopping.wait(_LOOK_EVERY_S):
                self._write_due(journal, stopping)
            self._write_due(journal, stopping)

    def _write_due(self, journal: Journal, stopping: threading.Event) -> None:
        for campaign, (kind, _) in journal.campaigns().items():
            fit, cursor = RIG_KINDS[kind].fit, f"report {campaign}"
            reported, changes = journal.cursor(cursor), journal.changes(campaign)
            if fit is None or reported >= changes or time.monotonic() < self._retry_at.get(campaign, 0):
                continue
            # Counted anew, since tests may have ended while another report was being written.
            _, ended = journal.campaigns()[campaign]
            stem = report_stem(self._lab, fit, campaign)
            if not ended:  # Its only test was reopened. Its earlier reports stay among the revisions.
                for ending in (".pdf", ".html", ".csv", ".json"):
                    with suppress(OSError):
                        Path(f"{stem}{ending}").unlink()
                continue
            try:
                result = self._run_job(fit, campaign, stem, stopping)
                journal.move_cursor(cursor, changes)
            except Exception as error:  # One campaign's trouble must not hold up the reports of the others.
                if campaign not in self._retry_at:
                    self._note(EventKind.ALARM, say("job.report_failed", campaign=campaign, error=error))
                self._retry_at[campaign] = time.monotonic() + _RETRY_S
                state = ReportState(min(reported, ended), f"{stem}.pdf", fault=str(error))
            else:
                self._retry_at.pop(campaign, None)
                self._note(
                    EventKind.REPORT, say("job.report_written", campaign=campaign, stem=stem, result=result)
                )
                state = ReportState(ended, f"{stem}.pdf", result)
            self.states = self.states | {campaign: state}  # Replaced whole, as other threads read it.

    def _run_job(self, fit: str, campaign: str, stem: Path, stopping: threading.Event) -> str:
        general = self._lab.general
        arguments = {"data_dir": str(self._lab.data_dir), "stem": str(stem), "fit": fit, "campaign": campaign}
        arguments |= {"lab_name": general.name, "language": general.language}

        def gives_up() -> bool:
            if stopping.is_set():
                self._give_up_at = self._give_up_at or time.monotonic() + _LAST_JOBS_S
            return time.monotonic() > (self._give_up_at or math.inf)

        return str(run_job("daq.reports.job:refit", arguments, gives_up))
