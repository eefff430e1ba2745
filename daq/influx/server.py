"""`/write` and `/query`, the two routes that every InfluxDB version has, through influxdb-client."""

import json
import os
from typing import Any

import urllib3
from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from config.i18n import joined, say
from config.influxql import quoted
from config.lab.schema import InfluxDb

_TIMEOUT_MS = 10_000
_REMEDIES = {401: "influx.credentials", 403: "influx.credentials", 404: "influx.no_database"}


class InfluxError(Exception):
    def __init__(self, message: str, status: int | None = None, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after_s = retry_after_s


class InfluxServer:
    def __init__(self, settings: InfluxDb) -> None:
        self.settings = settings
        token, user = os.environ.get("RIGDAQ_INFLUXDB_TOKEN"), os.environ.get("RIGDAQ_INFLUXDB_USER")
        is_basic = bool(user and not token)
        if is_basic:
            token = f"{user}:{os.environ.get('RIGDAQ_INFLUXDB_PASSWORD', '')}"
        self._client = InfluxDBClient(
            settings.url, token=(token or "").strip(), timeout=_TIMEOUT_MS, auth_basic=is_basic, retries=False
        )

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def write(self, lines: list[bytes]) -> None:
        # The library's own write_api needs version 2, and gives up on data after five tries.
        self._post("/write", {"precision": "ns"}, b"\n".join(lines))

    def query(self, influxql: str) -> list[dict[str, Any]]:
        """The series of one statement, with times in nanoseconds."""
        try:
            (result,) = json.loads(self._post("/query", {"q": influxql, "epoch": "ns"}))["results"]
        except (ValueError, KeyError, TypeError) as error:
            raise self._stranger() from error
        if "error" in result:
            raise InfluxError(say("influx.says", error=result["error"]))
        series: list[dict[str, Any]] = result.get("series", [])
        return series

    def create_database(self) -> None:
        self.query(f"CREATE DATABASE {quoted(self.settings.database)}")

    def _stranger(self) -> InfluxError:
        return InfluxError(say("influx.stranger", url=self.settings.url))

    def _post(self, route: str, parameters: dict[str, str], body: bytes = b"") -> bytes:
        try:
            response = self._client.api_client.call_api(  # type: ignore[no-untyped-call]
                route,
                "POST",
                query_params=[("db", self.settings.database), *parameters.items()],
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
                _preload_content=False,
                _return_http_data_only=True,
            )
            if body and response.status != 204:  # A proxy's login page, say.
                raise self._stranger()
            return bytes(response.data)
        except ApiException as error:
            answer = error.body.decode(errors="replace").strip()[:300] if error.body else error.reason
            message = say("influx.answered", status=error.status, answer=answer)
            if error.status in _REMEDIES:
                message = joined([message, say(_REMEDIES[error.status])])
            retry_after = str(error.retry_after)
            wait_s = float(retry_after) if retry_after.isdigit() else 0.0
            raise InfluxError(message, error.status, wait_s) from error
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise InfluxError(
                say("influx.silent", url=self.settings.url, cause=type(error).__name__)
            ) from error
