"""The kinds of panel that we use, and laying them out."""

import hashlib
from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import (
    Dashboard,
    GridPos,
    Panel,
    Threshold,
    ThresholdsMode,
    ValueMap,
    ValueMappingResult,
)

from config.i18n import Translator
from config.lab import Lab
from dashboards.influxql import DATASOURCE, InfluxQl, plain

GRID_WIDTH = 24
Steps = Sequence[tuple[float | None, str]]  # Each colour holds from its value up.
# A rig's state and its colour, by the value of the field `state` that the service sends.
_STATES = (
    ("idle", "text"),
    ("running", "green"),
    ("stopped", "red"),
    ("standing", "orange"),
    ("without_test", "orange"),
    ("unread", "orange"),
)


class Board:
    """A dashboard being built. Panels fill its rows from the left, in the order of adding."""

    def __init__(self, lab: Lab, uid: str, title: str, tags: Sequence[str], since: str = "now-15m") -> None:
        self.builder = (
            dashboard.Dashboard(plain(title))
            .uid(uid)
            .description(lab.general.name)
            .tags(["rigdaq", *tags])
            .time(since, "now")
            .refresh("1s")
            .timepicker(dashboard.TimePicker().refresh_intervals(["1s", "5s", "30s", "5m"]))
        )
        self._count = self._left = self._top = self._height = 0

    def add(self, panel: Any, title: str, query: InfluxQl, width: int = GRID_WIDTH, height: int = 7) -> None:
        """Place a panel, given as a builder of the SDK. Its size is in cells of Grafana's grid."""
        if self._left + width > GRID_WIDTH:
            self._top += self._height
            self._left = self._height = 0
        self._count += 1
        panel.id(self._count).title(plain(title)).datasource(DATASOURCE).with_target(query)
        self.builder.with_panel(panel.grid_pos(GridPos(h=height, w=width, x=self._left, y=self._top)))
        self._left += width
        self._height = max(self._height, height)

    def build(self) -> Dashboard:
        board = self.builder.build()
        # The SDK gives every variable the keys of an interval variable, which Grafana's schema refuses.
        for variable in board.templating.list_val or ():
            variable.auto = variable.auto_min = variable.auto_count = None
        for panel in board.panels or ():
            if isinstance(panel, Panel) and panel.type_val == "table":
                panel.options = {"frameIndex": 0, "showHeader": True}  # Without its `footer`, likewise.
                panel.field_config = None
        return board


def uid_for(name: str) -> str:
    """A Grafana uid that stays the same for the same name."""
    return f"rigdaq-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def _thresholds(steps: Steps) -> dashboard.ThresholdsConfig:
    return (
        dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps([Threshold(*step) for step in steps])
    )


def latest(unit: str, interval: str = "2s", steps: Steps = ()) -> stat.Panel:
    """A panel with the latest value. It looks back one minute only, so a silent channel shows no old one."""
    panel = (
        stat.Panel()
        .unit(unit)
        .interval(interval)
        .time_from("1m")
        .hide_time_override(True)
        .color_mode(options.BigValueColorMode.VALUE if steps else options.BigValueColorMode.NONE)
        .graph_mode(options.BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    )
    return panel.thresholds(_thresholds(steps)) if steps else panel


def rig_state(tr: Translator) -> stat.Panel:
    """A panel that shows the field `state` as a coloured word."""
    words = {
        str(number): ValueMappingResult(tr(f"console.state_{name}"), color, index=number)
        for number, (name, color) in enumerate(_STATES)
    }
    return latest("none", steps=[(None, "text")]).mappings([ValueMap(options=words)])


def history(unit: str, interval: str = "2s", steps: Steps = (), is_switch: bool = False) -> timeseries.Panel:
    """A panel with values against time. `interval` is the least time between its points."""
    line = options.LineInterpolation.STEP_AFTER if is_switch else options.LineInterpolation.LINEAR
    panel = (
        timeseries.Panel()
        .unit(unit)
        .interval(interval)
        .line_interpolation(line)
        .legend(common.VizLegendOptions().show_legend(True))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    )
    dashed = common.GraphThresholdsStyleConfig().mode(options.GraphThresholdsStyleMode.DASHED)
    return panel.thresholds(_thresholds(steps)).thresholds_style(dashed) if steps else panel


def logarithmic(panel: timeseries.Panel) -> timeseries.Panel:
    """The panel, with a logarithmic axis of values."""
    return panel.scale_distribution(
        common.ScaleDistributionConfig().type(options.ScaleDistribution.LOG).log(10)
    )


def listing() -> table.Panel:
    """A panel with a table."""
    return table.Panel()
