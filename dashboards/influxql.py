"""InfluxQL queries as Grafana targets. The SDK has no builder for them."""

import re
from collections.abc import Mapping

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

from config.influxql import quoted

DATASOURCE_UID = "rigdaq-influxdb"
DATASOURCE = DataSourceRef("influxdb", DATASOURCE_UID)
CHOSEN_TEST = '"test" =~ /^$test$/'

# Grafana would take what follows these for one of its variables.
_VARIABLE = re.compile(r"\$|\[\[")


class InfluxQl(Dataquery, Builder[Dataquery]):
    """A raw query, which is its own builder. `shape` is "time_series" or "table"; `alias` names a series."""

    def __init__(self, query: str, alias: str = "$col", shape: str = "time_series", name: str = "A") -> None:
        self._fields = {
            "refId": name,
            "rawQuery": True,
            "query": query,
            "resultFormat": shape,
            "alias": alias,
        }

    def add(self, **fields: object) -> None:
        """Set further keys of the target."""
        self._fields |= fields

    def build(self) -> Dataquery:
        return self

    def to_json(self) -> dict[str, object]:
        return dict(self._fields)


def plain(title: str) -> str:
    """A title with a zero-width space wherever Grafana would take a user's name for a variable."""
    return _VARIABLE.sub(lambda found: f"{found[0][0]}\u200b{found[0][1:]}", title)


def _exactly(name: str) -> str:
    """A regular expression for just this name, with its signs escaped so that Grafana sees no variable."""
    return "/^" + re.sub(r"[^\w]", lambda found: f"\\x{{{ord(found[0]):x}}}", name) + "$/"


def field(name: str) -> str:
    """A channel's name as a field in a query."""
    return _exactly(name) if _VARIABLE.search(name) else quoted(name)


def is_rig(rig: str) -> str:
    """The condition that picks one rig's points."""
    return f'"rig" =~ {_exactly(rig)}' if _VARIABLE.search(rig) else '"rig" = ' + quoted(rig, "'")


def channel_query(rig: str, channel: str, functions: tuple[str, ...], in_test: bool = False) -> InfluxQl:
    """A channel's samples, with a series for each of these InfluxQL functions."""
    columns = {function: f"{function}({field(channel)})" for function in functions}
    return aggregated(rig, "samples", columns, in_test)


def aggregated(rig: str, measurement: str, columns: Mapping[str, str], in_test: bool = False) -> InfluxQl:
    """A query that the server aggregates, so that a week of readings draws as fast as a minute.

    `columns` holds an InfluxQL expression for each series. `in_test` keeps to the test chosen in Grafana.
    """
    selected = ", ".join(f"{expression} AS {quoted(name)}" for name, expression in columns.items())
    conditions = [is_rig(rig)]
    if in_test:
        conditions.append(CHOSEN_TEST)
    where = " AND ".join([*conditions, "$timeFilter"])
    return InfluxQl(
        f'SELECT {selected} FROM "{measurement}" WHERE {where} GROUP BY time($__interval) fill(null)'
    )
