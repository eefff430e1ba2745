"""Sending the data source, the folder and the dashboards to a running Grafana."""

import json
import os
from typing import Any
from urllib.parse import urlsplit

from grafana_api.grafana_api import GrafanaAPI, GrafanaException

from config import InputError
from config.i18n import say
from config.lab import Lab
from dashboards.alerts import FOLDER
from dashboards.influxql import DATASOURCE_UID
from dashboards.provisioning import all_dashboards, datasource, to_json

TOKEN_VARIABLE = "RIGDAQ_GRAFANA_TOKEN"


class PublishError(Exception):
    """Grafana refused, or did not answer."""


def publish(lab: Lab, url: str) -> list[str]:
    """Send everything to the Grafana at `url`, and return the dashboards' titles.

    It is safe to repeat, since everything has a fixed uid.

    Raises:
        InputError: The address is malformed, or RIGDAQ_GRAFANA_TOKEN is not set.
        PublishError: Grafana refused, or did not answer.
    """
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        raise InputError(say("grafana.bad_address"))
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not token:
        raise InputError(say("grafana.needs_token", variable=TOKEN_VARIABLE))
    prefix = f"{parts.path.strip('/')}/".lstrip("/")
    api = GrafanaAPI(token, parts.netloc, None, prefix, parts.scheme, timeout=30)
    try:
        # By uid, since Grafana 13 drops the routes by number that the library's own methods use.
        _put(api, "/datasources", f"/uid/{DATASOURCE_UID}", datasource(lab, _influx_login()))
        _put(api, "/folders", f"/{FOLDER}", {"uid": FOLDER, "title": FOLDER, "overwrite": True})
        boards = [json.loads(to_json(board)) for board in all_dashboards(lab).values()]
        for board in boards:
            api.POST("/dashboards/db", json={"dashboard": board, "folderUid": FOLDER, "overwrite": True})
    except GrafanaException as error:
        if error.status_code in (401, 403):
            message = say("grafana.not_allowed", url=url, reason=error.message, variable=TOKEN_VARIABLE)
        else:
            message = say("grafana.refused", url=url, reason=error.message)
        raise PublishError(message) from error
    except (OSError, ValueError) as error:
        raise PublishError(say("grafana.no_answer", url=url, error=type(error).__name__)) from error
    finally:
        api.s.close()
    return [board["title"] for board in boards]


def _influx_login() -> str:
    """The token for InfluxDB, which takes USER:PASSWORD for one too."""
    if token := os.environ.get("RIGDAQ_INFLUXDB_TOKEN"):
        return token
    user = os.environ.get("RIGDAQ_INFLUXDB_USER", "")
    password = os.environ.get("RIGDAQ_INFLUXDB_PASSWORD", "")
    return f"{user}:{password}" if user else ""


def _put(api: Any, collection: str, entry: str, content: dict[str, object]) -> None:
    """Update an entry of Grafana's, or create it if there is none."""
    try:
        api.GET(collection + entry)
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        api.POST(collection, json=content)
    else:
        api.PUT(collection + entry, json=content)
