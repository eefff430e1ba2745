"""The HTTP server: one API for the console and the command line."""

import json
import mimetypes
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from config import InputError
from config.files import replace_file, system_reason
from config.i18n import Translator, say
from config.lab.schema import split_address
from config.version import version
from daq.client import ADDRESS_FILE
from daq.console import campaigns, commands, views
from daq.console.access import COOKIE, HEADERS, LOGIN_ROUTE, Access
from daq.console.answers import Nothing, Refusal
from daq.console.context import Body
from daq.errors import ServiceError
from daq.service.service import Service

_STATIC = Path(__file__).with_name("static")
_SCRIPT = "text/javascript"
_THIS_PC = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_WRONG_SECRET_WAIT_S = 1.0
_REFUSALS: dict[int | str, dict[str, Any]] = {
    400: {"model": Refusal, "description": "Wrong input"},
    503: {"model": Refusal, "description": "Service or instrument fault"},
}


class LoginRequest(Body):
    secret: str


def _refusal(request: Request, status: int, text: str) -> Response:
    tr = Translator("ru" if request.query_params.get("lang") == "ru" else "en")
    return JSONResponse(Refusal(detail=tr.render(text)), status)


def make_app(service: Service, instance: str) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(title="rigdaq", version=version(), docs_url=None, redoc_url=None, responses=_REFUSALS)
    app.state.service = service
    access = Access(service.lab, instance)

    @app.middleware("http")
    async def admit(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        if refusal := access.refusal(request):
            response = _refusal(request, *refusal)
        else:
            response = await proceed(request)
        response.headers.update(HEADERS)
        return response

    @app.exception_handler(InputError)
    @app.exception_handler(ServiceError)
    def explain(request: Request, error: Exception) -> Response:
        return _refusal(request, 400 if isinstance(error, InputError) else 503, str(error))

    @app.exception_handler(RequestValidationError)
    def explain_form(request: Request, error: RequestValidationError) -> Response:
        """Without the values sent, as one may be the secret."""
        return JSONResponse(
            {"detail": [{key: fault[key] for key in ("type", "loc", "msg")} for fault in error.errors()]}, 422
        )

    @app.post(LOGIN_ROUTE, response_model=Nothing)
    def login(request: Request, body: LoginRequest) -> Response:
        """Exchange the secret for a cookie. Programs send it as a Bearer token instead."""
        if not access.is_secret(body.secret):
            time.sleep(_WRONG_SECRET_WAIT_S)
            return _refusal(request, 403, say("api.wrong_secret"))
        response = JSONResponse({})
        response.set_cookie(COOKIE, access.token, httponly=True, samesite="strict")
        return response

    for router in (views.router, commands.router, campaigns.router):
        app.include_router(router)
    _add_pages(app)
    return app


def _add_pages(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    def console() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/static/plotly.js", include_in_schema=False)
    def plotly() -> Response:
        return FileResponse(
            str(resources.files("plotly") / "package_data" / "plotly.min.js"), media_type=_SCRIPT
        )

    # The Windows registry may give .js a type that browsers refuse for modules.
    mimetypes.add_type(_SCRIPT, ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))


@contextmanager
def serving(service: Service) -> Iterator[str]:
    """Serve in a thread, and leave the address in the data folder for clients. Gives the console's URL."""
    lab, instance = service.lab, secrets.token_hex(8)
    app = make_app(service, instance)
    host, port = split_address(lab.console.listen)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            say("api.port_taken", path=lab.path, listen=lab.console.listen, strerror=system_reason(error))
        ) from error
    shutil.rmtree(lab.data_dir / campaigns.CACHE, ignore_errors=True)
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, log_level="error", timeout_graceful_shutdown=3)
    )
    thread = threading.Thread(target=server.run, args=[[listener]], name="api")
    address_file = lab.data_dir / ADDRESS_FILE
    with listener:
        host, port = _THIS_PC.get(host, host), listener.getsockname()[1]
        replace_file(address_file, json.dumps({"host": host, "port": port, "instance": instance}).encode())
        thread.start()
        try:
            yield f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        finally:
            address_file.unlink(missing_ok=True)
            service.leaving.set()
            server.should_exit = True
            thread.join()
