"""Talking to a lab's running service."""

import getpass
import http.client
import json
import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

from config import InputError
from config.i18n import Language, say
from daq.errors import ServiceError
from daq.status import RigTestSummary, StartedTest, Status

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
        super().__init__(say("client.not_running", data_dir=data_dir))


class Client:
    """Its methods raise InputError for a refusal, and ServiceError if the service is down or at fault."""

    def __init__(self, data_dir: Path, operator: str | None = None, language: Language = "en") -> None:
        """The service's sentences come in `language`."""
        self._data_dir = data_dir
        self._operator = operator or operator_name()
        self._language = language

    def status(self) -> Status:
        return cast(Status, self._call("GET", "status"))

    def start(
        self,
        rig: str,
        campaign: str,
        specimen: str,
        conditions: Mapping[str, object],
        count_from: str | None = None,
    ) -> StartedTest:
        """`count_from` is "machine" or "now", for a machine that has just run with no test."""
        body: dict[str, object] = {"rig": rig, "campaign": campaign, "specimen": specimen}
        if count_from:  # A service of an earlier release refuses the key.
            body["count_from"] = count_from
        return cast(StartedTest, self.post("start", **body, conditions=conditions))

    def reopen(self, test_id: int, reason: str) -> StartedTest:
        return cast(StartedTest, self.post("reopen", test=test_id, reason=reason))

    def stop(self, rig: str, outcome: str | None = None, reason: str = "") -> RigTestSummary:
        return cast(RigTestSummary, self.post("stop", rig=rig, outcome=outcome, reason=reason))

    def post(self, route: str, **body: object) -> dict[str, Any]:
        return self._call("POST", route, **body)

    def _call(self, method: str, route: str, **body: object) -> dict[str, Any]:
        try:
            address = json.loads((self._data_dir / ADDRESS_FILE).read_bytes())
            headers = {"Content-Type": "application/json", INSTANCE_HEADER: address["instance"]}
            headers["X-Operator"] = quote(self._operator)
            if secret := os.environ.get(SECRET_VARIABLE):
                headers["Authorization"] = f"Bearer {quote(secret)}"
            connection = http.client.HTTPConnection(address["host"], address["port"], _TIMEOUT_S)
            with closing(connection):
                url = f"/api/{route}?lang={self._language}"
                connection.request(method, url, json.dumps(body) if body else None, headers)
                response = connection.getresponse()
                content = response.read()
        except (FileNotFoundError, ConnectionRefusedError) as error:
            raise NotRunningError(self._data_dir) from error
        except (OSError, http.client.HTTPException) as error:
            raise ServiceError(say("client.no_answer", error=error)) from error
        if response.status == 401:
            raise InputError(say("client.needs_secret", variable=SECRET_VARIABLE))
        if response.status == WRONG_INSTANCE:
            raise NotRunningError(self._data_dir)
        if response.getheader("Content-Type") != "application/json":
            raise ServiceError(say("client.failed", status=response.status))
        answer: dict[str, Any] = json.loads(content)
        if response.status >= 500:
            raise ServiceError(str(answer["detail"]))
        if response.status >= 400:
            raise InputError(str(answer["detail"]))
        return answer
