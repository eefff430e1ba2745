import errno
import subprocess
import sys

import pytest
import serial

from daq.rigs import labfile
from drivers.emulators import serial_wire
from tests.support.buses import lab_file, only
from tests.support.instruments import CASES


def test_init_writes_a_valid_file_and_never_overwrites(rigdaq, tmp_path):
    path = tmp_path / "new" / "lab.toml"
    assert rigdaq("init", path.parent).status == 0
    assert rigdaq("check", "--offline", path).status == 0
    path.write_text("mine")
    assert rigdaq("init", path.parent).status == 2
    assert rigdaq("init", path).status == 2
    assert path.read_text() == "mine"
    assert rigdaq("init", other := tmp_path / "other.toml").status == 0
    assert other.is_file()


def test_check_shows_one_reading_of_each_channel(rigdaq, bench, influxd):
    bench.counter.counts[0] = 123_456_789
    bench.use_influxdb(influxd.url)
    outcome = rigdaq("check", bench.path)
    assert outcome.status == 0
    for expected in ("urs20.cycles = 123456789", "counts up to 500 Hz", "urs20.load = ", "ok   InfluxDB"):
        assert expected in outcome.out


@pytest.mark.parametrize(("debounce_ms", "warns"), [(50, True), (5, False)])
def test_check_warns_of_a_counter_too_slow_for_the_usual_test(rigdaq, bench, debounce_ms, warns):
    bench.edit('kind = "fatigue"', 'kind = "fatigue"\ndefaults = { frequency = "3000 rpm" }')
    bench.counter.debounce_ms[0] = debounce_ms
    assert ("debounce time below 10 ms" in rigdaq("check", bench.path).out) == warns


def test_check_reports_every_silent_instrument(rigdaq, bench):
    bench.edit("address = 1", "address = 2")
    bench.edit(labfile.load(bench.path).buses["usb"].port, "no-such-port")
    outcome = rigdaq("check", bench.path)
    assert outcome.status == 1
    assert "No answer from Modbus address 2" in outcome.out
    assert "no such port" in outcome.out


def test_check_leaves_a_running_service_alone(rigdaq, bench):
    with bench.service():
        assert "left alone" in rigdaq("check", bench.path).out


def test_a_traceback_needs_debug(rigdaq, monkeypatch, caplog):
    monkeypatch.setattr(labfile, "load", lambda _: 1 / 0)
    outcome = rigdaq("check", "lab.toml")
    assert outcome.status == 1
    assert "Traceback" not in outcome.err + caplog.text
    rigdaq("check", "lab.toml", "--debug")
    assert "Traceback (most recent call last)" in caplog.text


def test_a_missing_file_is_the_inputs_fault(rigdaq):
    assert rigdaq("run", "nowhere.toml").status == rigdaq("fit", "sn", "nowhere.csv").status == 2


def test_the_command_line_starts_without_heavy_libraries():
    code = "import sys, daq.cli; print({'numpy', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("name", "baud", "settings", "said"),
    [
        ("wb-mcm8", 19_200, {}, "answers with baud = 19200"),
        ("gsv-2", 9600, {}, "answers with baud = 9600"),
        ("wb-mcm8", None, {"address": 9}, "answers at address = 1"),
        ("alicat", None, {"address": "C"}, "answers at address = 'A'"),
        ("bronkhorst", None, {"address": 7}, "answers at address = 128"),
        ("mt-sics", 1200, {}, "wrong port"),
    ],
)
def test_check_names_the_likely_cause_of_silence(rigdaq, tmp_path, name, baud, settings, said):
    with serial_wire(CASES[name].peer(), baud) as wire:
        outcome = rigdaq("check", lab_file(tmp_path, wire.port, only(name, **settings)))
    assert (outcome.status, said in outcome.out) == (1, True), outcome.out


def test_check_names_a_missing_permission(rigdaq, tmp_path, monkeypatch):
    """Root may open anything, so the system's refusal is a stand-in."""

    def refuse(_port):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    assert "group dialout" in rigdaq("check", lab_file(tmp_path, "ttyUSB0", only("alicat"))).out


def test_check_does_not_arm_a_relays_watchdog(rigdaq, bench):
    bench.add_relay()
    before = dict(bench.relay.settings)
    assert "relay2 reads 0: the stop relay of urs20" in rigdaq("check", bench.path).out
    assert bench.relay.settings == before
