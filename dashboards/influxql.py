"""InfluxQL queries as Grafana targets. The SDK has no builder for them."""

from collections.abc import Mapping

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

from config.influxql import quoted

DATASOURCE_UID = "rigdaq-influxdb"
DATASOURCE = DataSourceRef("influxdb", DATASOURCE_UID)


class InfluxQl(Dataquery, Builder[Dataquery]):
    def __init__(self, query: str) -> None:
        self._query = query

    def build(self) -> Dataquery:
        return self

    def to_json(self) -> dict[str, object]:
        return {
            "refId": "A",
            "rawQuery": True,
            "query": self._query,
            "resultFormat": "time_series",
            "alias": "$col",
        }


def channel_query(rig: str, channel: str, functions: tuple[str, ...]) -> InfluxQl:
    """Aggregated in the server, so that a week of readings draws as fast as a minute."""
    return aggregated(rig, "samples", {function: f"{function}({quoted(channel)})" for function in functions})


def aggregated(rig: str, measurement: str, columns: Mapping[str, str]) -> InfluxQl:
    selected = ", ".join(f"{expression} AS {quoted(name)}" for name, expression in columns.items())
    rig_name = quoted(rig, "'")
    return InfluxQl(
        f'SELECT {selected} FROM "{measurement}" WHERE "rig" = {rig_name} AND $timeFilter '
        "GROUP BY time($__interval) fill(null)"
    )
