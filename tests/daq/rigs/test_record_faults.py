"""Slips, new zeros, spikes and changed scales in the records of creep and seal rigs."""

import math

import numpy as np
import pandas as pd
import pytest

from analysis import fit_creep
from analysis.creep.power_of_time import fit_power_of_time
from analysis.leakage.table import fit_table
from analysis.stats.jumps import find_jumps
from config import InputError
from daq.rigs.base import RigNow
from daq.rigs.stand import HOUR
from drivers.core.clock import SECOND
from tests.daq.rigs.test_rigs import PERIMETER, SCCM, Run, creep, leak
from tests.simulation.creep import Stand

# A reading a minute, with the load on from 1 h for 20 h.
HOURS = np.arange(1, 1261) / 60
LOADED = HOURS - 1
IS_LATE = LOADED >= 4


def noise(size, count=HOURS.size):
    return np.random.default_rng(count).normal(0, size, count)


def true_strain(loaded=LOADED):
    return np.where(loaded >= 0, 0.008 + 0.002 * np.abs(loaded) ** 0.25, 0)


def result_of(run, is_read=slice(None), hours=HOURS, **channels):
    times = np.rint(hours * HOUR).astype(np.int64)[is_read]
    return run.result(**{name: (times, values[is_read]) for name, values in channels.items()})


def creep_result(strain, has_load=True, is_read=slice(None), **more):
    load = {"load": 500.0 * (LOADED >= 0) + noise(0.1)} if has_load else {}
    return result_of(creep(), is_read, strain=strain + noise(2e-6), **load | more)


def exponent(result):
    time, strain = np.array([(row["time"], row["strain"]) for row in result.rows[1:]]).T
    return fit_power_of_time("", time, strain, np.ones((len(time), 1))).n


def warned(result):
    return {code: values for code, values in result.warnings if code != "loading_from_strain"}


def doubted(result):
    return [doubt.key.removeprefix("doubt.") for doubt in result.doubts]


@pytest.mark.parametrize("has_load", [True, False])
@pytest.mark.parametrize(("size", "code"), [(0.0015, "gauge_slipped"), (-0.01083, "gauge_zeroed")])
def test_a_slip_or_a_new_zero_is_named_and_taken_out(size, code, has_load):
    result = creep_result(true_strain() + size * IS_LATE, has_load)
    assert exponent(result) == pytest.approx(0.25, abs=0.005)
    assert result.rows[-1]["time"] > 18
    assert not result.doubts
    (told,) = warned(result).values()
    assert list(warned(result)) == [code]
    assert (told["hours"], told["size"]) == pytest.approx((4, 100 * size), rel=0.02)


def test_the_fit_of_a_slipped_record_has_the_true_exponent():
    rows = pd.DataFrame(creep_result(true_strain() + 0.0015 * IS_LATE).rows)
    (found,) = fit_creep(**rows.assign(specimen="A")).temperatures
    assert found.parameters["n"].value == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("has_load", [True, False])
@pytest.mark.parametrize("readings", [1, 3])
def test_a_spike_is_dropped(readings, has_load):
    strain = true_strain()
    strain[300 : 300 + readings] += 0.05
    result = creep_result(strain, has_load)
    assert exponent(result) == pytest.approx(0.25, abs=0.005)
    assert result.rows[-1]["time"] > 18
    assert (list(warned(result)), result.doubts) == (["spikes_dropped"], [])


def test_a_changed_scale_is_doubted_and_ends_the_curve():
    result = creep_result(true_strain() * np.where(IS_LATE, 1.1, 1))
    assert doubted(result) == ["scale_changed"]
    assert result.doubts[0].values["scale"] == pytest.approx(1.1, abs=0.005)
    assert result.treatment.values["hours"] == pytest.approx(4, abs=0.15)
    assert result.rows[-1]["time"] < 4
    assert exponent(result) == pytest.approx(0.25, abs=0.005)


def test_a_scale_changed_in_the_lab_file_leaves_the_curve_as_it_was(tmp_path):
    stand = next(stand for stand in map(Stand, range(999)) if stand.mishaps == ["scale_changed"])
    summary, result = stand.run(tmp_path)
    assert [doubt["code"] for doubt in summary["doubts"]] == ["lab_changed"]
    assert stand.fault_of(result.rows) == ""


@pytest.mark.parametrize(
    ("channel", "values", "code"),
    [
        ("load", 500.0 * (LOADED >= 0) + 8 * IS_LATE, "held_changed"),
        ("temperature", 20 + 2.0 * IS_LATE, "step_with_temperature"),
    ],
)
def test_a_step_with_a_change_of_load_or_temperature_is_not_mended(channel, values, code):
    assert doubted(creep_result(true_strain() + 0.0015 * IS_LATE, **{channel: values})) == [code]


@pytest.mark.parametrize(("slip", "doubts"), [(0, []), (0.0015, ["step_in_gap"])])
def test_growth_across_a_gap_is_no_step_but_a_slip_there_is_doubted(slip, doubts):
    result = creep_result(true_strain() + slip * IS_LATE, is_read=(LOADED < 2) | (LOADED > 9))
    assert (doubted(result), warned(result)) == (doubts, {})


SOUND = {
    "tertiary": true_strain() + 0.001 * np.maximum(LOADED - 12, 0) / (20.02 - LOADED),
    "coarse dial": np.round(true_strain() / 1e-4) * 1e-4,
    "noisy": true_strain() + np.random.default_rng(1).normal(0, 1e-4, HOURS.size),
    "swaying": true_strain() + 5e-5 * np.sin(2 * np.pi * HOURS / 3),
    "wandering": true_strain() + np.random.default_rng(2).normal(0, 3e-6, HOURS.size).cumsum(),
}


@pytest.mark.parametrize("has_load", [True, False])
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_record_is_left_alone(name, has_load):
    load = {"load": 500.0 * (LOADED >= 0)} if has_load else {}
    result = result_of(creep(), strain=SOUND[name], **load)
    assert (result.doubts, warned(result), result.treatment) == ([], {}, None)


def test_a_slip_that_takes_many_readings_of_a_long_record_is_taken_out():
    hours = np.arange(1, 75_601) / 3600
    strain = true_strain(hours - 1) + np.interp(hours, [5, 5.02], [0, 0.0015]) + noise(1e-5, len(hours))
    result = result_of(creep(), hours=hours, strain=strain, load=500.0 * (hours >= 1))
    assert (list(warned(result)), result.doubts) == (["gauge_slipped"], [])
    assert exponent(result) == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("at", [19_979, 19_999, 20_000, 20_001, 39_980])
def test_a_spike_is_found_once_wherever_the_record_is_cut(at):
    times, values = np.arange(70_000.0), noise(1, 70_000)
    values[at : at + 2] += 100
    found = find_jumps(zip(np.array_split(times, 9), np.array_split(values, 9), strict=True))
    assert ([(spike.start, spike.end) for spike in found.spikes], found.steps) == ([(at - 1, at + 2)], [])


@pytest.mark.parametrize("has_load", [True, False])
def test_a_loading_in_a_gap_is_doubted(has_load):
    result = creep_result(true_strain(), has_load, is_read=np.abs(LOADED) > 0.3)
    assert doubted(result) == ["loading_in_gap"]


def test_an_end_in_a_gap_is_doubted_and_the_test_cannot_be_reopened():
    run = creep(duration=20)
    run.monitor.reopen(RigNow({}, {}))
    run.time = 21 * HOUR
    assert run.feed(strain=0.012)
    result = result_of(run, (HOURS < 15) | (HOURS == 21), strain=true_strain(), load=500.0 * (LOADED >= 0))
    assert doubted(result) == ["end_in_gap"]
    with pytest.raises(InputError, match="20 h"):
        run.monitor.reopen(RigNow({}, {}))


def test_conditions_that_differ_and_an_unseen_loading_are_doubts():
    channels = {"strain": true_strain(), "load": np.full(1260, 500.0), "temperature": np.full(1260, 60.0)}
    result = result_of(creep(area=50), LOADED >= 0, **channels)
    assert doubted(result) == ["stress_differs", "loading_not_seen", "temperature_differs"]


@pytest.mark.parametrize(
    ("fault", "codes"),
    [
        (0, []),
        (5000.0 * (LOADED == 4), ["spikes_dropped"]),
        (1500.0 * IS_LATE, ["gauge_slipped"]),
        (-150.0 * IS_LATE, ["gauge_slipped"]),
    ],
)
def test_a_relaxation_is_mended(fault, codes):
    run = Run("relaxation", {"load": "N"}, {"temperature": 20, "area": 100, "modulus": 600})
    load = np.where(LOADED >= 0, 3000 / (1 + 0.2 * np.abs(LOADED) ** 0.3), 0)
    result = result_of(run, load=load + fault + noise(0.05))
    time, stress = np.array([(row["time"], row["stress"]) for row in result.rows]).T
    assert (list(warned(result)), result.doubts) == (codes, [])
    assert time[-1] > 18
    assert stress == pytest.approx(30 / (1 + 0.2 * time**0.3), rel=2e-3)


@pytest.mark.parametrize(("slip", "doubts"), [(0, []), (0.01, ["gauge_step"])])
def test_a_slip_in_a_load_cycle_is_doubted_and_a_spike_dropped(slip, doubts):
    run = Run("moduli", {"load": "N", "strain": "%"}, {"temperature": 20, "area": 100})
    load = np.interp(HOURS, [1, 6, 11, 16, 21], [0, 3000, 0, 3000, 0])
    strain = 0.003 * (load / 100) ** 0.7 + slip * (HOURS > 13) + 0.5 * (HOURS == 3) + noise(1e-6)
    result = result_of(run, load=load, strain=strain)
    rows = pd.DataFrame(result.rows)
    assert (doubted(result), list(warned(result))) == (doubts, ["spikes_dropped"])
    assert rows.strain.to_numpy() == pytest.approx(0.003 * rows.stress.to_numpy() ** 0.7, abs=2e-4)


def leak_result(*settings, flow_fault=0.0):
    """Each setting is its seconds, q, p, and the flow in sccm."""
    q, p, flow = np.repeat([setting[1:] for setting in settings], [setting[0] for setting in settings], 0).T
    channels = {
        "force": q * math.pi * 98 * 2,
        "p": p,
        "flow": (flow + flow_fault + noise(3e-4, len(q))) * SCCM,
    }
    run = leak()
    for second in range(len(q)):
        run.feed(**{name: values[second] for name, values in channels.items()})
    return result_of(run, hours=np.arange(1, len(q) + 1) * SECOND / HOUR, **channels)


def flows(result):
    return [row["leak"] * PERIMETER / SCCM for row in result.rows]


@pytest.mark.parametrize(("seconds", "direction", "peak"), [(20, "unloading", 40), (1, "loading", None)])
def test_a_seating_without_gas_is_remembered_and_a_glitch_is_not(seconds, direction, peak):
    result = leak_result((20, 10, 0, 0), (seconds, 40, 0, 0), (20, 10, 0, 0), (80, 10, 1, 2))
    (row,) = result.rows
    assert (row["direction"], result.doubts) == (direction, [])
    assert row.get("q_peak") == pytest.approx(peak)


def test_the_fit_takes_the_seating_stress_for_the_assembly_stress():
    q = np.array([4, 6, 9, 14, 10.0])
    table = pd.DataFrame({"q": q, "p": 1.0, "leak": 1e-6 * q**-2 * [1, 1.02, 0.99, 1, 0.2]})
    table = table.assign(direction=["loading"] * 4 + ["unloading"], q_peak=[np.nan] * 4 + [40])
    assert [branch.q_a for branch in fit_table(table, "power").series[0].unloadings] == [40]


def test_a_spike_stays_out_of_a_points_mean():
    result = leak_result((100, 4, 1, 2), flow_fault=0.5 * (np.arange(100) == 70))
    assert flows(result) == pytest.approx([2], rel=2e-4)


def test_a_meter_zeroed_under_gas_puts_later_points_in_doubt():
    result = leak_result((80, 4, 0, 0), (100, 4, 1, 2), (30, 4, 1, 0), (100, 4, 2, 2))
    assert doubted(result) == ["meter_step"]
    assert flows(result) == pytest.approx([2], rel=1e-3)
    assert result.treatment.values["count"] == 1


def test_a_later_zero_mends_a_meter_that_was_zeroed_under_gas():
    result = leak_result(
        (80, 4, 0, 0), (100, 4, 0.1, 0.1), (30, 4, 0.1, 0), (100, 4, 1, 0.9), (200, 4, 0, -0.1)
    )
    assert (list(warned(result)), result.doubts) == (["meter_zeroed"], [])
    assert flows(result) == pytest.approx([0.1, 1], rel=2e-3)


def test_a_valve_before_the_meter_is_no_new_zero():
    result = leak_result(
        (30, 4, 1, 0), (100, 4, 1, 2), (30, 4, 1, 0), (30, 6, 1, 0), (200, 6, 1, 1), (30, 6, 1, 0)
    )
    assert (flows(result), result.doubts) == (pytest.approx([2, 1], rel=1e-3), [])


def test_a_step_inside_a_point_is_doubted():
    result = leak_result((31, 4, 1, 2), (31, 4.024, 1, 2))
    assert "step_in_point" in doubted(result)
    assert result.rows == []
