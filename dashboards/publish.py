"""Sending the data source, the folder and the dashboards to a running Grafana."""

import json
import os
from typing import Any
from urllib.parse import urlsplit

from grafana_api.grafana_api import GrafanaAPI, GrafanaException

from config import InputError
from config.lab import Lab
from dashboards.alerts import FOLDER
from dashboards.influxql import DATASOURCE_UID
from dashboards.provisioning import all_dashboards, datasource, to_json

TOKEN_VARIABLE = "RIGDAQ_GRAFANA_TOKEN"


class PublishError(Exception):
    pass


def publish(lab: Lab, url: str) -> list[str]:
    """Safe to repeat: everything has a fixed uid. Returns the dashboards' titles."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        raise InputError("Grafana's address must look like http://127.0.0.1:3000, without a password.")
    if not (token := os.environ.get(TOKEN_VARIABLE, "").strip()):
        raise InputError(
            f"Set {TOKEN_VARIABLE} to the token of a Grafana service account with the role Admin."
        )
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
        remedy = (
            f"Check {TOKEN_VARIABLE} and its role." if error.status_code in (401, 403) else "See its log."
        )
        raise PublishError(f"Grafana at {url} refused: {error.message}. {remedy}") from error
    except (OSError, ValueError) as error:
        raise PublishError(
            f"Grafana at {url} does not answer as Grafana ({type(error).__name__}). Check the address."
        ) from error
    finally:
        api.s.close()
    return [board["title"] for board in boards]


def _influx_login() -> str:
    user, password = (os.environ.get(f"RIGDAQ_INFLUXDB_{name}", "") for name in ("USER", "PASSWORD"))
    return os.environ.get("RIGDAQ_INFLUXDB_TOKEN") or (f"{user}:{password}" if user else "")


def _put(api: Any, collection: str, entry: str, content: dict[str, object]) -> None:
    try:
        api.GET(collection + entry)
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        api.POST(collection, json=content)
    else:
        api.PUT(collection + entry, json=content)
