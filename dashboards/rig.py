"""One rig's dashboard: each channel's latest value beside its history."""

import hashlib
import math
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import Dashboard, GridPos

from config.lab import Lab, Role
from dashboards.influxql import DATASOURCE, aggregated, channel_query

_ROW_HEIGHT, _STAT_WIDTH, _GRID_WIDTH = 7, 5, 24
# The least and the greatest of each interval, since a mean would hide a load's peaks.
_FUNCTIONS = {"signal": ("max", "min"), "count": ("last",), "switch": ("max",)}


def rig_dashboard(lab: Lab, name: str) -> Dashboard:
    rig = lab.rigs[name]
    board = (
        dashboard.Dashboard(f"{name} (simulated)" if lab.general.simulated else name)
        .uid(f"rigdaq-{hashlib.sha256(name.encode()).hexdigest()[:12]}")
        .description(lab.general.name)
        .tags(["rigdaq", rig.kind])
        .time("now-15m", "now")
        .refresh("1s")
        .timepicker(dashboard.TimePicker().refresh_intervals(["1s", "5s", "30s", "5m"]))
    )
    for row, (channel, settings) in enumerate(rig.channels.items()):
        shape = lab.rig_types[rig.kind].roles.get(channel, Role()).shape
        # An interval shorter than the time between readings would break the line into dots.
        interval = f"{max(math.ceil(2000 / lab.instruments[settings.instrument].rate_hz), 100)}ms"
        unit = f"suffix: {settings.unit}" if settings.unit else "locale" if shape == "count" else "none"
        panels: list[tuple[Any, tuple[str, ...], int, int]] = [
            (_latest(), ("last",), 0, _STAT_WIDTH),
            (_history(shape), _FUNCTIONS[shape], _STAT_WIDTH, _GRID_WIDTH - _STAT_WIDTH),
        ]
        for number, (panel, functions, left, width) in enumerate(panels, 2 * row + 1):
            panel.id(number).title(channel).unit(unit).interval(interval).datasource(DATASOURCE)
            panel.with_target(channel_query(name, channel, functions))
            board.with_panel(panel.grid_pos(GridPos(h=_ROW_HEIGHT, w=width, x=left, y=row * _ROW_HEIGHT)))
    if rig.kind == "fatigue" and "load" in rig.channels:
        # During a test, the load's waveform is sent only now and then.
        ends = {"peak": 'max("load_peak")', "valley": 'min("load_valley")'}
        place = GridPos(h=_ROW_HEIGHT, w=_GRID_WIDTH, x=0, y=len(rig.channels) * _ROW_HEIGHT)
        panel = _history("signal").id(2 * len(rig.channels) + 1).title("load, by cycle").grid_pos(place)
        panel.unit(f"suffix: {rig.channels['load'].unit}").interval("1s").datasource(DATASOURCE)
        board.with_panel(panel.with_target(aggregated(name, "cycles", ends)))
    return board.build()


def _latest() -> stat.Panel:
    """Looks back one minute only, so that a silent channel shows no value instead of an old one."""
    return (
        stat.Panel()
        .time_from("1m")
        .hide_time_override(True)
        .color_mode(options.BigValueColorMode.NONE)
        .graph_mode(options.BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    )


def _history(shape: str) -> timeseries.Panel:
    line = options.LineInterpolation.STEP_AFTER if shape == "switch" else options.LineInterpolation.LINEAR
    return (
        timeseries.Panel()
        .line_interpolation(line)
        .legend(common.VizLegendOptions().show_legend(shape == "signal"))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    )
