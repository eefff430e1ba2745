"""Routes that show the lab and its rigs."""

from typing import Annotated

import numpy as np
import orjson
from fastapi import APIRouter, Query, Request, Response

from config import InputError
from config.i18n import Language, catalogue
from config.lab.conditions import parse_conditions
from daq.console.answers import Form, Plots, RawReading, Waveform, Words
from daq.console.context import Call
from daq.console.form import start_form
from daq.journal import Journal
from daq.journal.overview import Overview
from daq.journal.records import EventJson
from daq.reports.traces import plots_of
from daq.rigs import RIG_KINDS
from daq.rigs.base import Loads
from daq.status import Status
from drivers import Quality
from drivers.core.clock import SECOND

router = APIRouter(prefix="/api", tags=["rigs"])

_WORDS = ("console", "field", "outcome", "quality", "rig_kind", "unit", "choice")
_IDLE_PLOT_S = 60


def _arrays(content: object) -> Response:
    """JSON straight from NumPy arrays, in which NaN becomes null."""
    return Response(orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")


@router.get("/words")
def words(request: Request, lang: Language | None = None) -> Words:
    """The console's part of the catalogue, by default in the lab's language."""
    language = lang or request.app.state.service.lab.general.language
    found = {key: text for key, text in catalogue(language).items() if key.partition(".")[0] in _WORDS}
    return {"language": language, "words": found}


@router.get("/status")
def status(call: Call) -> Status:
    """Every rig's test, readings and alarms, and the service's faults."""
    return call.translated(call.service.status())


@router.get("/events")
def events(
    call: Call, rig: str | None = None, most: Annotated[int, Query(ge=1, le=1000)] = 30
) -> list[EventJson]:
    """The latest events, newest first."""
    with Journal(call.service.lab.data_dir) as journal:
        found = journal.latest_events(most, rig=rig)
    return call.translated([event.to_json() for event in reversed(found)])


@router.get("/plots", response_model=Plots)
def plots(call: Call, rig: str, seconds: Annotated[int | None, Query(ge=1, le=10**9)] = None) -> Response:
    """The last `seconds`, or the whole running test, with each stretch's least and greatest value."""
    test, end = call.service.running_test(rig), call.service.now()
    start = test.started_ns if test else 0
    if seconds or not test:
        start = max(start, end - (seconds or _IDLE_PLOT_S) * SECOND)
    with Overview(call.service.lab.data_dir) as overview:
        found = plots_of(overview, rig, test, start, end)
    listed = [{"channel": name, "unit": unit, "traces": traces} for (name, unit), traces in found.items()]
    return _arrays({"start_ms": start // 10**6, "end_ms": end // 10**6, "plots": listed})


@router.get("/waveform", response_model=Waveform | None)
def waveform(call: Call, rig: str) -> Response:
    """The last few cycles of the streamed channel `load`, and of the channels beside it."""
    call.service.require_rig(rig)
    block = call.service.sensors.waveform(rig)
    if block is None:
        return _arrays(None)
    values = np.where(block.quality == Quality.GOOD, block.values, np.nan).T.copy()
    return _arrays(
        {
            "seconds": (block.times - block.times[0]) / SECOND,
            "channels": dict(zip(block.names, values, strict=True)),
        }
    )


@router.get("/reading")
def reading(call: Call, rig: str, channel: str) -> RawReading:
    """A channel's raw mean over the last second, for calibrating it."""
    return {"reading": call.service.sensors.mean_reading(rig, channel)}


@router.get("/form")
def form(call: Call, rig: str) -> Form:
    """What starting a test asks for, filled in from the rig's last test."""
    call.service.require_rig(rig)
    return start_form(call.service.lab, rig, call.language)


@router.get("/load")
def load(call: Call, request: Request, rig: str) -> Loads:
    """The load to set and its unit, for conditions given as parameters. Empty until they are enough."""
    call.service.require_rig(rig)
    settings = call.service.lab.rigs[rig]
    kind = RIG_KINDS[settings.kind]
    given = {name: text for name, text in request.query_params.items() if name in kind.conditions}
    try:
        return kind.load_to_set(settings, parse_conditions(given, kind.conditions))
    except InputError:
        return {}
