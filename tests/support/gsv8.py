"""A GSV-8's bytes, written out."""

from drivers.devices.gsv8_frames import Measurements
from tests.support.wires import Script

DONE = bytes.fromhex("AA 50 00 85")
FRAME = bytes.fromhex("AA 11 B0 3F 80 00 00 BF 00 00 00 85")


def rows(items):
    return [row for item in items if isinstance(item, Measurements) for row in item.values.tolist()]


def start_up(stream):
    return Script(
        (bytes.fromhex("AA 90 23 85"), FRAME[5:] + FRAME + DONE),
        (bytes.fromhex("AA 90 8A 85"), bytes.fromhex("AA 54 00 41 20 00 00 85")),
        (bytes.fromhex("AA 94 8B 44 7A 00 00 85"), DONE),
        (bytes.fromhex("AA 90 8A 85"), bytes.fromhex("AA 54 00 44 7A 00 00 85")),
        (bytes.fromhex("AA 90 24 85"), DONE + stream),
    )
