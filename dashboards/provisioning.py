"""The folder that Grafana reads at start-up."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import Dashboard

from config.files import replace_file, safe_file_name
from config.lab import Lab
from config.lab.schema import InfluxDb
from dashboards.alerts import FOLDER, alert_group
from dashboards.influxql import DATASOURCE_UID
from dashboards.lab import lab_dashboards
from dashboards.rig import rig_dashboard

_USUAL_SERVER = InfluxDb(url="http://127.0.0.1:8086", database="rigs")


def all_dashboards(lab: Lab) -> dict[str, Dashboard]:
    """The lab's dashboards and each rig's, by the name of their file."""
    return lab_dashboards(lab) | {f"rig-{safe_file_name(rig)}": rig_dashboard(lab, rig) for rig in lab.rigs}


def to_json(content: object) -> bytes:
    """JSON in UTF-8, from plain data and the SDK's models."""
    return json.dumps(content, cls=JSONEncoder, indent=2, ensure_ascii=False).encode()


def write_dashboards(lab: Lab, out: Path) -> list[Path]:
    """Write the data source, alert rules and dashboards, and return the files' paths.

    `out` becomes Grafana's provisioning folder, and must have the same path where Grafana runs.

    Raises:
        InputError: A file cannot be written.
    """
    boards = out / "dashboards" / "rigs"
    # The NUL stands for the one dollar sign that must not be escaped below.
    token = "\0{RIGDAQ_INFLUXDB_TOKEN}"
    provider = {
        "name": "rigdaq",
        "folder": FOLDER,
        "type": "file",
        "options": {"path": str(boards.resolve())},
    }
    # JSON is valid YAML, and quotes any name safely.
    settings: dict[Path, dict[str, object]] = {
        out / "datasources" / "rigdaq.yaml": {"datasources": [datasource(lab, token)]},
        out / "dashboards" / "rigdaq.yaml": {"providers": [provider]},
    }
    # In these two, Grafana reads $NAME from its environment, as is meant for the token alone.
    files = {
        path: to_json({"apiVersion": 1} | content).replace(b"$", b"$$").replace(b"\\u0000", b"$")
        for path, content in settings.items()
    }
    files[out / "alerting" / "rigdaq.yaml"] = to_json({"apiVersion": 1, "groups": [alert_group(lab)]})
    files |= {boards / f"{name}.json": to_json(board) for name, board in all_dashboards(lab).items()}
    for path, content in files.items():
        replace_file(path, content)
    return list(files)


def datasource(lab: Lab, token: str) -> dict[str, object]:
    """Grafana's data source for the lab's InfluxDB, or for one on this PC if the lab file names none."""
    server = lab.influxdb or _USUAL_SERVER
    return {
        "name": "rigdaq",
        "uid": DATASOURCE_UID,
        "type": "influxdb",
        "access": "proxy",
        "url": server.url,
        "jsonData": {
            "dbName": server.database,
            "httpMode": "POST",
            "timeInterval": "100ms",
            "httpHeaderName1": "Authorization",
        },
        "secureJsonData": {"httpHeaderValue1": f"Token {token}"},
    }
