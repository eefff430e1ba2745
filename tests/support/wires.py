"""A driver on a real wire."""

import struct
from contextlib import contextmanager

from config.lab.schema import Bus
from drivers import DRIVERS, Clock, Quality, emulators, make_port
from drivers.emulators.modbus import ModbusDevice


class Script(emulators.Peer):
    """Answers exactly these requests, in this order."""

    def __init__(self, *steps):
        self.steps, self._heard = list(steps), b""

    def receive(self, data):
        self._heard += data
        if not self.steps or self._heard != self.steps[0][0]:
            return b""
        self._heard = b""
        return self.steps.pop(0)[1]


class Spoiled(emulators.Peer):
    """Passes each answer through `spoil(request, answer)`."""

    def __init__(self, peer, spoil):
        self._peer, self._spoil = peer, spoil

    def receive(self, data):
        return self._spoil(data, self._peer.receive(data))

    def emit(self):
        return self._spoil(b"", sent) if (sent := self._peer.emit()) else b""


@contextmanager
def driver_on(wire, driver, outputs, timeout_s=2.0, **settings):
    kind = DRIVERS[driver] if isinstance(driver, str) else driver
    with wire:
        port = make_port(Bus(port=wire.port, timeout_s=timeout_s), kind.serial)
        port.open()
        try:
            yield kind.create(kind.settings(driver="x", bus="bus", **settings), port, outputs, Clock())
            if isinstance(script := getattr(wire, "_peer", None), Script):
                assert not script.steps, "a request was never made"
        finally:
            port.close()


def reading(driver):
    """The first row: values, with a label in place of each bad one."""
    while not len(block := driver.read()):
        pass
    pairs = zip(block.values[0].tolist(), block.quality[0], strict=True)
    return [Quality(quality).label if quality else value for value, quality in pairs]


class Registers(ModbusDevice):
    write_functions = (6, 16)

    def __init__(self, by_address):
        self.registers = {
            at: word
            for start, data in by_address.items()
            for at, word in enumerate(struct.unpack(f">{len(data) // 2}H", data), start)
        }

    def tables(self):
        return {3: self.registers}

    def store(self, _function, address, value):
        self.registers[address] = value
