"""Routes for campaigns and finished tests: tables, fits, downloads and uploads."""

import hashlib
import json
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import Field
from starlette.background import BackgroundTask

from config import InputError, require_choice
from config.files import safe_file_name
from config.i18n import say
from daq.campaigns import amend
from daq.console.context import Body, Call
from daq.errors import ServiceError
from daq.journal import Journal, RigTest
from daq.reports.jobs import run_job
from daq.reports.writer import report_stem
from daq.rigs import RIG_KINDS

router = APIRouter(prefix="/api", tags=["campaigns"])

CACHE = "cache"
_JOBS = threading.Semaphore(2)


class ExcludeRequest(Body):
    test: int
    reason: str = ""
    undo: bool = False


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


def _job(call: Call, function: str, **arguments: Any) -> Any:
    arguments["data_dir"] = str(call.service.lab.data_dir)
    try:
        with _JOBS:
            return run_job(f"daq.reports.{function}", arguments, call.service.leaving.is_set)
    except OSError as error:
        raise ServiceError(f"That could not be worked out: {error}") from error


def _folder(call: Call) -> Path:
    (folder := call.service.lab.data_dir / CACHE).mkdir(exist_ok=True)
    return folder


def _fit_of(journal: Journal, campaign: str) -> tuple[str, int]:
    """Its kind of fit, and a number that rises whenever its results change."""
    require_choice(say("what.campaign"), campaign, campaigns := journal.campaigns())
    return RIG_KINDS[campaigns[campaign][0]].fit or "", journal.changes(campaign)


@router.get("/campaigns")
def campaigns(call: Call) -> Any:
    """Every campaign, and the kinds that a new one can have."""
    with Journal(call.service.lab.data_dir) as journal:
        found = [
            {"name": name, "kind": kind, "tests": ended}
            for name, (kind, ended) in journal.campaigns().items()
        ]
    return {"campaigns": found[::-1], "kinds": [name for name, kind in RIG_KINDS.items() if kind.fit]}


@router.get("/campaign")
def campaign(call: Call, name: str) -> Any:
    """A campaign's tests, and the state of its report."""
    with Journal(call.service.lab.data_dir) as journal:
        (fit, changes), tests = _fit_of(journal, name), journal.tests(name)
        rows = [
            _row(test) | {"excluded": amend.exclusion_reason(journal.amendments(test.id))} for test in tests
        ]
    units = {key: condition.unit for key, condition in RIG_KINDS[tests[0].kind].conditions.items()}
    fault = call.service.status()["reports"].get(name, {}).get("fault")
    return call.told(
        {"kind": tests[0].kind, "fit": fit, "changes": changes, "tests": rows, "units": units, "fault": fault}
    )


def _row(test: RigTest) -> dict[str, Any]:
    cycles = test.state.get("rows", [test.state])[0].get("cycles")
    return test.summary() | {"cycles": cycles, "per_cycle": bool(test.state.get("captured"))}


def _campaign_file(call: Call, name: str, suffix: str) -> tuple[str, Path]:
    lab = call.service.lab
    with Journal(lab.data_dir) as journal:
        fit, changes = _fit_of(journal, name)
    if not fit or not changes:
        raise InputError("This campaign has no results yet.")
    key = hashlib.sha256(name.encode()).hexdigest()[:16]
    path = _folder(call) / f"{key}-{changes}-{call.language}.{suffix}"
    if not path.exists():
        for old in (old for old in path.parent.glob(f"{key}-*") if int(old.name.split("-")[1]) < changes - 1):
            old.unlink(missing_ok=True)
        arguments = {"fit": fit, "campaign": name, "lab_name": lab.general.name, "language": call.language}
        _job(call, "downloads:campaign_file", **arguments, out=str(path))
    return fit, path


@router.get("/campaign/result")
def result(call: Call, name: str) -> Any:
    """The head of its report as data, its warnings, and for fatigue the advice on the next specimen."""
    return json.loads(_campaign_file(call, name, "json")[1].read_bytes())


@router.get("/campaign/file")
def campaign_file(
    call: Call, name: str, ending: Literal["pdf", "html", "csv", "xlsx", "parquet"]
) -> FileResponse:
    """Its report or its table, as of now."""
    fit, path = _campaign_file(call, name, ending)
    return FileResponse(path, filename=f"{report_stem(call.service.lab, fit, name).name}.{ending}")


@router.get("/test/file")
def file_of_test(
    call: Call, test: int, what: Literal["report", "readings", "cycles"] = "report"
) -> FileResponse:
    """One test's report as PDF, or its readings or per-cycle values as CSV."""
    lab = call.service.lab
    with Journal(lab.data_dir) as journal:
        specimen = journal.test(test).specimen
    folder = Path(tempfile.mkdtemp(dir=_folder(call)))
    out = folder / f"{what}-{safe_file_name(specimen)}.{'pdf' if what == 'report' else 'csv'}"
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
    return FileResponse(out, filename=out.name, background=BackgroundTask(shutil.rmtree, folder, True))


@router.post("/exclude")
def exclude(call: Call, body: ExcludeRequest) -> Any:
    """Leave a finished test out of its fit, or take it back."""
    with Journal(call.service.lab.data_dir) as journal:
        return call.logged(body, {"text": amend.exclude(journal, body.test, body.reason, body.undo)})


@router.post("/import")
async def import_file(call: Call, request: Request, query: Annotated[ImportRequest, Query()]) -> Any:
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


def _import(call: Call, query: ImportRequest, path: Path) -> Any:
    with Journal(call.service.lab.data_dir) as journal:
        kind = journal.campaigns().get(query.campaign, (query.kind,))[0]
    require_choice(
        say("what.kind_of_campaign"), kind, [name for name, known in RIG_KINDS.items() if known.fit]
    )
    options = query.model_dump(exclude={"campaign", "name", "kind"})
    arguments = {
        "fit": RIG_KINDS[kind].fit,
        "campaign": query.campaign,
        "operator": call.operator,
        "options": options,
        "language": call.language,
    }
    done, _, reading = _job(call, "downloads:import_file", **arguments, path=str(path)).partition("\n")
    return call.logged(query, {"text": done}) | {"read": reading.split("\n")}
