"""The dashboards of the whole lab: overview, fitted results and the service's health."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models.dashboard import Dashboard, VariableRefresh

from config.i18n import Translator
from config.lab import Lab
from dashboards.influxql import DATASOURCE, InfluxQl, aggregated
from dashboards.panels import Board, history, latest, listing, rig_state, uid_for

_ZERO_IS_GOOD = ((None, "green"), (1, "red"))


def lab_dashboards(lab: Lab) -> dict[str, Dashboard]:
    """The dashboards "overview", "results" and "health", by those names."""
    tr = Translator(lab.general.language)
    boards = {}
    for name, fill, since in (
        ("overview", _overview, "now-15m"),
        ("results", _results, "now-1y"),
        ("health", _health, "now-6h"),
    ):
        title = f"{lab.general.name}: {tr(f'dashboard.{name}')}"
        board = Board(lab, uid_for(f"{lab.general.name}\n{name}"), title, [name], since)
        fill(board, lab, tr)
        boards[name] = board.build()
    return boards


def _overview(board: Board, lab: Lab, tr: Translator) -> None:
    for name in lab.rigs:
        state_query = aggregated(name, "rigs", {"state": 'last("state")'})
        board.add(rig_state(tr), name, state_query, width=6, height=4)
        alarms = latest("none", steps=_ZERO_IS_GOOD)
        alarms_query = aggregated(name, "rigs", {"alarms": 'last("alarms")'})
        board.add(alarms, tr("dashboard.alarms"), alarms_query, width=2, height=4)
    query = 'SELECT "text", "rig" FROM "events" WHERE $timeFilter ORDER BY time DESC LIMIT 100'
    board.add(listing(), tr("console.events"), InfluxQl(query, shape="table"), height=10)


def _results(board: Board, lab: Lab, tr: Translator) -> None:
    for name, label, where in (
        ("campaign", "console.campaign", ""),
        ("parameter", "column.parameter", ' WHERE "campaign" =~ /^$campaign$/'),
    ):
        query = f'SHOW TAG VALUES FROM "results" WITH KEY = "{name}"{where}'
        board.builder.with_variable(
            dashboard.QueryVariable(name)
            .label(tr(label))
            .datasource(DATASOURCE)
            .query(query)
            .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        )
    columns = ", ".join(f'last("{name}") AS "{tr(f"dashboard.{name}")}"' for name in ("value", "low", "high"))
    chosen = f'SELECT {columns} FROM "results" WHERE "campaign" =~ /^$campaign$/ AND'
    board.add(
        listing(),
        tr("dashboard.parameters"),
        InfluxQl(f'{chosen} $timeFilter GROUP BY "parameter"', shape="table"),
        height=9,
    )
    query = f'{chosen} "parameter" =~ /^$parameter$/ AND $timeFilter GROUP BY time($__interval) fill(none)'
    board.add(history("none", is_switch=True), tr("dashboard.by_report"), InfluxQl(query), height=9)


def _health(board: Board, lab: Lab, tr: Translator) -> None:
    low_disk = ((None, "red"), (lab.general.low_disk_gb * 1e9, "green"))
    for name, function, unit, steps in (
        ("faults", "max", "none", _ZERO_IS_GOOD),
        ("blocks_behind", "max", "none", ()),
        ("free_bytes", "min", "decbytes", low_disk),
    ):
        query = (
            f'SELECT {function}("{name}") FROM "health" WHERE $timeFilter GROUP BY time($__interval), "lab"'
        )
        board.add(history(unit, steps=steps), tr(f"dashboard.{name}"), InfluxQl(query, "$tag_lab"))
