"""Routes for campaigns and finished tests: tables, fits, downloads and uploads."""

import hashlib
import json
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import Field
from starlette.background import BackgroundTask

from config import InputError, require_choice
from config.files import safe_file_name
from config.i18n import say
from daq.campaigns import amend, doubts
from daq.console.answers import Campaign, CampaignResult, CampaignRow, Campaigns, Imported
from daq.console.context import Body, Call
from daq.errors import ServiceError
from daq.journal import Journal, RigTest
from daq.reports.jobs import run_job
from daq.reports.writer import report_stem
from daq.rigs import RIG_KINDS
from daq.status import Done, RigTestSummary

router = APIRouter(prefix="/api", tags=["campaigns"])

CACHE = "cache"
_JOBS = threading.Semaphore(2)
_MEDIA_TYPES = {
    "pdf": "application/pdf",
    "html": "text/html",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
}


class ExcludeRequest(Body):
    test: int
    reason: str = ""
    undo: bool = False


class SettleRequest(Body):
    test: int
    reason: str


class ImportRequest(Body):
    campaign: str
    name: str
    kind: str = ""
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    column: list[str] = Field(default_factory=list)
    unit: list[str] = Field(default_factory=list)
    constant: list[str] = Field(default_factory=list)
    area: str | None = None
    gauge_length: str | None = None
    lang: str = Field("", exclude=True)
    where: list[str] = Field(default_factory=list)
    pool: list[str] = Field(default_factory=list)
    floor: str | None = None
    dates: Literal["day-first", "month-first"] | None = None


def _files(*endings: str) -> dict[int | str, dict[str, Any]]:
    """For OpenAPI: the route answers with a file of one of these kinds."""
    content = {_MEDIA_TYPES[ending]: {"schema": {"type": "string", "format": "binary"}} for ending in endings}
    return {200: {"description": "The file", "content": content}}


def _job(call: Call, function: str, **arguments: Any) -> Any:
    arguments["data_dir"] = str(call.service.lab.data_dir)
    try:
        with _JOBS:
            return run_job(f"daq.reports.{function}", arguments, call.service.leaving.is_set)
    except OSError as error:
        raise ServiceError(say("job.failed", error=error)) from error


def _folder(call: Call) -> Path:
    folder = call.service.lab.data_dir / CACHE
    folder.mkdir(exist_ok=True)
    return folder


def _fit_of(journal: Journal, campaign: str) -> tuple[str, int]:
    """Its kind of fit, and a number that rises whenever its results change."""
    known = journal.campaigns()
    require_choice(say("what.campaign"), campaign, known)
    kind, _ = known[campaign]
    return RIG_KINDS[kind].fit or "", journal.changes(campaign)


def _kinds_with_a_fit() -> list[str]:
    return [name for name, kind in RIG_KINDS.items() if kind.fit]


@router.get("/campaigns")
def campaigns(call: Call) -> Campaigns:
    """Every campaign, newest first, and the kinds that a new one can have."""
    with Journal(call.service.lab.data_dir) as journal:
        known = reversed(journal.campaigns().items())
    return {
        "campaigns": [{"name": name, "kind": kind, "tests": ended} for name, (kind, ended) in known],
        "kinds": _kinds_with_a_fit(),
    }


@router.get("/campaign")
def campaign(call: Call, name: str) -> Campaign:
    """A campaign's tests, and the state of its report."""
    with Journal(call.service.lab.data_dir) as journal:
        fit, changes = _fit_of(journal, name)
        rows = [_row(journal, test) for test in journal.tests(name)]
    kind, report = RIG_KINDS[rows[0]["kind"]], call.service.status()["reports"].get(name)
    answer: Campaign = {
        "kind": rows[0]["kind"],
        "fit": fit,
        "changes": changes,
        "tests": rows,
        "units": {key: condition.unit for key, condition in kind.conditions.items()},
        "labels": {key: kind.field_key(key) for key in kind.conditions},
        "fault": report["fault"] if report else None,
    }
    return call.translated(answer)


def _row(journal: Journal, test: RigTest) -> CampaignRow:
    counted = RIG_KINDS[test.kind].counted(test)
    excluded = amend.exclusion_reason(journal.amendments(test.id))
    return {
        **doubts.summary_of(journal, test, may_take_long=False),
        "cycles": counted.cycles,
        "per_cycle": counted.per_cycle,
        "excluded": excluded,
    }


def _campaign_file(call: Call, name: str, suffix: str) -> tuple[str, Path]:
    """Its kind of fit, and the file, which is made only if the results have changed since it last was."""
    lab = call.service.lab
    with Journal(lab.data_dir) as journal:
        fit, changes = _fit_of(journal, name)
        _, ended = journal.campaigns()[name]
    if not fit or not ended:
        raise InputError(say("job.no_results"))
    key = hashlib.sha256(name.encode()).hexdigest()[:16]
    path = _folder(call) / f"{key}-{changes}-{call.language}.{suffix}"
    if not path.exists():
        for old in path.parent.glob(f"{key}-*"):
            if int(old.name.split("-")[1]) < changes - 1:  # The one before may still be on its way out.
                old.unlink(missing_ok=True)
        arguments = {"fit": fit, "campaign": name, "lab_name": lab.general.name, "language": call.language}
        _job(call, "downloads:campaign_file", **arguments, out=str(path))
    return fit, path


@router.get("/campaign/result")
def result(call: Call, name: str) -> CampaignResult:
    """The head of its report as data, its warnings, and any advice on the next specimen."""
    _, path = _campaign_file(call, name, "json")
    return cast(CampaignResult, json.loads(path.read_bytes()))


@router.get(
    "/campaign/file", response_class=FileResponse, responses=_files("pdf", "html", "csv", "xlsx", "parquet")
)
def campaign_file(
    call: Call, name: str, ending: Literal["pdf", "html", "csv", "xlsx", "parquet"]
) -> FileResponse:
    """Its report or its table, as of now."""
    fit, path = _campaign_file(call, name, ending)
    filename = f"{report_stem(call.service.lab, fit, name).name}.{ending}"
    return FileResponse(path, media_type=_MEDIA_TYPES[ending], filename=filename)


@router.get("/test/last")
def last_test(call: Call, rig: str) -> RigTestSummary | None:
    """The rig's latest test with its open doubts, whether it runs or has ended."""
    call.service.require_rig(rig)
    with Journal(call.service.lab.data_dir) as journal:
        test = journal.last_test(rig)
        summary = doubts.summary_of(journal, test, may_take_long=False) if test else None
    return call.translated(summary)


@router.get("/test/file", response_class=FileResponse, responses=_files("pdf", "csv"))
def file_of_test(
    call: Call, test: int, what: Literal["report", "readings", "cycles"] = "report"
) -> FileResponse:
    """One test's report as PDF, or its readings or per-cycle values as CSV."""
    lab = call.service.lab
    with Journal(lab.data_dir) as journal:
        specimen = journal.test(test).specimen
    folder = Path(tempfile.mkdtemp(dir=_folder(call)))
    ending = "pdf" if what == "report" else "csv"
    out = folder / f"{what}-{safe_file_name(specimen)}.{ending}"
    if what == "report":
        _job(
            call,
            "single:write_test_report",
            test_id=test,
            lab_name=lab.general.name,
            language=call.language,
            out=str(out),
        )
    else:
        _job(call, "downloads:readings_file", test_id=test, per_cycle=what == "cycles", out=str(out))
    tidy_up = BackgroundTask(shutil.rmtree, folder, ignore_errors=True)
    return FileResponse(out, media_type=_MEDIA_TYPES[ending], filename=out.name, background=tidy_up)


@router.post("/exclude")
def exclude(call: Call, body: ExcludeRequest) -> Done:
    """Leave a finished test out of its fit, or take it back."""
    with Journal(call.service.lab.data_dir) as journal:
        return call.logged(body, Done(text=amend.exclude(journal, body.test, body.reason, body.undo)))


@router.post("/settle")
def settle(call: Call, body: SettleRequest) -> Done:
    """Accept a finished test's result, once a person has looked into its doubts."""
    with Journal(call.service.lab.data_dir) as journal:
        return call.logged(body, Done(text=doubts.settle(journal, body.test, body.reason, call.operator)))


@router.post("/import")
async def import_file(call: Call, request: Request, query: Annotated[ImportRequest, Query()]) -> Imported:
    """Add the results in the request's body, a file, to a campaign. A new one needs its `kind` of rig."""
    with tempfile.TemporaryDirectory(dir=_folder(call)) as folder:
        stem, dot, ending = query.name.rpartition(".")
        path = Path(
            folder, f"{safe_file_name(stem)}.{safe_file_name(ending)}" if dot else safe_file_name(query.name)
        )
        with path.open("wb") as file:
            async for piece in request.stream():
                file.write(piece)
        return await run_in_threadpool(_import, call, query, path)


def _import(call: Call, query: ImportRequest, path: Path) -> Imported:
    with Journal(call.service.lab.data_dir) as journal:
        kind = journal.campaigns().get(query.campaign, (query.kind,))[0]
    require_choice(say("what.kind_of_campaign"), kind, _kinds_with_a_fit())
    options = query.model_dump(exclude={"campaign", "name", "kind"})
    arguments = {
        "fit": RIG_KINDS[kind].fit,
        "campaign": query.campaign,
        "operator": call.operator,
        "options": options,
        "language": call.language,
    }
    imported: Imported = _job(call, "downloads:import_upload", **arguments, path=str(path))
    return call.logged(query, imported)
