"""One rig's dashboard: the figures of its test, then each channel's latest value beside its history."""

import math

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models.dashboard import Dashboard, VariableRefresh, VariableSort

from config.i18n import Translator
from config.lab import Lab
from config.lab.schema import Rig
from config.physics.gas import TIGHT
from dashboards.influxql import CHOSEN_TEST, DATASOURCE, InfluxQl, aggregated, channel_query, is_rig
from dashboards.panels import (
    GRID_WIDTH,
    Board,
    Steps,
    history,
    latest,
    listing,
    logarithmic,
    rig_state,
    uid_for,
)

_STAT_WIDTH = 5
_HISTORY_WIDTH = GRID_WIDTH - _STAT_WIDTH
# The least and the greatest of each interval, since a mean would hide a load's peaks.
_FUNCTIONS = {"signal": ("max", "min"), "count": ("last",), "switch": ("max",)}
_COLORS = {"warn": "orange", "stop": "red"}


def rig_dashboard(lab: Lab, name: str) -> Dashboard:
    """The dashboard of the rig `name`. The roles of its channels decide which figures of a test it shows."""
    rig = lab.rigs[name]
    roles = lab.rig_types[rig.kind].roles
    tr = Translator(lab.general.language)
    title = tr("dashboard.simulated", name=name) if lab.general.simulated else name
    board = Board(lab, uid_for(name), title, [rig.kind])
    _add_selector_and_events(board, name, tr)
    if counts_cycles(lab, rig):
        _add_cycle_count(board, name, tr)
        is_counted_by_load = "load" in rig.channels and "cycles" not in rig.channels
        if _is_streamed(lab, rig, "load") or is_counted_by_load:
            _add_cycle_figures(board, rig, name, tr)
        _add_motion(board, name, tr)
    if "flow" in roles and roles["flow"].required and "flow" in rig.channels:
        _add_leak_rate(board, name, tr)
    for channel in rig.units:
        _add_channel(board, lab, name, channel, tr)
    query = InfluxQl(f"{_events(name)} ORDER BY time DESC LIMIT 100", shape="table")
    board.add(listing(), tr("console.events"), query)
    return board.build()


def counts_cycles(lab: Lab, rig: Rig) -> bool:
    """Whether its kind counts cycles, be it with a counter or from the load."""
    roles = lab.rig_types[rig.kind].roles
    return "cycles" in roles and roles["cycles"].shape == "count"


def _add_channel(board: Board, lab: Lab, name: str, channel: str, tr: Translator) -> None:
    rig = lab.rigs[name]
    shape = lab.rig_types[rig.kind].shape_of(channel)
    rate_hz = lab.instruments[rig.instrument_of(channel)].rate_hz
    # An interval shorter than the time between readings would break the line into dots.
    interval = f"{max(math.ceil(2000 / rate_hz), 100)}ms"
    if rig.units[channel]:
        unit = _unit(rig.units[channel], tr)
    elif shape == "count":
        unit = "locale"  # Grafana's name for a number with thousands separators.
    else:
        unit = "none"
    steps = limit_steps(rig, channel)
    board.add(latest(unit, interval, steps), channel, channel_query(name, channel, ("last",)), _STAT_WIDTH)
    query = channel_query(name, channel, _FUNCTIONS[shape], in_test=True)
    board.add(history(unit, interval, steps, is_switch=shape == "switch"), channel, query, _HISTORY_WIDTH)


def _unit(unit: str, tr: Translator) -> str:
    """The unit as a plain suffix. Grafana's own units would rescale, and show 1000 kN as "1 KkN"."""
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


def _add_leak_rate(board: Board, name: str, tr: Translator) -> None:
    panel = logarithmic(history("sci", steps=[(None, "green"), (TIGHT, "red")]))
    board.add(panel, tr("dashboard.leak"), aggregated(name, "rigs", {"w": 'mean("leak")'}, in_test=True))


def _add_cycle_count(board: Board, name: str, tr: Translator) -> None:
    title = tr("dashboard.cycles")
    columns = {tr("console.cycles"): 'last("cycles")'}
    board.add(latest("locale"), title, aggregated(name, "rigs", columns), _STAT_WIDTH)
    board.add(history("locale"), title, aggregated(name, "rigs", columns, in_test=True), _HISTORY_WIDTH)


def _add_motion(board: Board, name: str, tr: Translator) -> None:
    state = aggregated(name, "rigs", {"state": 'last("state")'})
    board.add(rig_state(tr), tr("dashboard.machine"), state, _STAT_WIDTH)
    columns = {
        tr("dashboard.measured"): 'mean("frequency")',
        tr("dashboard.stated"): 'last("stated_frequency")',
    }
    query = aggregated(name, "rigs", columns, in_test=True)
    board.add(history(_unit("Hz", tr)), tr("dashboard.frequency"), query, _HISTORY_WIDTH)


def _is_streamed(lab: Lab, rig: Rig, channel: str) -> bool:
    if channel not in rig.channels:
        return False
    instrument = lab.instruments[rig.channels[channel].instrument]
    return lab.instrument_types[instrument.driver].streams


def _add_cycle_figures(board: Board, rig: Rig, name: str, tr: Translator) -> None:
    """The load's peaks and the stiffness by cycle: during a test, the waveform is sent only now and then."""
    load = rig.channels["load"]
    ends = {tr("dashboard.peak"): 'max("load_peak")', tr("dashboard.valley"): 'min("load_valley")'}
    panel = history(_unit(load.unit, tr), "1s", limit_steps(rig, "load"))
    board.add(panel, tr("dashboard.peaks"), aggregated(name, "cycles", ends, in_test=True))
    displacement = rig.channels.get("displacement")
    if displacement and displacement.instrument == load.instrument:
        unit = f"{tr.unit(load.unit)}/{tr.unit(displacement.unit)}"
        query = aggregated(name, "cycles", {tr("dashboard.stiffness"): 'mean("stiffness")'}, in_test=True)
        board.add(history(_unit(unit, tr), "1s"), tr("dashboard.stiffness"), query)


def limit_steps(rig: Rig, channel: str) -> Steps:
    """The colours of a channel's values: green within its limits. Empty if it has none."""
    limits = [limit for limit in rig.limits if limit.channel == channel]
    below = sorted((limit.below, _COLORS[limit.action]) for limit in limits if limit.below is not None)
    above = sorted((limit.above, _COLORS[limit.action]) for limit in limits if limit.above is not None)
    if not below and not above:
        return []
    # A step's colour holds from its value up, so that of a lower limit starts at the limit before it.
    steps: list[tuple[float | None, str]] = []
    start = None
    for value, color in below:
        steps.append((start, color))
        start = value
    return [*steps, (start, "green"), *above]
