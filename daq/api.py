"""The HTTP API through which `rigdaq start`, `stop` and `status` reach the service."""

import json
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from config import InputError
from config.files import replace_file
from config.lab import is_loopback, split_address
from daq.client import ADDRESS_FILE, INSTANCE_HEADER, WRONG_INSTANCE
from daq.errors import ServiceError
from daq.service import Service


class StartRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")
    rig: str
    campaign: str
    specimen: str
    conditions: dict[str, float | str] = Field(default_factory=dict)


class StopRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")
    rig: str
    outcome: str | None = None
    reason: str = Field(default="", max_length=1000)


class MachineRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")
    rig: str
    reason: str = Field(default="", max_length=1000)


class ProcedureRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")
    rig: str
    action: str
    step: int | None = None


class ZeroRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")
    rig: str
    channel: str


class TareRequest(ZeroRequest):
    clear: bool = False


def make_app(service: Service, instance: str) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(title="rigdaq", docs_url=None, redoc_url=None)

    @app.middleware("http")
    async def only_our_own_clients(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        """A web page open in the lab PC's browser must not be able to stop a test."""
        host = request.headers.get("host", "")
        origin = request.headers.get("origin", f"http://{host}")
        if not is_loopback(urlsplit(f"//{host}").hostname or "") or origin != f"http://{host}":
            return JSONResponse({"detail": "Requests from other sites are refused."}, 403)
        if request.headers.get(INSTANCE_HEADER, instance) != instance:
            return JSONResponse({"detail": "This is another lab's service."}, WRONG_INSTANCE)
        return await proceed(request)

    @app.exception_handler(InputError)
    @app.exception_handler(ServiceError)
    def explain(_request: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 400 if isinstance(error, InputError) else 503)

    _add_routes(app, service)
    return app


def _add_routes(app: FastAPI, service: Service) -> None:
    @app.get("/api/status")
    def status() -> dict[str, Any]:
        return service.status()

    @app.post("/api/start")
    def start(request: StartRequest) -> dict[str, Any]:
        return service.start_test(request.rig, request.campaign, request.specimen, request.conditions)

    @app.post("/api/stop")
    def stop(request: StopRequest) -> dict[str, Any]:
        return service.stop_test(request.rig, request.outcome, request.reason)

    @app.post("/api/permit")
    def permit(request: MachineRequest) -> dict[str, Any]:
        return service.permit(request.rig, request.reason)

    @app.post("/api/procedure")
    def procedure(request: ProcedureRequest) -> dict[str, Any]:
        return service.procedure(request.rig, request.action, request.step)

    @app.post("/api/halt")
    def halt(request: MachineRequest) -> dict[str, Any]:
        return service.halt(request.rig, request.reason)

    @app.post("/api/tare")
    def tare(request: TareRequest) -> dict[str, Any]:
        return service.tare(request.rig, request.channel, request.clear)

    @app.post("/api/zero")
    def zero(request: ZeroRequest) -> dict[str, Any]:
        return service.zero(request.rig, request.channel)


@contextmanager
def serving(service: Service) -> Iterator[None]:
    """Serve in a thread, and leave the address in the data folder for clients."""
    lab, instance = service.lab, secrets.token_hex(8)
    host, port = split_address(lab.console.listen)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"{lab.path}: console.listen: {lab.console.listen} is taken or not allowed ({error.strerror}). "
            "Choose another port."
        ) from error
    config = uvicorn.Config(
        make_app(service, instance), log_config=None, log_level="error", timeout_graceful_shutdown=3
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], name="api")
    address_file = lab.data_dir / ADDRESS_FILE
    with listener:
        address = {"host": host, "port": listener.getsockname()[1], "instance": instance}
        replace_file(address_file, json.dumps(address).encode())
        thread.start()
        try:
            yield
        finally:
            address_file.unlink(missing_ok=True)
            server.should_exit = True
            thread.join()
