"""Naming a serial port by its USB adapter, whose number stays when /dev/ttyUSB0 or COM3 does not."""

from dataclasses import dataclass

from serial.tools import list_ports

PREFIX = "usb:"


@dataclass(frozen=True)
class ListedPort:
    device: str
    # For the lab file: usb:SERIAL, usb:SERIAL#2 on an adapter with several ports, or else usb:@SOCKET.
    stable_name: str | None
    description: str


def listed_ports() -> list[ListedPort]:
    ports = sorted(list_ports.comports(), key=lambda port: (port.location or "", port.device))
    found = []
    for port in ports:
        twins = [other for other in ports if other.serial_number == port.serial_number]
        # Cheap adapters all carry one number. Ports of one adapter differ only after the colon.
        is_one_adapter = len({(twin.location or "").partition(":")[0] for twin in twins}) == 1
        if port.serial_number and is_one_adapter:
            name = f"{PREFIX}{port.serial_number}" + (f"#{twins.index(port) + 1}" if len(twins) > 1 else "")
        else:
            name = f"{PREFIX}@{port.location}" if port.location else ""
        found.append(ListedPort(port.device, name or None, port.description))
    return found


def device_of(name: str) -> str | None:
    """The system's name of a port, now."""
    if not name.startswith(PREFIX):
        return name
    return next((port.device for port in listed_ports() if port.stable_name == name), None)
