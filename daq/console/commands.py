"""Routes that change something at a rig. Each change is logged with its operator."""

import datetime
from typing import Literal

from fastapi import APIRouter
from pydantic import Field

from daq.console.answers import Nothing
from daq.console.context import Body, Call
from daq.rigs.base import CountFrom
from daq.status import Done, GuardStatus, RigTestSummary, RunningTest, StartedTest, Tared

router = APIRouter(prefix="/api", tags=["rigs"])


class RigRequest(Body):
    rig: str


class StartRequest(RigRequest):
    campaign: str
    specimen: str
    conditions: dict[str, float | str] = Field(default_factory=dict)
    count_from: CountFrom | None = Field(
        None, description="Whose the cycles are that the machine has just run."
    )


class ReopenRequest(Body):
    test: int
    reason: str


class MachineRequest(RigRequest):
    reason: str = ""


class StopRequest(MachineRequest):
    outcome: str | None = None
    test: int | None = Field(None, description="Refuse if another test is running by now.")


class ProcedureRequest(RigRequest):
    action: Literal["confirm", "skip", "pause", "resume", "abort"]
    step: int | None = Field(None, description="Refuse if the procedure has gone on from this step.")


class ZeroRequest(RigRequest):
    channel: str


class TareRequest(ZeroRequest):
    clear: bool = False


class CalibrateRequest(ZeroRequest):
    points: list[tuple[float, float | str]] = Field(
        max_length=100,
        description="Raw readings with their true values. None drops the console's calibration.",
    )
    valid_until: datetime.date | None = None
    note: str = ""


class NoteRequest(RigRequest):
    text: str


class AcknowledgeRequest(Body):
    rig: str = Field("", description="Empty for the lab's own alarms.")
    time_ns: int


@router.post("/start")
def start(call: Call, body: StartRequest) -> StartedTest:
    """Start a test. Conditions may have units and decimal commas."""
    conditions = dict(body.conditions)
    if call.operator:
        conditions.setdefault("operator", call.operator)
    return call.logged(
        body, call.service.start_test(body.rig, body.campaign, body.specimen, conditions, body.count_from)
    )


@router.post("/reopen")
def reopen(call: Call, body: ReopenRequest) -> StartedTest:
    """Go on with a rig's last test, which has ended by mistake."""
    return call.logged(body, call.service.reopen(body.test, body.reason))


@router.post("/stop")
def stop(call: Call, body: StopRequest) -> RigTestSummary:
    """End a rig's test."""
    return call.logged(body, call.service.stop_test(body.rig, body.outcome, body.reason, body.test))


@router.post("/permit")
def permit(call: Call, body: MachineRequest) -> GuardStatus:
    """Close the stop relay."""
    return call.logged(body, call.service.permit(body.rig, body.reason))


@router.post("/halt")
def halt(call: Call, body: MachineRequest) -> GuardStatus:
    """Open the stop relay."""
    return call.logged(body, call.service.halt(body.rig, body.reason))


@router.post("/procedure")
def procedure(call: Call, body: ProcedureRequest) -> RunningTest:
    """Steer the running procedure."""
    return call.logged(body, call.service.procedure(body.rig, body.action, body.step))


@router.post("/tare")
def tare(call: Call, body: TareRequest) -> Tared:
    """Take a channel's last second as its zero."""
    return call.logged(body, call.service.tare(body.rig, body.channel, body.clear))


@router.post("/zero")
def zero(call: Call, body: ZeroRequest) -> Done:
    """Have an instrument zero itself."""
    return call.logged(body, call.service.zero(body.rig, body.channel))


@router.post("/calibrate")
def calibrate(call: Call, body: CalibrateRequest) -> Done:
    """Calibrate a channel from points, in place of what the lab file says."""
    note = " · ".join(filter(None, [call.operator, body.note]))
    return call.logged(
        body, call.service.sensors.calibrate(body.rig, body.channel, body.points, body.valid_until, note)
    )


@router.post("/note")
def note(call: Call, body: NoteRequest) -> Nothing:
    """Add a remark to the rig's events, and so to its test's report."""
    call.service.add_note(body.rig, call.operator, body.text)
    return {}


@router.post("/acknowledge")
def acknowledge(call: Call, body: AcknowledgeRequest) -> Nothing:
    """Acknowledge the alarms up to a time."""
    call.service.acknowledge(body.rig, body.time_ns)
    return call.logged(body, Nothing())
