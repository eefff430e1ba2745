"""Calibration records, rosettes, tares and zeroing in the running service."""

import datetime
import time

import pandas as pd
import pytest

from daq.times import utc_day
from tests.support.bench import Bench, journal_channel, journal_events, journal_samples
from tests.support.instruments import steady
from tests.support.tools import wait_for

CELL = """
[calibrations.cell-7]
kind = "points"
date = 2020-01-01
valid_until = 2021-01-01
unit = "N"
points = [[0, 0], [1.01, 50e3], [2, 100e3]]
"""
ROSETTE = """
a = { source = "amplifier.ch2", unit = "µε", calibration = "gauge" }
b = { source = "amplifier.ch3", unit = "%", calibration = "gauge" }
c = { source = "amplifier.ch4", unit = "µε", calibration = "gauge" }
[rigs.urs20.rosettes.web]
kind = "rectangular"
gauges = ["a", "b", "c"]
modulus_gpa = 200
poisson = 0.25
[calibrations.gauge]
kind = "bridge"
date = 2026-01-01
circuit = "full-bending"
gauge_factor = 2
[[rigs.urs20.limits]]
channel = "web_s1"
above = 90
action = "warn"
"""


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, steady(0.505, 1.0, 0.375, -0.25)) as running:
        yield running


def value(bench, channel="load"):
    return bench.rig()["channels"][channel]["value"]


def test_an_expired_calibration_warns_everywhere_and_a_correction_rewrites_the_report(bench, rigdaq):
    bench.edit("scale = 100.0", 'calibration = "cell-7"')
    bench.append(CELL + CELL.replace("cell-7", "cell-7b").replace("2021", "2999"))
    expired, report = (
        'calibration "cell-7" of urs20.load expired on 2021-01-01',
        bench.data_dir / "reports/sn-steel.html",
    )
    checked = rigdaq("check", bench.path).out
    assert all(text in checked for text in (expired, "non-linearity 0.333 %", "urs20.load = 24.99999"))
    with bench.service():
        assert value(bench) == pytest.approx(25)
        assert expired in wait_for(lambda: bench.client.status()["alarms"])[0]
        assert expired in bench.start()["warnings"][0]
        bench.set_counter(5)
        wait_for(lambda: any(key[1:3] == ("1", "load") for key in journal_samples(bench.data_dir)))
        bench.set_counter(10, broken=True)
        wait_for(report.exists)
        assert "had expired on 2021-01-01" in report.read_text("utf-8")
        rigdaq(
            "recalibrate",
            bench.path,
            "--test",
            1,
            "--channel",
            "load",
            "--calibration",
            "cell-7b",
            "--reason",
            "new",
        )
        wait_for(lambda: "applied after the test" in report.read_text("utf-8"))
    assert "had expired" not in report.read_text("utf-8")


def test_a_rosettes_channels_are_shown_limited_and_exported(bench, rigdaq, tmp_path):
    bench.append(ROSETTE)
    with bench.service():
        assert [value(bench, f"web_{name}") for name in ("e1", "e2", "s1", "s2", "angle")] == pytest.approx(
            [500, -125, 100, 0, 0], abs=1e-6
        )
        assert "web_s1 reached 100 MPa" in bench.rig()["alarms"][0]
    rigdaq("export", bench.path, "--rig", "urs20", "--channel", "web_s1", "--out", tmp_path / "s.csv")
    assert pd.read_csv(tmp_path / "s.csv").web_s1.to_numpy() == pytest.approx(100)


def test_a_tare_outlasts_a_restart_and_leaves_earlier_readings(bench, rigdaq):
    tare = ("tare", bench.path, "--rig", "urs20", "--channel")
    with bench.service():
        assert "50.5 kN now reads as zero" in rigdaq(*tare, "load").out
        wait_for(lambda: value(bench) == 0)
        assert "has no zero" in rigdaq(*tare, "cycles").err
    with bench.service():
        assert value(bench) == 0
        bench.start()
        assert "must not move" in rigdaq(*tare, "load", "--clear").err
        bench.client.stop("urs20", "interrupted")
        rigdaq(*tare, "load", "--clear")
        wait_for(lambda: value(bench) > 50)
        rigdaq(*tare, "load")
    bench.edit("amplifier.ch1", "amplifier.ch2")
    with bench.service():
        assert value(bench) == 100
    assert journal_channel(bench.data_dir, "load")[0] == pytest.approx(50.5)
    assert len(journal_events(bench.data_dir, "tare")) == 3


def test_zeroing_in_the_instrument(bench, rigdaq):
    zero = ("zero", bench.path, "--rig", "urs20", "--channel", "load")
    with bench.service():
        bench.start()
        assert "running test depends on amplifier" in rigdaq(*zero).err
        bench.client.stop("urs20", "interrupted")
        assert rigdaq(*zero).status == 0
        wait_for(lambda: value(bench) == 0)


def test_a_calibration_from_the_console_raises_the_alarm_when_it_expires(bench, monkeypatch):
    today = utc_day(time.time_ns())
    with bench.service() as service:
        service.sensors.calibrate("urs20", "load", [(0, 0), (1, 90)], today + datetime.timedelta(1), "")
        assert not any("expired" in alarm for alarm in service.status()["alarms"])
    monkeypatch.setattr("daq.service.housekeeping.utc_day", lambda _now: today + datetime.timedelta(2))
    with bench.service() as service:
        assert "of urs20.load expired" in wait_for(lambda: service.status()["alarms"])[0]
