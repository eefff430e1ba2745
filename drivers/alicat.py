"""Alicat M meters and MC controllers, polled for their ASCII data line."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, field_validator

from config.lab import Instrument, SerialSettings
from drivers.base import Driver, DriverType, InstrumentError
from drivers.block import Block, Quality
from drivers.clock import Clock
from drivers.port import Port

METER_FIELDS = ["pressure", "temperature", "volumetric_flow", "mass_flow"]

# What each status word spoils. Mass flow is computed from the other three, so it goes with them.
_SPOILS: dict[str, tuple[Quality, tuple[str, ...]]] = {
    "MOV": (Quality.OVER_RANGE, ("mass_flow",)),
    "VOV": (Quality.OVER_RANGE, ("volumetric_flow", "mass_flow")),
    "POV": (Quality.OVER_RANGE, ("pressure", "mass_flow")),
    "TOV": (Quality.OVER_RANGE, ("temperature", "mass_flow")),
    "OVR": (Quality.OVER_RANGE, ("total",)),
    "TMF": (Quality.SENSOR_FAULT, ("total",)),
    "ADC": (Quality.SENSOR_FAULT, (*METER_FIELDS, "total")),
    "OPL": (Quality.GOOD, ()),
    "HLD": (Quality.GOOD, ()),
    "EXH": (Quality.GOOD, ()),
    "LCK": (Quality.GOOD, ()),
}
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d{1,2})?")
_MISSING = "--"
_STRAY_BYTES = bytes([*range(0x21), *range(0x7F, 0x100)])
_LONGEST_LINE = 512


class AlicatSettings(Instrument):
    address: str = "A"
    # The numbers of the data line, in order. The line does not say which they are.
    fields: list[str] = Field(default=METER_FIELDS, min_length=1)

    @field_validator("address")
    @classmethod
    def _unit_letter(cls, address: str) -> str:
        if not re.fullmatch("[A-Z]", address):
            raise ValueError('must be the unit\'s Latin capital letter, as in "A".')
        return address

    @field_validator("fields")
    @classmethod
    def _distinct(cls, fields: list[str]) -> list[str]:
        if len(set(fields)) < len(fields):
            raise ValueError("names a field twice. Give each number of the data line its own name.")
        return fields


def parse_line(line: bytes, address: str, fields: Sequence[str]) -> dict[str, tuple[float, Quality]]:
    """Read a whole data line. Stray bytes may stand around it, but inside they may have been digits."""
    text = line.strip(_STRAY_BYTES).decode("ascii", errors="replace")
    if text in ("?", f"{address} ?"):
        raise InstrumentError(Quality.REFUSED, f"Alicat {address} refused the poll. Check its unit letter.")
    words = text.split()
    statuses = []
    while words and words[-1] in _SPOILS:
        statuses.append(words.pop())
    is_value = [word == _MISSING or bool(_NUMBER.fullmatch(word)) for word in words]
    if words[:1] != [address] or is_value != [False, *[True] * len(fields), False]:
        raise InstrumentError(
            Quality.BAD_REPLY,
            f"Alicat {address} sent {text[:100]!r}, not its letter, {len(fields)} numbers and a gas. "
            "Set `fields` to the numbers it sends, and check the baud rate and that it is not streaming.",
        )
    readings = {
        field: (math.nan, Quality.NOT_READY) if word == _MISSING else (float(word), Quality.GOOD)
        for field, word in zip(fields, words[1:-1], strict=True)
    }
    for cause, spoiled in (_SPOILS[status] for status in statuses):
        readings |= {field: (readings[field][0], cause) for field in spoiled if field in readings}
    return readings


class AlicatDriver(Driver):
    def __init__(self, settings: AlicatSettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._settings = settings

    def start(self) -> None:
        """A polled unit needs no preparation."""

    def read(self) -> Block:
        readings = parse_line(self._poll(), self._settings.address, self._settings.fields)
        return Block.single(self.clock.now(), {name: readings[name] for name in self.outputs})

    def _poll(self) -> bytes:
        letter = self._settings.address
        rest = b""
        for piece in self.port.request(f"{letter}\r".encode()):
            *lines, rest = (rest + piece).split(b"\r")
            for line in lines:
                if line.strip(_STRAY_BYTES) not in (b"", letter.encode()):  # Not our own echo.
                    return line
            if len(rest) > _LONGEST_LINE:
                break
        if rest.strip(_STRAY_BYTES):
            raise InstrumentError(
                Quality.BAD_REPLY, f"Alicat {letter} sent a line with no end. Check the baud rate and cable."
            )
        raise InstrumentError(
            Quality.NO_ANSWER,
            f"No answer from Alicat {letter} on {self.port.name}. "
            "Check the power, the cable, the unit letter and the baud rate.",
        )


def _outputs(table: Mapping[str, Any]) -> list[str]:
    fields = table.get("fields")
    return [str(field) for field in fields] if isinstance(fields, list) else METER_FIELDS


ALICAT = DriverType(
    settings=AlicatSettings,
    outputs=_outputs,
    protocol="alicat",
    serial=SerialSettings(19_200),
    create=AlicatDriver,
)
