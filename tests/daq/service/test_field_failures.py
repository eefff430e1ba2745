"""Twelve failures that users of other programs have reported. None may give a wrong sample or need a hand."""

import itertools
import struct
import sys
import time

import numpy as np
import pytest
import serial

from drivers import Quality, emulators
from drivers.emulators import ModbusRtu, Peer, serial_wire, tcp_wire
from drivers.emulators.modbus import with_crc
from tests.support.buses import lab_file, only, reading_bus
from tests.support.instruments import CASES, POLLED
from tests.support.tools import wait_for
from tests.support.wires import Registers, Spoiled

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
LINES = ["alicat", "ascii", "mt-sics", "si30", "bronkhorst ascii"]


class Faulty(Peer):
    """While `is_on`, `schedule(request, answer)` gives what is sent instead, as delays and bytes."""

    def __init__(self, peer, schedule):
        self.peer, self.schedule, self.is_on, self.due = peer, schedule, False, []

    def receive(self, data):
        answer = self.peer.receive(data)
        pieces = self.schedule(data, answer) if self.is_on else [(0, answer)]
        self.due = sorted(
            [*self.due, *((time.monotonic() + delay, piece) for delay, piece in pieces)], key=lambda d: d[0]
        )
        return self.emit()

    def emit(self):
        count = sum(at <= time.monotonic() for at, _ in self.due)
        sent, self.due = self.due[:count], self.due[count:]
        return b"".join(piece for _, piece in sent)


def through_fault(tmp_path, name, schedule, is_harmless, times=1, cause=None):
    """Good readings, the fault until it gives a gap (of this cause), and good readings again."""

    def has_gap(blocks):
        return any((block.quality == cause if cause else block.quality).any() for block in blocks)

    peer = Faulty(CASES[name].peer(), schedule)
    with serial_wire(peer) as wire, reading_bus(lab_file(tmp_path, wire.port, only(name))) as readings:
        for _ in range(times):
            readings.wait_for_more()
            blocks, peer.is_on = len(readings.blocks["x"]), True
            if is_harmless:
                readings.wait_for_more()
            else:
                wait_for(lambda blocks=blocks: has_gap(readings.blocks["x"][blocks:]))
            peer.is_on, peer.due = False, []
            readings.wait_for_more()
    assert readings.good() == pytest.approx(CASES[name].value)


@pytest.mark.parametrize("name", POLLED)
def test_1_local_echo_whole_and_in_pieces(tmp_path, name):
    ways = itertools.cycle([0, 3, 1])

    def echo(request, answer):
        cut = next(ways)
        return [(0, request[:cut]), (0.006 * bool(cut), request[cut:] + answer)]

    through_fault(tmp_path, name, echo, True)


@pytest.mark.parametrize("delay_s", [0.2, 0.27, 0.4])
def test_2_a_late_reply_of_the_right_length(tmp_path, delay_s, rounds):
    """The count and the frequency are both two input registers."""
    counter = emulators.WbMcm8(counts=[70_001] * 8, frequencies=[50.0] * 8)

    def once_late(_, answer):
        peer.is_on = False
        return [(delay_s, answer)]

    peer = Faulty(ModbusRtu({1: counter}), once_late)
    path = tmp_path / "lab.toml"
    with serial_wire(peer) as wire:
        text = lab_file(tmp_path, wire.port, only("wb-mcm8")).read_text()
        path.write_text(f'{text}rigs.rig.channels.f.source = "x.frequency1"\n')
        with reading_bus(path) as readings:
            for _ in range(rounds(2, 20)):
                readings.wait_for_more()
                peer.is_on = True
                wait_for(lambda: not peer.is_on and not peer.due)
            readings.wait_for_more()
    block = readings.block()
    assert (set(block.good("count2")[1]), set(block.good("frequency1")[1])) == ({70_001}, {50})
    assert Quality.NO_ANSWER in readings.causes()


def relink(link, wire):
    link.unlink(missing_ok=True)
    link.symlink_to(wire.port)


def test_3_an_adapter_that_comes_back_under_another_name(tmp_path):
    link, ours = tmp_path / "by-id", CASES["wb-mcm8"].peer()
    other = ModbusRtu({1: emulators.WbMcm8(counts=[5] * 8, serial_number=9)})
    with reading_bus(lab_file(tmp_path, link, only("wb-mcm8", serial_number="4265000"))) as readings:
        for line in (ours, other, ours):
            with serial_wire(line) as wire:
                relink(link, wire)
                if line is ours:
                    readings.wait_for_more()
                else:
                    wait_for(lambda: Quality.WRONG_INSTRUMENT in readings.causes())
    assert set(readings.good()) == {70_001}


@pytest.mark.parametrize("name", ["wb-mcm8", "alicat", "gsv-8", "gsv-2"])
def test_4_unplugged_in_the_middle_of_a_frame(tmp_path, name, rounds):
    link, halves = tmp_path / "by-id", []

    def half(_, sent):
        if halves:
            halves.append(sent[: len(sent) // 2 - 1] if len(halves) == 1 else b"")
        return halves[-1] if halves else sent

    with reading_bus(lab_file(tmp_path, link, only(name))) as readings:
        for _ in range(rounds(2, 30)):
            halves.clear()
            with serial_wire(Spoiled(CASES[name].peer(), half)) as wire:
                relink(link, wire)
                readings.wait_for_more(200 if name.startswith("gsv") else 5)
                halves.append(b"")
                wait_for(lambda: len(halves) > 1)
                link.unlink()
    assert readings.good() == pytest.approx(CASES[name].value)
    assert Quality.PORT_LOST in readings.causes()


def profiled(tmp_path, outputs):
    (tmp_path / "meter.toml").write_text(f'description = "meter"\nbaud = 9600\n[outputs]\n{outputs}')
    return {"x": ({"driver": "meter.toml", "address": 1}, "a")}


def test_5_the_wrong_word_order_is_a_gap(tmp_path):
    right = struct.pack(">f", 50.008)
    meter = Registers({0: right[2:] + right[:2]})
    instruments = profiled(tmp_path, 'a = { function = 3, address = 0, type = "f32", plausible = [45, 55] }')
    with (
        serial_wire(ModbusRtu({1: meter})) as wire,
        reading_bus(lab_file(tmp_path, wire.port, instruments)) as readings,
    ):
        wait_for(lambda: "byte order" in " ".join(readings.notes))
        meter.registers = Registers({0: right}).registers
        readings.wait_for_more()
    assert readings.good() == pytest.approx(50.008)
    assert Quality.IMPLAUSIBLE in readings.causes()


def test_6_a_hole_in_the_register_map(tmp_path):
    addresses = {"a": 11174, "b": 11176, "c": 11177}
    outputs = "\n".join(
        f'{name} = {{ function = 3, address = {at}, type = "u16" }}' for name, at in addresses.items()
    )
    with serial_wire(ModbusRtu({1: Registers({11174: b"\0\1", 11176: b"\0\2\0\3"})})) as wire:
        path = lab_file(tmp_path, wire.port, profiled(tmp_path, outputs))
        path.write_text(
            path.read_text() + 'rigs.rig.channels.b.source = "x.b"\nrigs.rig.channels.c.source = "x.c"\n'
        )
        with reading_bus(path) as readings:
            readings.wait_for_more()
    assert readings.block().values[-1].tolist() == [1, 2, 3]
    assert Quality.REFUSED not in readings.causes()


@pytest.mark.parametrize("pause_s", [0.0, 0.08])
def test_7_a_device_that_is_deaf_just_after_answering(tmp_path, pause_s):
    answered_at = [0.0]

    def deaf(_, answer):
        if time.monotonic() - answered_at[0] < 0.04:
            return b""
        answered_at[0] = time.monotonic()
        return answer

    wire = serial_wire(Spoiled(CASES["wb-mcm8"].peer(), deaf))
    with wire, reading_bus(lab_file(tmp_path, wire.port, only("wb-mcm8"), pause_s=pause_s)) as readings:
        readings.wait_for_more()
    assert set(readings.good()) == {70_001}
    assert any("pause_s" in note for note in readings.notes) == (pause_s == 0)


@pytest.mark.parametrize("name", LINES)
def test_8_a_line_cut_inside_a_number(tmp_path, name, rounds):
    def cut(_, answer):
        return [(0, answer[: answer.rfind(b".") + 1 or -6])]

    through_fault(tmp_path, name, cut, False, rounds(1, 10), Quality.BAD_REPLY)


@pytest.mark.parametrize("name", [*LINES, "bronkhorst", "wb-mcm8"])
def test_9_a_trickle_without_end(tmp_path, name):
    trickle = [(n / 50, b"7" * 40) for n in range(5000)]
    through_fault(tmp_path, name, lambda *_: trickle, False, cause=Quality.BAD_REPLY)


def test_10_status_words_singly_and_combined(tmp_path):
    words = ["MOV", "VOV", "POV", "TOV", "ADC", "OPL", "HLD", "EXH", "LCK", "OVR", "TMF"]
    meter = emulators.Alicat(lambda: 1.25, extra=[7.0])
    instruments = only(
        "alicat", fields=["pressure", "temperature", "volumetric_flow", "mass_flow", "total"], rate_hz=500
    )
    with (
        serial_wire(meter) as wire,
        reading_bus(lab_file(tmp_path, wire.port, instruments, timeout_s=5)) as readings,
    ):
        for statuses in [*itertools.combinations(words, 1), *itertools.combinations(words, 2), words, []]:
            meter.statuses, seen = list(statuses), len(readings.blocks.get("x", []))
            wait_for(lambda seen=seen: len(readings.blocks.get("x", [])) > seen + 2)
            assert bool(readings.blocks["x"][-1].quality.any()) == bool(set(statuses) & set(words[:5]))
    assert set(readings.good()) == {1.25}


@pytest.mark.parametrize("name", POLLED)
def test_11_stray_bytes_around_replies(tmp_path, name):
    through_fault(tmp_path, name, lambda _, answer: [(0, b"\x00\xfe" + answer + b"\x00\xff")], True)


@pytest.mark.parametrize(
    ("name", "strangers"),
    [
        ("alicat", b"A   122 = 37\r"),
        ("wb-mcm8", with_crc(b"\x01\x04\x02\x00\x05")),
        ("mt-sics", b"TA A 5.00 g\r\n"),
    ],
)
@pytest.mark.parametrize("ours_follows", [True, False])
def test_12_replies_to_another_program_behind_a_gateway(tmp_path, name, strangers, ours_follows):
    through_fault(
        tmp_path, name, lambda _, answer: [(0, strangers), (0.01, answer * ours_follows)], ours_follows
    )


def test_12_a_local_port_is_held_exclusively(tmp_path):
    with serial_wire(CASES["alicat"].peer()) as wire:
        other = serial.Serial(wire.port, exclusive=True)
        with reading_bus(lab_file(tmp_path, wire.port, only("alicat"))) as readings:
            wait_for(lambda: "another program" in " ".join(readings.notes))
            other.close()
            readings.wait_for_more()
            with pytest.raises(serial.SerialException):
                other.open()


@pytest.mark.parametrize(
    "wire", [serial_wire, lambda line: tcp_wire(line, "rtu+tcp")], ids=["serial", "gateway"]
)
def test_a_dead_neighbour_costs_one_timeout_now_and_then(tmp_path, wire):
    asked = []
    line = CASES["mv110-8a"].peer()
    instruments = only("mv110-8a") | {"dead": ({"driver": "mv110-8a", "address": 2}, "input1")}
    wired = wire(Spoiled(line, lambda request, answer: asked.append(request[0]) or answer))
    with wired, reading_bus(lab_file(tmp_path, wired.port, instruments)) as readings:
        wait_for(lambda: len(readings.blocks.get("dead", [])) == 5)
        assert asked.count(2) == 5
        line.devices[2] = line.devices[1]
        readings.wait_for_more(name="dead")
    waits = np.diff(readings.block("dead").times[:5]) / 1e9
    assert (waits >= [0.1, 0.2, 0.4, 0.8]).all()
    assert len(readings.good()) > 20
