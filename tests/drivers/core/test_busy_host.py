"""A PC that falls behind must not take its own delay for an instrument's silence."""

import time

import numpy as np
import pytest

from drivers import Block, emulators
from drivers.emulators import serial_wire, tcp_wire
from tests.support.bench import RAMP_STEP, Ramp
from tests.support.wires import driver_on, reading

TIMEOUT_S = 0.5


def pause_after_an_empty_read(port, when=lambda _wait_s: True):
    def read(wait_s):
        if not when(wait_s):
            return type(port).read(port, wait_s)
        del port.read
        time.sleep(2.2 * TIMEOUT_S)
        return b""

    port.read = read


@pytest.mark.parametrize("wire", [serial_wire, tcp_wire])
def test_frames_that_came_during_a_pause_are_kept(wire):
    with driver_on(wire(emulators.Gsv8(Ramp())), "gsv-8", ["ch1"], TIMEOUT_S, rate_hz=1000) as driver:
        driver.start()
        blocks = [driver.read() for _ in range(3)]
        pause_after_an_empty_read(driver.port)
        while sum(map(len, blocks)) < 1500:
            blocks.append(driver.read())
    block = Block.join(blocks)
    assert set(np.diff(block.values[:, 0])) == {RAMP_STEP}
    assert not block.quality.any()


def test_an_answer_that_came_during_a_pause_is_taken():
    wire = tcp_wire(emulators.ModbusTcp({1: emulators.Si30Modbus(1234)}))
    with driver_on(wire, "si30-modbus", ["count"], TIMEOUT_S, address=1, byte_order="ABCD") as driver:
        pause_after_an_empty_read(driver.port, when=lambda wait_s: wait_s > 0)
        assert reading(driver) == [1234]
