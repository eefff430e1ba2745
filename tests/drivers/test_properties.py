"""Seeded noise and splitting, for every parser of the drivers and of the emulators."""

import time
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from config.lab.schema import Bus
from drivers import DRIVERS, Clock, InstrumentError, Port
from drivers.core.crc import Crc16
from drivers.core.lines import LineSplitter
from drivers.devices.gsv2 import Gsv2Parser
from drivers.devices.gsv8_frames import FrameParser
from drivers.devices.propar_frames import BinaryParser
from tests.support.instruments import CASES, POLLED, driver_of
from tests.support.wires import reading

MARKS = np.frombuffer(b"\x01\x02\x03\x04\x10\x11\x2c\x50\x85\x90\xaa\xb0\r\n#:GHSA 0.", np.uint8)
EMULATORS = ["alicat", "bronkhorst", "gsv-2", "gsv-8", "mt-sics", "si30", "wb-mr6c"]
CRC = Crc16(polynomial=0x8005, start=0xFFFF, reflected=True, low_byte_first=True)


class MemoryPort(Port):
    """Each answer comes back in the pieces that `cut` makes of it."""

    def __init__(self, peer, cut, timeout_s):
        super().__init__(Bus(port="memory", timeout_s=timeout_s), 0.0)
        self.peer, self.cut, self.pieces, self.requests = peer, cut, [], []

    def _write(self, data):
        self.requests.append(data)
        self.pieces = self.cut(self.peer.receive(data))

    def _read(self, wait_s):
        if not self.pieces:
            time.sleep(wait_s)
            self.pieces = self.cut(sent) if (sent := self.peer.emit()) else []
        return self.pieces.pop(0) if self.pieces else b""

    _open = _close = _why_not_open = None


def driver_with(name, cut, timeout_s=5.0):
    case, kind = CASES[name], DRIVERS[driver_of(name)]
    settings = kind.settings(driver=name, bus="bus", **case.settings)
    return kind.create(settings, MemoryPort(case.peer(), cut, timeout_s), [case.output], Clock())


def noise(rng, size):
    """Rich in the bytes that frames are made of."""
    return (
        np.where(rng.random(size) < 0.6, rng.choice(MARKS, size), rng.integers(256, size=size))
        .astype(np.uint8)
        .tobytes()
    )


@pytest.mark.parametrize("name", POLLED)
def test_answers_split_at_any_byte(name):
    cuts = [lambda data, at=at: [data[:at], data[at:]] for at in range(1, 60)]
    for cut in [*cuts, lambda data: [bytes([byte]) for byte in data]]:
        driver = driver_with(name, cut)
        driver.identify()
        driver.start()
        assert reading(driver) == [pytest.approx(CASES[name].value)]


@pytest.mark.parametrize("name", CASES)
def test_requests_split_at_any_byte_get_the_same_answer(name):
    driver = driver_with(name, lambda data: [data], 0.1)
    driver.start()
    reading(driver)
    whole, split = CASES[name].peer(), CASES[name].peer()
    for request in driver.port.requests:
        assert b"".join(split.receive(bytes([byte])) for byte in request) == whole.receive(request)


@pytest.mark.parametrize("name", POLLED)
def test_noise_for_an_answer_is_an_error_and_never_a_value(name, rounds):
    rng = np.random.default_rng(0)
    for _ in range(rounds(40, 1000)):
        driver = driver_with(name, lambda _: [noise(rng, rng.integers(1, 300)) for _ in range(3)], 0.005)
        with pytest.raises(InstrumentError):
            driver.read()


@pytest.mark.parametrize("name", CASES)
def test_damaged_answers_raise_nothing_but_instrument_errors(name, rounds):
    rng, good = np.random.default_rng(1), 0

    def damage(data):
        at, lost = rng.integers(len(data) + 1), rng.integers(3)
        return [data[:at] + noise(rng, rng.integers(3)) + data[at + lost :]] if rng.random() < 0.2 else [data]

    for _ in range(rounds(60, 2000) // (1 if name in POLLED else 6)):
        driver = driver_with(name, damage, 0.01)
        with suppress(InstrumentError):
            driver.identify()
            driver.start()
            driver.read()
            good += 1
    assert good


@pytest.mark.parametrize(
    "make_feed",
    [
        lambda: FrameParser().feed,
        lambda: FrameParser(True, CRC).feed,
        lambda: Gsv2Parser().feed,
        lambda: BinaryParser().feed,
        lambda: LineSplitter().feed,
        *(lambda name=name: CASES[name].peer().receive for name in EMULATORS),
    ],
    ids=["gsv-8", "gsv-8 crc", "gsv-2", "propar", "lines", *(f"{name} emulator" for name in EMULATORS)],
)
def test_endless_noise_is_held_in_bounded_memory(make_feed, rounds):
    rng, feed = np.random.default_rng(2), make_feed()
    pieces = [noise(rng, 200) for _ in range(rounds(40, 2000))]
    # Frames that begin and never end.
    pieces += [
        head for start in (b"\x10\x02", b"\xaa\x1f\xb0", b"#", b",") for head in (start, *[b"1" * 500] * 30)
    ]
    list(feed(pieces[0]))
    tracemalloc.start()
    try:
        for piece in pieces:
            list(feed(piece))
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 40_000


def test_gsv2_frames_split_at_any_byte():
    stream = b"".join(bytes([0x2C, 0, 0x2C, 0x2C, number]) for number in range(40, 52))
    for at in range(len(stream)):
        parser = Gsv2Parser()
        assert np.vstack([parser.feed(stream[:at]), parser.feed(stream[at:])]).tobytes() == stream[:-20]


@pytest.mark.parametrize("high_byte", [0x2C, 0x80])
@pytest.mark.parametrize("lost", [1, 2, 3, 4])
def test_a_gsv2_stream_that_loses_bytes_yields_no_wrong_frame(high_byte, lost):
    frames = [bytes([0x2C, 0, high_byte, 0x11, number]) for number in range(100, 130)]
    stream = b"".join(frames)
    for at in range(50, 60):
        parser, spoilt = Gsv2Parser(), stream[:at] + stream[at + lost :]
        found = [frame.tobytes() for byte in spoilt for frame in parser.feed(bytes([byte]))]
        assert (found, parser.is_lost) == (frames[: len(found)], True)
        assert len(found) >= 5
