"""Talking to a lab's running service."""

import getpass
import http.client
import json
import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from config import InputError
from daq.errors import ServiceError

ADDRESS_FILE = "service.json"
# After a crash the address file stays, and another lab's service may have taken its port.
INSTANCE_HEADER = "X-Rigdaq-Instance"
WRONG_INSTANCE = 421

SECRET_VARIABLE = "RIGDAQ_CONSOLE_SECRET"

_TIMEOUT_S = 60


def operator_name() -> str:
    """Who is at the terminal."""
    try:
        return os.environ.get("RIGDAQ_OPERATOR") or getpass.getuser()
    except (KeyError, OSError):
        return ""


class NotRunningError(ServiceError):
    def __init__(self, data_dir: Path) -> None:
        super().__init__(f"rigdaq is not running on {data_dir}. Start it with `rigdaq run` and the lab file.")


class Client:
    def __init__(self, data_dir: Path, operator: str | None = None) -> None:
        self._data_dir, self._operator = data_dir, operator or operator_name()

    def status(self) -> dict[str, Any]:
        return self._call("GET", "status")

    def start(
        self, rig: str, campaign: str, specimen: str, conditions: Mapping[str, object]
    ) -> dict[str, Any]:
        return self._call(
            "POST", "start", rig=rig, campaign=campaign, specimen=specimen, conditions=conditions
        )

    def stop(self, rig: str, outcome: str | None = None, reason: str = "") -> dict[str, Any]:
        return self._call("POST", "stop", rig=rig, outcome=outcome, reason=reason)

    def post(self, route: str, **body: object) -> dict[str, Any]:
        return self._call("POST", route, **body)

    def _call(self, method: str, route: str, **body: object) -> dict[str, Any]:
        try:
            address = json.loads((self._data_dir / ADDRESS_FILE).read_bytes())
            headers = {"Content-Type": "application/json", INSTANCE_HEADER: address["instance"]}
            headers["X-Operator"] = quote(self._operator)
            if secret := os.environ.get(SECRET_VARIABLE):
                headers["Authorization"] = f"Bearer {quote(secret)}"
            with closing(
                http.client.HTTPConnection(address["host"], address["port"], _TIMEOUT_S)
            ) as connection:
                connection.request(method, f"/api/{route}", json.dumps(body) if body else None, headers)
                response = connection.getresponse()
                content = response.read()
        except (FileNotFoundError, ConnectionRefusedError) as error:
            raise NotRunningError(self._data_dir) from error
        except (OSError, http.client.HTTPException) as error:
            raise ServiceError(f"The service did not answer ({error}). Look at its window or log.") from error
        if response.status == 401:
            raise InputError(f"The service needs its secret. Set {SECRET_VARIABLE} in this terminal too.")
        if response.status == WRONG_INSTANCE:
            raise NotRunningError(self._data_dir)
        if response.getheader("Content-Type") != "application/json":
            raise ServiceError(
                f"The service failed with status {response.status}. Look at its window or log."
            )
        answer: dict[str, Any] = json.loads(content)
        if response.status >= 400:
            raise (InputError if response.status < 500 else ServiceError)(str(answer["detail"]))
        return answer
