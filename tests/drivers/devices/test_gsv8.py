import struct

import numpy as np
import pytest

from drivers import Block, InstrumentError, Quality, emulators
from drivers.devices.gsv8_frames import Answer, FrameParser
from drivers.emulators import serial_wire, tcp_wire
from tests.support.bench import RAMP_STEP, Ramp
from tests.support.gsv8 import DONE, FRAME, rows, start_up
from tests.support.wires import driver_on, reading


def frame(*values):
    return bytes([0xAA, 0x0F + len(values), 0xB0]) + struct.pack(f">{len(values)}f", *values) + b"\x85"


def test_known_frames_with_saturation_and_a_garbled_one():
    script = start_up(FRAME + FRAME.replace(b"\xb0", b"\xb1") + FRAME[:7] + FRAME)
    with driver_on(serial_wire(script), "gsv-8", ["ch2", "ch1"], rate_hz=1000) as driver:
        driver.start()
        block = driver.read()
    assert block.values[[0, 3]].tolist() == [[-0.5, 1.0]] * 2
    assert block.quality[:, 0].tolist() == [
        Quality.GOOD,
        Quality.OVER_RANGE,
        Quality.FRAMES_LOST,
        Quality.GOOD,
    ]
    assert np.diff(block.times).tolist() == [1_000_000] * 3


@pytest.mark.parametrize(
    ("stream", "output", "said"), [(FRAME, "ch3", "sends 2 channels"), (b"", "ch1", "no frames")]
)
def test_a_stream_without_our_channel_is_a_fault(stream, output, said):
    with driver_on(serial_wire(start_up(stream)), "gsv-8", [output], timeout_s=0.5, rate_hz=1000) as driver:
        driver.start()
        with pytest.raises(InstrumentError, match=said):
            reading(driver)


@pytest.mark.parametrize("wire", [serial_wire, tcp_wire])
def test_no_frame_is_lost_and_time_follows_the_rate_read_back(wire):
    with driver_on(wire(emulators.Gsv8(Ramp(), most_rate_hz=4000)), "gsv-8", ["ch1"], rate_hz=8000) as driver:
        driver.start()
        block = Block.join([driver.read() for _ in range(10)])
    assert len(block) > 500
    assert set(np.diff(block.values[:, 0])) == {RAMP_STEP}
    assert np.median(np.diff(block.times)) == 250_000
    assert driver.take_notices() == ["It sends 4000 frames a second, not 8000."]


def test_frames_split_at_any_byte_and_full_of_marks():
    tricky = struct.unpack(">2f", bytes.fromhex("AA 11 B0 85 85 AA 50 00"))
    stream = frame(*tricky) * 2 + DONE + frame(*tricky) + FRAME
    for cut in range(len(stream)):
        parser = FrameParser()
        items = parser.feed(stream[:cut]) + parser.feed(stream[cut:])
        assert rows(items) == [list(tricky)] * 3 + [[1.0, -0.5]]
        assert [item for item in items if isinstance(item, Answer)] == [Answer(0, b"")]


def test_a_short_frame_that_ends_on_a_data_byte_85_is_not_a_value():
    steady = struct.unpack(">2f", bytes.fromhex("3F 85 00 00 3F 00 00 00"))
    sound = frame(*steady)
    assert rows(FrameParser().feed(sound * 2 + sound[:7] + sound * 2)) == [list(steady)] * 4


def test_noise_between_frames_costs_no_frame_and_adds_none():
    rng, parser, found = np.random.default_rng(0), FrameParser(), []
    for number in range(500):
        found += rows(parser.feed(rng.bytes(int(rng.integers(30))) + frame(number, -number)))
    assert found == [[number, -number] for number in range(500)]
