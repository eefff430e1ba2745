"""Doing with generated files what Grafana would, since Grafana itself cannot be installed here."""

import json
import re

import jsonschema
import pytest
import yaml

from tests.support.tools import ROOT

SCHEMAS = ROOT / ".venv" / "grafana-schema"


def boards_in(folder):
    return {path.stem: json.loads(path.read_bytes()) for path in folder.rglob("*.json")}


def check_schema(board):
    if not (SCHEMAS / "dashboard.json").exists():
        pytest.skip("Grafana's schema is missing; `make grafana-schema` builds it with npm")

    def check(name, content):
        schema = json.loads((SCHEMAS / f"{name}.json").read_bytes())
        # Its types describe only the built-in data source's annotations, and say so.
        schema["definitions"].get("AnnotationTarget", {}).pop("additionalProperties", None)
        jsonschema.Draft7Validator(schema).validate(content)

    check("dashboard", board)
    for panel in board["panels"]:
        if "options" in panel:
            check(f"{panel['type']}-options", panel["options"])
        if custom := panel.get("fieldConfig", {}).get("defaults", {}).get("custom"):
            check(f"{panel['type']}-custom", custom)


def queries_in(folder):
    """Of every panel, variable, annotation and alert rule, each with what it belongs to."""
    for name, board in boards_in(folder).items():
        for panel in board["panels"]:
            yield from ((f"{name}: {panel['title']}", target["query"]) for target in panel["targets"])
        yield from ((f"{name}: variable", one["query"]) for one in board["templating"].get("list", []))
        yield from (
            (f"{name}: annotation", one["target"]["query"]) for one in board["annotations"].get("list", [])
        )
    (group,) = yaml.safe_load((folder / "alerting" / "rigdaq.yaml").read_bytes())["groups"]
    yield from ((rule["title"], rule["data"][0]["model"]["query"]) for rule in group["rules"])


def found_by(influxd, query, start_ns, end_ns, database="rigs", **variables):
    """The values that are not null, with every variable at "All" unless it is given."""
    known = dict.fromkeys(("test", "campaign", "parameter"), ".*") | variables
    known |= {
        "timeFilter": f"time >= {start_ns // 10**6}ms and time <= {end_ns // 10**6}ms",
        "__interval": "1s",
    }
    rows = influxd.query(re.sub(r"\$(\w+)", lambda name: known[name[1]], query), database)
    return [value for row in rows for name, value in row.items() if name != "time" and value is not None]
