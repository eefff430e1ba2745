"""Naming a serial port by its USB adapter, whose number stays when /dev/ttyUSB0 or COM3 does not."""

from dataclasses import dataclass

from serial.tools import list_ports

PREFIX = "usb:"


@dataclass(frozen=True)
class ListedPort:
    """A serial port that this PC has now."""

    device: str
    # For the lab file: usb:SERIAL, usb:SERIAL#2 on an adapter with several ports, or else usb:@SOCKET.
    stable_name: str | None
    description: str


def listed_ports() -> list[ListedPort]:
    """Every serial port, with a stable name for those on USB."""
    ports = sorted(list_ports.comports(), key=lambda port: (port.location or "", port.device))
    found = []
    for port in ports:
        twins = [other for other in ports if other.serial_number == port.serial_number]
        # Cheap adapters all carry one number. Ports of one adapter differ only after the colon.
        is_one_adapter = len({(twin.location or "").partition(":")[0] for twin in twins}) == 1
        name = None
        if port.serial_number and is_one_adapter:
            name = f"{PREFIX}{port.serial_number}"
            if len(twins) > 1:
                name += f"#{twins.index(port) + 1}"
        elif port.location:
            name = f"{PREFIX}@{port.location}"
        found.append(ListedPort(port.device, name, port.description))
    return found


def device_of(name: str) -> str | None:
    """The system's present name for a port of the lab file; None if its USB adapter is not plugged in."""
    if not name.startswith(PREFIX):
        return name
    return next((port.device for port in listed_ports() if port.stable_name == name), None)
