"""Grafana's alert rules: a machine that stops during a test or runs without one, and a silent rig."""

from config.i18n import Translator
from config.lab import Lab
from dashboards.influxql import DATASOURCE_UID, InfluxQl, is_rig
from dashboards.panels import uid_for
from dashboards.rig import counts_cycles

FOLDER = "rigdaq"
_LOOK_BACK_S = 60


def alert_group(lab: Lab) -> dict[str, object]:
    """The rules of every rig, as one group of Grafana's provisioning file."""
    tr = Translator(lab.general.language)
    rules = []
    for name, rig in lab.rigs.items():
        where = f"WHERE {is_rig(name)} AND $timeFilter"
        slowest_s = max(1 / lab.instruments[channel.instrument].rate_hz for channel in rig.channels.values())
        # A load that is cycling is sent by cycle, not as samples, so either counts.
        silent = f'SELECT count(*) FROM "samples", "cycles" {where}'
        silent_s = round(max(_LOOK_BACK_S, 3 * slowest_s))
        stopped = f'SELECT last("stopped") FROM "rigs" {where}'
        rules.append(_rule(tr("dashboard.alert_stopped", name=name), stopped, "gt", _LOOK_BACK_S))
        rules.append(_rule(tr("dashboard.alert_silent", name=name), silent, "lt", silent_s))
        if counts_cycles(lab, rig):
            untested = f'SELECT last("running_without_test") FROM "rigs" {where}'
            rules.append(_rule(tr("dashboard.alert_without_test", name=name), untested, "gt", _LOOK_BACK_S))
    return {
        "orgId": 1,
        "name": lab.general.name.replace("$", "$$"),
        "folder": FOLDER,
        "interval": "10s",
        "rules": rules,
    }


def _rule(title: str, query: str, comparison: str, seconds: int) -> dict[str, object]:
    """A rule that fires when the query over the last `seconds` is above ("gt") or below ("lt") one half.

    A query that finds no data counts as below: that is silence, but says nothing about the machine.
    """
    check = {
        "evaluator": {"type": comparison, "params": [0.5]},
        "operator": {"type": "or"},
        "query": {"params": ["A"]},
        "reducer": {"type": "last"},
    }
    stages = {
        "A": (DATASOURCE_UID, InfluxQl(query).to_json()),
        "B": ("__expr__", {"refId": "B", "type": "classic_conditions", "conditions": [check]}),
    }
    return {
        "uid": uid_for(query),
        "title": title.replace("$", "$$"),  # Or Grafana would look it up in its environment.
        "condition": "B",
        "for": "20s",
        "noDataState": "Alerting" if comparison == "lt" else "OK",
        "execErrState": "Error",
        "data": [
            {
                "refId": name,
                "datasourceUid": source,
                "relativeTimeRange": {"from": seconds, "to": 0},
                "model": model,
            }
            for name, (source, model) in stages.items()
        ],
    }
