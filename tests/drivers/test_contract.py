"""What the service relies on, for every driver."""

from contextlib import contextmanager

import numpy as np
import pytest

from drivers import DRIVERS, Block, InstrumentError, PortError, Quality
from drivers.emulators import serial_wire, tcp_wire
from tests.support.instruments import CASES, driver_of
from tests.support.wires import Spoiled, driver_on, reading

every_driver = pytest.mark.parametrize("name", CASES)


@contextmanager
def started(name, wire):
    case = CASES[name]
    with driver_on(wire, driver_of(name), [case.output], 0.3, **case.settings) as driver:
        driver.identify()
        driver.start()
        yield driver


def test_every_driver_has_a_case():
    assert set(map(driver_of, CASES)) == set(DRIVERS)


@every_driver
@pytest.mark.parametrize(
    "wire", [serial_wire, lambda peer: tcp_wire(peer, "rtu+tcp")], ids=["serial", "gateway"]
)
def test_it_reads_its_value_in_blocks_of_rising_time(name, wire):
    case = CASES[name]
    with started(name, wire(case.peer())) as driver:
        assert reading(driver) == [pytest.approx(case.value)]
        block = Block.join([driver.read() for _ in range(3)])
        driver.ping()
    assert block.names == (case.output,)
    assert case.output in DRIVERS[driver_of(name)].outputs(case.settings)
    assert (block.times.dtype, block.quality.dtype) == (np.int64, np.uint8)
    assert block.values.shape == block.quality.shape == (len(block), 1)
    assert (np.diff(block.times) > 0).all()


@every_driver
def test_silence_is_an_error_and_it_starts_again(name):
    is_dead = [False]
    peer = Spoiled(CASES[name].peer(), lambda _, answer: b"" if is_dead[0] else answer)
    with started(name, serial_wire(peer)) as driver:
        is_dead[0] = True
        with pytest.raises(InstrumentError, match="Check") as failed:
            read_until_it_fails(driver)
        assert failed.value.cause is Quality.NO_ANSWER
        is_dead[0] = False
        driver.start()
        assert reading(driver) == [pytest.approx(CASES[name].value)]


@every_driver
def test_a_lost_port_says_so(name):
    wire = serial_wire(CASES[name].peer())
    with started(name, wire) as driver:
        wire.__exit__()
        with pytest.raises(PortError):
            read_until_it_fails(driver)


@every_driver
def test_it_sets_only_what_its_type_declares(name):
    case, kind = CASES[name], DRIVERS[driver_of(name)]
    with started(name, serial_wire(case.peer())) as driver:
        if case.output in kind.stop_relays:
            driver.write(case.output, 1)
        with pytest.raises(InstrumentError) as failed:
            driver.write("input1" if case.output in kind.stop_relays else case.output, 1)
    assert failed.value.cause is Quality.REFUSED


def read_until_it_fails(driver):
    for _ in range(1000):
        driver.read()
