"""The folder that Grafana reads at start-up."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from config.files import replace_file, safe_file_name
from config.lab import InfluxDb, Lab
from dashboards.influxql import DATASOURCE_UID
from dashboards.rig import rig_dashboard

_USUAL_SERVER = InfluxDb(url="http://127.0.0.1:8086", database="rigs")


def write_dashboards(lab: Lab, out: Path) -> list[Path]:
    """`out` becomes Grafana's provisioning folder, and must have the same path where Grafana runs."""
    boards = out / "dashboards" / "rigs"
    # JSON is valid YAML, and quotes any name safely.
    files = {
        out / "datasources" / "rigdaq.yaml": {"apiVersion": 1, "datasources": [_datasource(lab)]},
        out / "dashboards" / "rigdaq.yaml": {"apiVersion": 1, "providers": [_provider(boards)]},
    } | {boards / f"rig-{safe_file_name(rig)}.json": rig_dashboard(lab, rig) for rig in lab.rigs}
    for path, content in files.items():
        replace_file(path, json.dumps(content, cls=JSONEncoder, indent=2, ensure_ascii=False).encode())
    return list(files)


def _literal(text: str) -> str:
    """Grafana would read $NAME in a provisioning file as an environment variable."""
    return text.replace("$", "$$")


def _datasource(lab: Lab) -> dict[str, object]:
    server = lab.influxdb or _USUAL_SERVER
    return {
        "name": "rigdaq",
        "uid": DATASOURCE_UID,
        "type": "influxdb",
        "access": "proxy",
        "url": _literal(server.url),
        "jsonData": {
            "dbName": _literal(server.database),
            "httpMode": "POST",
            "timeInterval": "100ms",
            "httpHeaderName1": "Authorization",
        },
        "secureJsonData": {"httpHeaderValue1": "Token ${RIGDAQ_INFLUXDB_TOKEN}"},
    }


def _provider(boards: Path) -> dict[str, object]:
    return {
        "name": "rigdaq",
        "folder": "rigdaq",
        "type": "file",
        "options": {"path": _literal(str(boards.resolve()))},
    }
