"""One rig's dashboard: what its kind is about, then each channel's latest value beside its history."""

import math

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models.dashboard import Dashboard, VariableRefresh, VariableSort

from config.i18n import Translator
from config.lab import Lab
from config.lab.schema import Rig
from config.physics.gas import TIGHT
from dashboards.influxql import CHOSEN_TEST, DATASOURCE, InfluxQl, aggregated, channel_query, is_rig
from dashboards.panels import GRID_WIDTH, Board, Steps, history, latest, listing, logarithmic, uid_for

_STAT_WIDTH = 5
# The least and the greatest of each interval, since a mean would hide a load's peaks.
_FUNCTIONS = {"signal": ("max", "min"), "count": ("last",), "switch": ("max",)}
_COLORS = {"warn": "orange", "stop": "red"}


def rig_dashboard(lab: Lab, name: str) -> Dashboard:
    rig, tr = lab.rigs[name], Translator(lab.general.language)
    board = Board(
        lab,
        uid_for(name),
        tr("dashboard.simulated", name=name) if lab.general.simulated else name,
        [rig.kind],
    )
    _add_selector_and_events(board, name, tr)
    if rig.kind == "fatigue":
        _add_fatigue(board, lab, name, tr)
    elif rig.kind == "leak" and "flow" in rig.channels:
        panel = history("sci", steps=[(None, "green"), (TIGHT, "red")])
        board.add(
            logarithmic(panel), tr("dashboard.leak"), aggregated(name, "rigs", {"w": 'mean("leak")'}, True)
        )
    for channel, unit in rig.units.items():
        shape = lab.rig_types[rig.kind].shape_of(channel)
        # An interval shorter than the time between readings would break the line into dots.
        interval = f"{max(math.ceil(2000 / lab.instruments[rig.instrument_of(channel)].rate_hz), 100)}ms"
        shown, steps = (
            _unit(unit, tr) if unit else "locale" if shape == "count" else "none",
            limit_steps(rig, channel),
        )
        board.add(
            latest(shown, interval, steps), channel, channel_query(name, channel, ("last",)), _STAT_WIDTH
        )
        query = channel_query(name, channel, _FUNCTIONS[shape], in_test=True)
        board.add(
            history(shown, interval, steps, shape == "switch"), channel, query, GRID_WIDTH - _STAT_WIDTH
        )
    query = InfluxQl(f"{_events(name)} ORDER BY time DESC LIMIT 100", shape="table")
    board.add(listing(), tr("console.events"), query)
    return board.build()


def _unit(unit: str, tr: Translator) -> str:
    """Grafana's own units would rescale, and show 1000 kN as "1 KkN"."""
    return f"suffix: {tr.unit(unit)}"


def _events(rig: str) -> str:
    return f'SELECT "text" FROM "events" WHERE {is_rig(rig)} AND {CHOSEN_TEST} AND $timeFilter'


def _add_selector_and_events(board: Board, rig: str, tr: Translator) -> None:
    board.builder.with_variable(
        dashboard.QueryVariable("test")
        .label(tr("dashboard.test"))
        .datasource(DATASOURCE)
        .query(f'SHOW TAG VALUES FROM "samples" WITH KEY = "test" WHERE {is_rig(rig)}')
        .include_all(True)
        .all_value(".*")
        .sort(VariableSort.NUMERICAL_DESC)
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
    )
    target = InfluxQl(f"{_events(rig)} LIMIT 1000", name="Anno")
    target.add(textColumn="text", fromAnnotations=True, limit=1000, matchAny=False, tags=[], type="tags")
    board.builder.annotation(
        dashboard.AnnotationQuery()
        .name(tr("console.events"))
        .datasource(DATASOURCE)
        .enable(True)
        .icon_color("blue")
        .target(target)
    )


def _add_fatigue(board: Board, lab: Lab, name: str, tr: Translator) -> None:
    channels, cycles = lab.rigs[name].channels, {tr("console.cycles"): 'last("cycles")'}
    board.add(latest("locale"), tr("dashboard.cycles"), aggregated(name, "rigs", cycles), _STAT_WIDTH)
    board.add(
        history("locale"),
        tr("dashboard.cycles"),
        aggregated(name, "rigs", cycles, True),
        GRID_WIDTH - _STAT_WIDTH,
    )
    if (
        "load" not in channels
        or not lab.instrument_types[lab.instruments[channels["load"].instrument].driver].streams
    ):
        return
    # During a test, the load's waveform is sent only now and then.
    ends = {tr("dashboard.peak"): 'max("load_peak")', tr("dashboard.valley"): 'min("load_valley")'}
    panel = history(_unit(channels["load"].unit, tr), "1s", limit_steps(lab.rigs[name], "load"))
    board.add(panel, tr("dashboard.peaks"), aggregated(name, "cycles", ends, True))
    if "displacement" in channels and channels["displacement"].instrument == channels["load"].instrument:
        unit = "/".join(tr.unit(channels[role].unit) for role in ("load", "displacement"))
        query = aggregated(name, "cycles", {tr("dashboard.stiffness"): 'mean("stiffness")'}, True)
        board.add(history(_unit(unit, tr), "1s"), tr("dashboard.stiffness"), query)


def limit_steps(rig: Rig, channel: str) -> Steps:
    limits = [limit for limit in rig.limits if limit.channel == channel]
    below = sorted((limit.below, _COLORS[limit.action]) for limit in limits if limit.below is not None)
    above = sorted((limit.above, _COLORS[limit.action]) for limit in limits if limit.above is not None)
    starts: list[float | None] = [None, *(value for value, _ in below)]
    return (
        [*zip(starts, [*(color for _, color in below), "green"], strict=True), *above]
        if below or above
        else []
    )
