import math

import numpy as np
import pytest

from config import InputError
from config.lab.conditions import parse_conditions
from daq.journal import RigTest
from daq.rigs import RIG_KINDS
from daq.rigs.base import RigNow
from drivers import Block, Quality
from drivers.core.clock import SECOND


class Run:
    """One test of a kind of rig, fed a reading a second."""

    def __init__(self, kind, units, conditions, now=None, **settings):
        self.kind, self.time = RIG_KINDS[kind], 0
        channels = {name: {"source": f"x.{name}", "unit": unit} for name, unit in units.items()}
        rig = self.kind.settings(kind=kind, channels=channels, **settings)
        conditions = parse_conditions(conditions, self.kind.conditions)
        self.test = RigTest(1, "rig", kind, "campaign", "A", conditions, rig.model_dump(), False, 0)
        self.monitor = self.kind.monitor(self.test, rig)
        self.monitor.begin(RigNow(now or {}, {}))

    def feed(self, **values):
        self.time += SECOND
        readings = {
            name: (math.nan, v) if isinstance(v, Quality) else (v, Quality.GOOD) for name, v in values.items()
        }
        if ending := self.monitor.feed(Block.single(self.time, readings)):
            self.test.outcome = ending.outcome
        return ending

    def result(self, **series):
        def record(name):
            times, values = series.get(name, ([], []))
            return ((times[at : at + 777], values[at : at + 777]) for at in range(0, len(times), 777))

        return self.kind.result(self.test, record)


SILENT = Quality.NO_ANSWER
SCCM = 1e-6 / 60
PERIMETER = math.pi * 0.1


def leak(**settings):
    units = {"force": "kN", "p": "MPa", "flow": "sccm"}
    return Run("leak", units, {"b": 2, "diameter": 100}, **{"flow_floor": 0.01} | settings)


def hold(run, seconds, q, p, flow):
    """`flow` is in sccm, or a function of the seconds since the change."""
    rng = np.random.default_rng(0)
    for second in range(seconds):
        now = flow(second) if callable(flow) else flow
        now = now if isinstance(now, Quality) else (now + rng.normal(0, 3e-4)) * SCCM
        run.feed(force=q * math.pi * 98 * 2, p=p, flow=now)
    return [
        (row["q"], row["p"], row["leak"] * PERIMETER / SCCM, row["leak_bound"]) for row in run.result().rows
    ]


def test_one_row_for_each_steady_point():
    run = leak(flow_ceiling=10.0)
    hold(run, 200, 0, 0, 0)
    hold(run, 500, 4, 1, 2.0)
    hold(run, 30, 5, 1, 1.0)
    hold(run, 100, 9, 1, 0.002)
    rows = hold(run, 100, 2, 2, Quality.OVER_RANGE)
    assert np.array(rows) == pytest.approx(
        np.array([(4, 1, 2, 0), (9, 1, 0.01, -1), (2, 2, 10, 1)]), rel=1e-3
    )


def test_a_flow_that_is_still_settling_is_no_point():
    def settling(second):
        return 1 + 3 * math.exp(-second / 100)

    assert hold(leak(), 300, 4, 1, settling) == []
    assert hold(leak(), 1200, 4, 1, settling)[0][2] == pytest.approx(1, rel=1e-3)


def test_taking_the_meter_off_does_not_spoil_a_recorded_point():
    run = leak()
    hold(run, 100, 4, 1, 2.0)
    assert hold(run, 200, 4, 1, 0.0) == [pytest.approx((4, 1, 2, 0), rel=1e-3)]


@pytest.mark.parametrize("flow", [-0.5, SILENT])
def test_a_reversed_or_silent_meter_is_not_a_tight_gasket(flow):
    assert hold(leak(), 200, 4, 1, flow) == []


@pytest.mark.parametrize(("sccm", "bounds"), [(0.5, []), (-12.8, []), (12.8, [1])])
def test_an_over_range_flag_is_a_large_leak_only_if_the_flow_is_large(sccm, bounds):
    """An Alicat that is too hot flags its flow too, and a GSV-8 flags every channel when one saturates."""
    run = leak(flow_ceiling=10.0)
    for second in range(1, 200):
        readings = {
            "force": (2000, Quality.GOOD),
            "p": (1, Quality.GOOD),
            "flow": (sccm * SCCM, Quality.OVER_RANGE),
        }
        run.monitor.feed(Block.single(second * SECOND, readings))
    assert [row["leak_bound"] for row in run.result().rows] == bounds


def test_a_leak_test_needs_the_meters_floor():
    with pytest.raises(InputError, match="flow_floor"):
        leak(flow_floor=None)


def creep(time_scale=1.0, **conditions):
    return Run(
        "creep", {"strain": "mm/mm"}, {"stress": 5, "temperature": 20} | conditions, time_scale=time_scale
    )


def creep_record(time_scale=1.0, sign=1, idle=100, unloaded=50):
    """A reading a minute for 100 h, on a gauge whose zero is off."""
    minutes = np.arange(-idle, 6000 + unloaded)
    loaded = (minutes >= 0) & (minutes < 6000)
    times = np.rint((minutes + idle) * 60 * SECOND / time_scale).astype(np.int64)
    strain = np.where(loaded, 0.008 + 0.002 * (np.abs(minutes) / 60) ** 0.3, 0)
    return {"strain": (times, 0.3 + sign * strain), "load": (times, sign * 500.0 * loaded)}


@pytest.mark.parametrize(("time_scale", "sign", "has_load"), [(1, 1, True), (3600, -1, True), (1, -1, False)])
def test_a_creep_curve_runs_in_hours_from_the_moment_of_loading(time_scale, sign, has_load):
    record = creep_record(time_scale, sign)
    result = creep(float(time_scale), area=100).result(**record if has_load else {"strain": record["strain"]})
    time, strain = np.array([(row["time"], row["strain"]) for row in result.rows]).T
    assert (time[0], time[1]) == pytest.approx((0, 1 / 60))
    assert 90 < time[-1] < 100
    assert strain == pytest.approx(0.008 + 0.002 * time**0.3, rel=2e-4)
    assert [code for code, _ in result.warnings] == ([] if has_load else ["loading_from_strain"])


@pytest.mark.parametrize("channels", [("strain", "load"), ("strain",)])
def test_a_specimen_loaded_before_the_start_is_flagged(channels):
    record = creep_record(idle=0, unloaded=0)
    assert creep().result(**{name: record[name] for name in channels}).warnings == [("loading_not_seen", {})]


def test_mistyped_creep_conditions_are_flagged():
    record = creep_record()
    result = creep(area=50).result(**record, temperature=(record["load"][0], np.full(6150, 60.0)))
    assert result.warnings == [
        ("stress_differs", {"stated": 5, "measured": 10}),
        ("temperature_differs", {"stated": 20, "measured": 60}),
    ]


def test_a_creep_test_ends_itself_after_its_duration():
    run = creep(time_scale=3600.0, duration="150 min")
    assert [bool(run.feed(strain=0.0)) for _ in range(3)] == [False, False, True]


def test_leak_points_follow_a_corrected_record():
    run = leak()
    hold(run, 100, 4, 1, 2.0)
    times = np.arange(1, 101) * SECOND
    (row,) = run.result(
        force=(times, np.full(100, 5 * math.pi * 98 * 2)),
        p=(times, np.ones(100)),
        flow=(times, np.full(100, SCCM / 200)),
    ).rows
    assert (row["q"], row["leak"] * PERIMETER / SCCM, row["leak_bound"]) == pytest.approx((5, 0.01, -1))


@pytest.mark.parametrize(("name", "changed"), [("force", 4000), ("p", 2.5), ("flow", 9 * SCCM)])
def test_a_late_reading_of_the_next_setting_stays_out_of_a_point(name, changed):
    """One instrument's readings reach the monitor after another's of the same time."""
    run, held = leak(), {"force": 2000, "p": 1, "flow": 2 * SCCM}
    for second in range(1, 101):
        run.feed(**{key: value for key, value in held.items() if key != name or second <= 93})
    times = np.arange(1, 101) * SECOND
    (row,) = run.result(**{name: (times, np.where(times <= 93 * SECOND, held[name], changed))}).rows
    found = row["q"] * math.pi * 98 * 2, row["p"], row["leak"] * PERIMETER / SCCM
    assert found == pytest.approx((2000, 1, 2))


def test_a_late_reading_with_the_gas_on_stays_out_of_the_meters_zero():
    run = leak()
    for second in range(1, 101):
        run.feed(force=2000, p=0, **{"flow": 0.0} if second <= 93 else {})
    for _ in range(100):
        run.feed(force=2000, p=1, flow=2 * SCCM)
    times = np.arange(1, 201) * SECOND
    (row,) = run.result(flow=(times, np.where(times <= 93 * SECOND, 0, 2 * SCCM))).rows
    assert row["leak"] * PERIMETER / SCCM == pytest.approx(2)


def test_a_streams_last_readings_of_the_setting_before_stay_out_of_a_point():
    run, times = leak(), np.arange(1, 7150) * SECOND // 100
    pressures = np.where(times < 12 * SECOND, 2.5, 0.4)
    values = np.column_stack([np.full(len(times), 2000), pressures, np.zeros(len(times))])
    # The window begins half a second before the change, in a bin that is not judged.
    run.monitor.feed(Block(("force", "p", "flow"), times, values, np.zeros(values.shape, "u1")))
    assert [row["p"] for row in run.result(p=(times, pressures)).rows] == pytest.approx([0.4])


@pytest.mark.parametrize("time_constant", [30, 200, 600])
def test_a_recorded_flow_is_near_its_end_however_slowly_it_settles(time_constant):
    run = leak()
    for second in range(4000):
        flow = 1 + 0.2 * math.exp(-second / time_constant) + np.random.default_rng(second).normal(0, 2e-3)
        run.feed(force=2000, p=1, flow=flow * SCCM)
        if run.test.state["points"]:
            break
    assert run.result().rows[0]["leak"] * PERIMETER / SCCM == pytest.approx(1, rel=0.03)


def test_the_meters_zero_is_taken_without_gas_and_followed_in_time():
    run = leak()
    hold(run, 200, 4, 0, lambda second: 0.02 + 1e-6 * second)
    hold(run, 2000, 4, 1, lambda second: 0.0402 + 1e-6 * second)
    rows = hold(run, 200, 4, 0, lambda second: 0.0222 + 1e-6 * second)
    assert rows == [pytest.approx((4, 1, 0.02, 0), rel=0.01)]


def test_under_range_is_censored_and_absolute_pressure_becomes_gauge():
    rows = hold(leak(pressure_is="absolute", ambient_kpa=100.0), 100, 9, 1.1, Quality.UNDER_RANGE)
    assert rows == [pytest.approx((9, 1, 0.01, -1))]


@pytest.mark.parametrize(
    ("fine", "coarse", "row"),
    [(0.5, 0.4, (0.5, 0)), (Quality.OVER_RANGE, 8, (8, 0)), (1.2, 1.5, (1, 1)), (1.2, 70, (50, 1))],
)
def test_the_right_meter_of_two(fine, coarse, row):
    units = {"force": "kN", "p": "MPa", "flow": "sccm", "flow_high": "sccm"}
    ranges = {"flow_floor": 0.01, "flow_ceiling": 1.0, "flow_high_floor": 2.0, "flow_high_ceiling": 50.0}
    run = Run("leak", units, {"b": 2, "diameter": 100}, **ranges)
    for _ in range(100):
        run.feed(
            force=2000, p=1, flow=fine if isinstance(fine, Quality) else fine * SCCM, flow_high=coarse * SCCM
        )
    (found,) = run.result().rows
    assert (found["leak"] * PERIMETER / SCCM, found["leak_bound"]) == pytest.approx(row)


@pytest.mark.parametrize(
    ("fall", "cooling", "bound"), [(1e-5, 0, 0), (1e-5, 0.01, 0), (0, 0, -1), (0.05, 0, 1)]
)
def test_pressure_decay_waits_out_cooling_gas_and_censors(fall, cooling, bound):
    run = Run("leak", {"q": "MPa", "p": "MPa"}, {"b": 2, "diameter": 100}, volume_ml=100.0)
    rng = np.random.default_rng(0)
    for second in range(2000):
        run.feed(q=5, p=1 - fall * second + cooling * math.exp(-second / 40) + rng.normal(0, 2e-5))
        if run.monitor.record("decay", 0):
            break
    (row,) = run.result().rows
    truth = 100e-6 * fall / 0.101325 / PERIMETER
    assert row["leak_bound"] == bound
    assert row["leak"] * bound < truth * bound if bound else row["leak"] == pytest.approx(truth, rel=0.05)
