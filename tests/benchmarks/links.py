"""Modbus polling beside a bare pymodbus loop, and forwarding beside InfluxDB's own ceiling."""

import multiprocessing
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from influxdb_client import Point
from pymodbus.client import ModbusTcpClient

from config.lab.schema import Channel, InfluxDb
from daq.acquisition.bus import BusReader, make_sources
from daq.influx import Forwarder
from daq.influx.lines import sample_lines
from daq.journal import JournalWriter
from daq.rigs import labfile
from drivers import Block, Clock, Quality, emulators
from tests.benchmarks.measuring import best
from tests.support.bench import Bench
from tests.support.influxd import Influxd

TURNS, SECONDS = 21, 0.5
_LAB = """[lab]\nname = "Bench"\n[buses.line]\nport = "{}"
[instruments.analog]\ndriver = "mv110-8a"\nbus = "line"\naddress = 16\nrate_hz = 50000
[rigs.r]\nkind = "generic"\nchannels.a = {{ source = "analog.input1" }}\n"""


def serve(ports):
    with emulators.tcp_wire(emulators.ModbusTcp({16: emulators.Mv110()})) as wire:
        ports.put(wire.port)
        threading.Event().wait()


def modbus(folder):
    ports = multiprocessing.Queue()
    (device := multiprocessing.Process(target=serve, args=[ports], daemon=True)).start()
    (folder / "lab.toml").write_text(_LAB.format(port := ports.get()))
    lab = labfile.load(folder / "lab.toml")
    turns = [(our_polls(lab), bare_polls(port)) for _ in range(TURNS)]
    device.kill()
    ours, theirs = np.median(turns, axis=0) / SECONDS
    print(f"Modbus TCP: {ours:.0f} polls a second; bare pymodbus {theirs:.0f}; {ours / theirs:.0%}")


def our_polls(lab):
    flags, stopping = [], threading.Event()
    reader = BusReader(
        make_sources(lab, "line", Clock()), lambda _, block: flags.append(block.quality.item()), print
    )
    threading.Timer(SECONDS, stopping.set).start()
    reader.run(stopping)
    return flags.count(Quality.GOOD)


def bare_polls(port):
    count = 0
    with ModbusTcpClient("127.0.0.1", port=int(port.rpartition(":")[2])) as client:
        until = time.monotonic() + SECONDS
        while time.monotonic() < until:
            count += not client.read_holding_registers(2, count=4, device_id=16).isError()
    return count


def backlog(folder, influxd, rows=500_000):
    names, rng = tuple(f"c{at}" for at in range(8)), np.random.default_rng(0)
    with JournalWriter(folder) as journal:
        stream = journal.register_stream(
            "r", "a", {name: Channel(source=f"a.{name}", scale=2.0) for name in names}, 1
        )
        for times in np.split(time.time_ns() + 200_000 * np.arange(rows), rows // 500):
            journal.add_block(
                stream,
                None,
                Block(names, times, rng.normal(size=(500, 8)).astype("f4"), np.zeros((500, 8), "u1")),
            )
        journal.commit()
        lines = [line for stored in journal.blocks_after(0, rows) for line in sample_lines(stored)]
    bodies, ceiling, ours = [b"\n".join(lines[at : at + 10_000]) for at in range(0, rows, 10_000)], [], []
    for turn in range(3):
        for name in ("ready", "ours"):
            influxd.query(f"CREATE DATABASE {name}{turn}")
        ceiling.append(
            best(
                lambda turn=turn: [
                    influxd.request("POST", f"/write?db=ready{turn}", body) for body in bodies
                ],
                1,
            )
        )
        forwarder, stopped = (
            Forwarder(folder, InfluxDb(url=influxd.url, database=f"ours{turn}"), print),
            threading.Event(),
        )
        stopped.set()
        ours.append(best(lambda forwarder=forwarder, stopped=stopped: forwarder.run(stopped), 1))
        assert influxd.query("SELECT count(c0) FROM samples", f"ours{turn}")[0]["count"] == rows
    fields = dict.fromkeys(names, 0.123456)
    point = best(
        lambda: [
            Point.from_dict({"measurement": "s", "fields": fields, "time": at}).to_line_protocol()
            for at in range(5000)
        ],
        3,
    )
    print(
        f"InfluxDB: {8 * rows / min(ours) / 1e6:.2f} million values a second; "
        f"ready bytes {8 * rows / min(ceiling) / 1e6:.2f}; "
        f"{min(ceiling) / min(ours):.0%}. Point alone encodes {40_000 / point / 1e6:.2f}"
    )


def latency(folder, influxd):
    """The age of the newest reading that a query finds."""
    with Bench(folder) as bench:
        bench.use_influxdb(influxd.url)
        with bench.process(None):
            time.sleep(2)
            ages = []
            for _ in range(400):
                newest = influxd.query("SELECT last(load) FROM samples")[0]["time"]
                ages.append((time.time_ns() - newest) / 1e9)
                time.sleep(0.023)
    print(f"  a reading can be queried after {np.quantile(ages, 0.99):.2f} s (99th percentile)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Influxd(Path(name)) as server:
        modbus(Path(name))
        latency(Path(name), server)
        backlog(Path(name), server)
