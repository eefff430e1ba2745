"""Calibration records against values by hand and against their circuits."""

import datetime

import numpy as np
import pytest

from config.lab.calibration import Bridge, Linear, LoadCell, Points

DAY = datetime.date(2025, 3, 1)


def applied(kind, readings, **settings):
    return made(kind, **settings).apply(np.array(readings, float))


def made(kind, **settings):
    return kind(kind="any", date=DAY, unit="mm/mm", **settings)


def test_a_line_and_a_load_cell_by_hand():
    assert applied(Linear, [4], scale=2.5, offset=-3) == pytest.approx([7])
    assert applied(Linear, [4], scale=1) == pytest.approx([4])
    assert applied(LoadCell, [0.25], rated_load=0.5, rated_mv_v=1) == pytest.approx([0.125])
    # 600 counts over the zero are 1.5 mV/V, which is three quarters of the rated output.
    counts = {"zero": 100, "mv_v_per_reading": 0.0025}
    assert applied(LoadCell, [700], rated_load=50, rated_mv_v=-2, **counts) == pytest.approx([-37.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_segments_join_the_points_and_go_on_past_the_ends(sign):
    # The two readings at 10 average to 1.5.
    points = [
        [sign * reading, value] for reading, value in [(1, 0), (1.4, 10), (1.6, 10), (3.5, 30), (4, 50)]
    ]
    readings = sign * np.array([0, 1.25, 2.5, 3.75, 5])
    assert applied(Points, readings, points=points) == pytest.approx([-20, 5, 20, 40, 90])


def test_the_best_line_and_the_distance_from_it():
    # Least squares by hand: reading = 1.1 + 0.2·value, and the middle point is 0.2 above it.
    record = made(Points, points=[[1, 0], [3.3, 10], [5, 20]], method="line")
    assert record.apply(np.array([1.1, 4.1])) == pytest.approx([0, 15])
    assert record.non_linearity == pytest.approx(0.2 / 0.2 / 20)
    assert "5.000 %" in record.remark()


def test_a_quarter_bridge_with_a_lead_in_each_of_two_arms():
    gauge = 120 * (1 + 2.1 * 1e-4)
    mv_v = 1000 * ((gauge + 3) / (gauge + 3 + 123) - 0.5)
    settings = {"circuit": "quarter", "gauge_factor": 2.1, "gauge_ohms": 120, "lead_ohms": 3}
    # The correction is of the first order, so it leaves a share of about x/2 · 3/123 for a ΔR/R of x.
    assert applied(Bridge, [mv_v], **settings) == pytest.approx([1e-4], rel=3e-6)


@pytest.mark.parametrize(("leads", "share"), [({}, 1), ({"gauge_ohms": 120, "lead_ohms": 3}, 120 / 126)])
def test_a_full_bridge_loses_excitation_in_two_leads(leads, share):
    assert applied(Bridge, [2.1 * share], circuit="full-bending", gauge_factor=2.1, **leads) == pytest.approx(
        [1e-3]
    )


def shunted(gain):
    """174 650 Ω leave 349.3 Ω of a 350 Ω gauge, as does a strain of −0.001. The amplifier has this gain."""
    reading = 40 + gain * 1000 * (349.3 / 699.3 - 0.5) / 0.01
    settings = {"circuit": "quarter", "gauge_factor": 2, "gauge_ohms": 350, "shunt_ohms": 174_650}
    return applied(Bridge, [reading], shunt_reading=reading, zero=40, mv_v_per_reading=0.01, **settings)


@pytest.mark.parametrize("gain", [1 / 1.19, -1, 1 / 0.81])
def test_a_shunt_reads_as_the_strain_that_it_mimics(gain):
    assert shunted(gain) == pytest.approx([-1e-3])


@pytest.mark.parametrize("gain", [1 / 1.21, 1 / 0.79])
def test_a_shunt_may_correct_by_a_fifth_at_most(gain):
    with pytest.raises(ValueError, match="gain"):
        shunted(gain)


def test_a_record_holds_through_its_last_day():
    record = made(Linear, scale=2, valid_until=DAY)
    assert not record.has_expired(DAY)
    assert record.has_expired(DAY + datetime.timedelta(1))
