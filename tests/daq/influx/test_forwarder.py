import threading
from http.server import BaseHTTPRequestHandler

import numpy as np
import pytest

from config.lab.schema import Channel, InfluxDb
from daq.influx import Forwarder
from daq.journal import Event, JournalWriter
from drivers import Block
from tests.support.bench import drain, journal_samples
from tests.support.tools import http_server, wait_for

START = 1_790_000_000_000_000_001


def fill(data_dir, rig="rig", names=("a", "b"), rows=300):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, len(names))) * 10.0 ** rng.integers(-30, 30, (rows, len(names)))
    values[:3] = np.array([2.0, 0.0, 1e300])[:, None]
    quality = (rng.random(values.shape) < 0.2).astype(np.uint8)
    with JournalWriter(data_dir) as journal:
        stream = journal.register_stream(
            rig, "x", {name: Channel(source="x.1", scale=1e10) for name in names}, 0
        )
        journal.add_block(stream, None, Block(names, START + np.arange(rows), values, quality))
        journal.commit()


def as_floats(samples):
    return {key: float(value) for key, value in samples.items()}


def test_names_stay_text_and_gaps_stay_gaps(tmp_path, influxd):
    fill(tmp_path, 'УРС 20, a=b "c" 5%', ("нагрузка, %d", 'x="y"', "#z"))
    with JournalWriter(tmp_path) as journal:
        journal.add_event(Event(START, "alarm", 'C:\\new "x"\nnext\\'))
        journal.commit()
    drain(tmp_path, influxd, 'my "db"')
    assert 600 < len(found := as_floats(influxd.samples('my "db"'))) < 800
    assert found == journal_samples(tmp_path)
    assert influxd.query("SELECT text FROM events", 'my "db"')[0]["text"] == 'C:\\new "x" next\\'


def test_it_catches_up_after_the_server_was_killed(bench, influxd):
    bench.use_influxdb(influxd.url)
    with bench.service():
        wait_for(influxd.samples)
        influxd.kill()
        assert "does not answer" in wait_for(lambda: bench.client.status()["influxdb"]["fault"])
        bench.set_counter(42)
        influxd.start()
        wait_for(lambda: not bench.client.status()["influxdb"]["fault"])
    assert influxd.samples() == journal_samples(bench.data_dir)


def test_a_wrong_password_keeps_the_data(tmp_path, make_influxd, monkeypatch):
    fill(tmp_path)
    monkeypatch.setenv("RIGDAQ_INFLUXDB_USER", "lab")
    monkeypatch.setenv("RIGDAQ_INFLUXDB_PASSWORD", "wrong-secret")
    with make_influxd(login=("lab", "right-secret")) as server:
        fault = drain(tmp_path, server).fault
        assert "401" in fault
        assert "secret" not in fault
        monkeypatch.setenv("RIGDAQ_INFLUXDB_PASSWORD", "right-secret")
        assert drain(tmp_path, server).fault is None
        assert as_floats(server.samples()) == journal_samples(tmp_path)


def test_a_body_too_large_is_split(tmp_path, make_influxd):
    fill(tmp_path)
    with make_influxd(most_body_bytes=2000) as server:
        drain(tmp_path, server)
        assert as_floats(server.samples()) == journal_samples(tmp_path)


@pytest.mark.parametrize("rows", [10, 300])
def test_refused_lines_are_counted_and_hold_nothing_up(tmp_path, influxd, rows):
    influxd.query("CREATE DATABASE rigs")
    influxd.request("POST", "/write?db=rigs", f'samples,rig=other a="text" {START}')
    fill(tmp_path, names=("a",), rows=rows)
    refused = journal_samples(tmp_path)
    fill(tmp_path, names=("b",), rows=rows)
    forwarder = drain(tmp_path, influxd)
    assert len(refused) <= forwarder.refused_lines < 1.1 * len(refused)
    assert forwarder.blocks_behind == 0
    assert journal_samples(tmp_path).keys() - influxd.samples().keys() == refused.keys()


def test_the_cursor_belongs_to_one_database(tmp_path, influxd):
    fill(tmp_path)
    drain(tmp_path, influxd)
    influxd.query("DROP MEASUREMENT samples")
    drain(tmp_path, influxd)
    drain(tmp_path, influxd, "second")
    assert influxd.samples() == {}
    assert as_floats(influxd.samples("second")) == journal_samples(tmp_path)


def test_refused_lines_are_set_aside_with_their_reason(tmp_path, influxd):
    influxd.query("CREATE DATABASE rigs")
    influxd.request("POST", "/write?db=rigs", f'samples,rig=other a="text" {START}')
    fill(tmp_path, names=("a",), rows=10)
    drain(tmp_path, influxd)
    lines = (tmp_path / "refused-lines.txt").read_text().splitlines()
    assert all("field type conflict" in line for line in lines[::2])
    assert {int(line.split()[-1]) for line in lines[1::2]} == {key[3] for key in journal_samples(tmp_path)}


def stand_in(answer):
    """For what InfluxDB 1.6 never answers. `answer(lines)` gives a status and headers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, headers = answer(self.rfile.read(int(self.headers["Content-Length"])).split(b"\n"))
            self.send_response(status)
            for name, value in ({"Content-Length": 0} | headers).items():
                self.send_header(name, value)
            self.end_headers()

        def log_message(self, *_):
            pass

    return http_server(Handler)


def test_a_server_that_drops_a_whole_batch_for_one_line_still_gets_every_good_line(tmp_path):
    fill(tmp_path, names=("a",), rows=600)
    stored = set()

    def all_or_nothing(lines):
        if any(line.endswith(b"7") for line in lines):
            return 400, {}
        stored.update(int(line.split()[-1]) for line in lines)
        return 204, {}

    with stand_in(all_or_nothing) as server:
        drain(tmp_path, server)
    assert stored == {key[3] for key in journal_samples(tmp_path) if key[3] % 10 != 7}


class Waits(threading.Event):
    """Notes each wait without waiting, and stops after so many."""

    def __init__(self, count):
        super().__init__()
        self.count, self.seconds = count, []

    def wait(self, timeout=None):
        self.seconds.append(timeout)
        return len(self.seconds) > self.count


@pytest.mark.parametrize(
    ("status", "headers", "waits"),
    [
        (503, {}, [0.25, 0.5, 1, 2, 4, 8, 10, 10]),
        (403, {}, [0.25, 0.5, 1, 2, 4, 8, 10, 10]),
        (429, {"Retry-After": "30"}, [30] * 8),
    ],
)
def test_back_off_keeps_the_data(tmp_path, status, headers, waits):
    fill(tmp_path)
    notes, stopping = [], Waits(8)
    with stand_in(lambda _: (status, headers)) as server:
        forwarder = Forwarder(
            tmp_path, InfluxDb(url=server.url, database="rigs"), lambda *note: notes.append(note)
        )
        forwarder.run(stopping)
    assert (stopping.seconds[1:], forwarder.blocks_behind, [kind for kind, _ in notes]) == (
        waits,
        1,
        ["alarm"],
    )


def test_live_readings_go_out_before_the_backlog(tmp_path):
    def record(first, count):
        for number in range(first, first + count):
            block = Block(
                ("a",), START + 2000 * number + np.arange(2000), np.ones((2000, 1)), np.zeros((2000, 1), "u1")
            )
            journal.add_block(stream, None, block)
        journal.commit()

    def accept(lines):
        order.extend(dict.fromkeys((int(line.split()[-1]) - START) // 2000 for line in lines))
        if len(order) == 10:
            record(30, 1)
        return 204, {}

    order = []
    with JournalWriter(tmp_path) as journal, stand_in(accept) as server:
        stream = journal.register_stream("rig", "x", {"a": Channel(source="x.1")}, 0)
        record(0, 30)
        assert drain(tmp_path, server).blocks_behind == 0
    assert order == [*range(25, 30), *range(5), 30, *range(5, 25)]
