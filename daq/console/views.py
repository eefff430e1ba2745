"""Routes that show the lab and its rigs."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import orjson
from fastapi import APIRouter, Query, Request, Response

from analysis.damage.miner import mean_over_amplitude
from config import InputError
from config.i18n import Language, catalogue
from config.lab.conditions import parse_conditions
from config.lab.procedure import load_procedure, procedure_files
from daq.campaigns.names import next_specimen
from daq.console.context import Call
from daq.journal import Journal
from daq.journal.overview import Overview
from daq.reports.traces import plots_of
from daq.rigs import RIG_KINDS, specimen
from daq.rigs.base import INVALID
from daq.rigs.fatigue_settings import FatigueRig
from drivers import Quality
from drivers.core.clock import SECOND

router = APIRouter(prefix="/api", tags=["rigs"])

_WORDS = ("console", "field", "outcome", "quality", "rig_kind", "unit", "choice")
_WAVEFORM_CYCLES, _WAVEFORM_S, _WAVEFORM_POINTS = 3, 0.2, 4000


def _arrays(content: object) -> Response:
    """NaN becomes null."""
    return Response(orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")


@router.get("/words")
def words(request: Request, lang: Language | None = None) -> Any:
    """The console's part of the catalogue, by default in the lab's language."""
    language = lang or request.app.state.service.lab.general.language
    found = {key: text for key, text in catalogue(language).items() if key.partition(".")[0] in _WORDS}
    return {"language": language, "words": found}


@router.get("/status")
def status(call: Call) -> Any:
    """Every rig's test, readings and alarms, and the service's faults."""
    return call.told(call.service.status())


@router.get("/events")
def events(call: Call, rig: str | None = None, most: Annotated[int, Query(ge=1, le=1000)] = 30) -> Any:
    """The latest events, newest first."""
    with Journal(call.service.lab.data_dir) as journal:
        found = journal.latest_events(most, rig=rig)[::-1]
    return [asdict(event) if event.kind == "note" else call.told(asdict(event)) for event in found]


@router.get("/plots")
def plots(call: Call, rig: str, seconds: Annotated[int | None, Query(ge=1, le=10**9)] = None) -> Response:
    """The last `seconds`, or the whole running test, with each stretch's least and greatest value."""
    test, end = call.service.running_test(rig), call.service.now()
    start = max(end - (seconds or (10**9 if test else 60)) * SECOND, test.started_ns if test else 0)
    with Overview(call.service.lab.data_dir) as overview:
        found = plots_of(overview, rig, test, start, end)
    listed = [{"channel": name, "unit": unit, "traces": traces} for (name, unit), traces in found.items()]
    return _arrays({"start_ms": start // 10**6, "end_ms": end // 10**6, "plots": listed})


@router.get("/waveform")
def waveform(call: Call, rig: str) -> Response:
    """The last few cycles of the streamed channel `load`, and of the channels beside it."""
    test, block = call.service.running_test(rig), call.service.sensors.recent_load(rig)
    if block is None:
        return _arrays(None)
    seconds = (
        _WAVEFORM_CYCLES / test.conditions["frequency"]
        if test and "frequency" in test.conditions
        else _WAVEFORM_S
    )
    block = block.rows(block.times >= block.times[-1] - seconds * SECOND)
    block = block.rows(slice(None, None, len(block) // _WAVEFORM_POINTS + 1))
    values = np.where(block.quality == Quality.GOOD, block.values, np.nan).T.copy()
    return _arrays(
        {
            "seconds": (block.times - block.times[0]) / SECOND,
            "channels": dict(zip(block.names, values, strict=True)),
        }
    )


@router.get("/reading")
def reading(call: Call, rig: str, channel: str) -> Any:
    """A channel's raw mean over the last second, for calibrating it."""
    return {"reading": call.service.sensors.mean_reading(rig, channel)}


@router.get("/form")
def form(call: Call, rig: str) -> Any:
    """What starting a test asks for, filled in from the rig's last test."""
    lab = call.service.lab
    call.service.require_rig(rig)
    settings, kind = lab.rigs[rig], RIG_KINDS[lab.rigs[rig].kind]
    with Journal(lab.data_dir) as journal:
        last = journal.last_test(rig)
        last = last if last and last.kind == settings.kind else None
        taken = (
            {test.specimen for test in journal.tests(last.campaign) if test.outcome != INVALID}
            if last
            else set()
        )
        campaigns = [name for name, (own, _) in journal.campaigns().items() if own == settings.kind]
    values: dict[str, object] = {
        name: c.default for name, c in kind.conditions.items() if c.default is not None
    }
    values |= settings.defaults | (last.conditions | last.labels if last else {})
    # What followed from another condition is worked out anew.
    derived = {
        name for own, condition in kind.conditions.items() if own in values for name in condition.unless
    }
    fields: list[dict[str, Any]] = [
        {"name": name, "unit": condition.unit, "required": condition.required and condition.default is None}
        for name, condition in kind.conditions.items()
    ]
    fields += [
        {"name": name, "choices": label.choices} for name, label in kind.labels.items() if name != "operator"
    ]
    return {
        "campaigns": campaigns,
        "campaign": last.campaign if last else "",
        "specimen": next_specimen(last.specimen, taken) if last else "1",
        "fields": fields,
        "values": {name: value for name, value in values.items() if name not in derived},
        "procedures": _procedures(call, settings.kind),
        "outcomes": [*kind.outcomes, INVALID],
        "signals": [name for name in settings.channels if kind.shape_of(name) == "signal"],
    }


def _procedures(call: Call, kind: str) -> list[dict[str, Any]]:
    found = []
    for name in procedure_files(call.service.lab.path):
        try:
            procedure = load_procedure(call.service.lab.path, name)
        except InputError:  # Offered all the same, so that choosing it shows what is wrong.
            found.append({"name": name, "description": name, "values": {}})
            continue
        description = (call.language == "ru" and procedure.description_ru) or procedure.description
        found += [{"name": name, "description": description, "values": procedure.values}] * (
            procedure.rig == kind
        )
    return found


@router.get("/load")
def load(call: Call, request: Request, rig: str) -> Any:
    """The load to set, for conditions given as further parameters. Empty until they are enough."""
    call.service.require_rig(rig)
    settings = call.service.lab.rigs[rig]
    known = RIG_KINDS[settings.kind].conditions
    with suppress(InputError):
        given = {name: text for name, text in request.query_params.items() if name in known}
        conditions = parse_conditions(given, known)
        if isinstance(settings, FatigueRig):
            specimen.complete(settings.loading, conditions)
            ratio = conditions["ratio"]
            found: dict[str, tuple[float, str]] = {
                name: (conditions[name], known[name].unit)
                for name in ("load", "moment")
                if name in conditions
            }
            if ratio != -1:
                found |= {
                    f"mean_{name}": (x * mean_over_amplitude(ratio), unit)
                    for name, (x, unit) in found.items()
                }
            return found
        return (
            {"force": (conditions["stress"] * conditions["area"] / 1000, "kN")}
            if {"stress", "area"} <= conditions.keys()
            else {}
        )
    return {}
