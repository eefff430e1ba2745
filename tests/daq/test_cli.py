import subprocess
import sys

from daq import labfile


def test_init_writes_a_valid_file_and_never_overwrites(rigdaq, tmp_path):
    path = tmp_path / "new" / "lab.toml"
    assert rigdaq("init", path.parent).status == 0
    assert rigdaq("check", "--offline", path).status == 0
    path.write_text("mine")
    assert rigdaq("init", path.parent).status == 2
    assert path.read_text() == "mine"


def test_check_shows_one_reading_of_each_channel(rigdaq, bench, influxd):
    bench.counter.counts[0] = 123_456_789
    bench.use_influxdb(influxd.url)
    outcome = rigdaq("check", bench.path)
    assert outcome.status == 0
    for expected in ("urs20.cycles = 123456789", "counts up to 500 Hz", "urs20.load = ", "ok   InfluxDB"):
        assert expected in outcome.out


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
