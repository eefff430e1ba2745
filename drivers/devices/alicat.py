"""Alicat M meters and MC controllers, polled for their ASCII data line."""

import math
import re
import string
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, field_validator

from config.i18n import say
from config.lab.kinds import SerialSettings
from config.lab.schema import Instrument
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType
from drivers.core.errors import InstrumentError
from drivers.core.lines import UnexpectedLineError, ask, number
from drivers.core.port import Port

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
_MISSING = "--"
_SETPOINT = "setpoint"

Readings = dict[str, tuple[float, Quality]]


class AlicatSettings(Instrument):
    address: str = "A"
    # The numbers of the data line, in order. The line does not say which they are.
    fields: list[str] = Field(default=METER_FIELDS, min_length=1)

    @field_validator("address")
    @classmethod
    def _unit_letter(cls, address: str) -> str:
        if not re.fullmatch("[A-Z]", address):
            raise ValueError(say("alicat.bad_address"))
        return address

    @field_validator("fields")
    @classmethod
    def _distinct(cls, fields: list[str]) -> list[str]:
        if len(set(fields)) < len(fields):
            raise ValueError(say("alicat.field_twice"))
        return fields


def parse_line(line: bytes, address: str, fields: Sequence[str]) -> Readings:
    """Each field's value and quality, from a line of the unit's letter, numbers, the gas and status words.

    Raises:
        UnexpectedLineError: The line has another form, or is another unit's.
        InstrumentError: The unit refused the command.
    """
    text = line.decode("ascii", errors="replace").strip(" \r\n\0\ufffd")
    if text in ("?", f"{address} ?"):
        raise InstrumentError(Quality.REFUSED, say("alicat.refused", address=address))
    words = text.split()
    statuses = []
    while words and words[-1] in _SPOILS:
        statuses.append(words.pop())
    is_value = [word == _MISSING or number(word) is not None for word in words]
    if words[:1] != [address] or is_value != [False, *[True] * len(fields), False]:
        remedy = say("alicat.expected", count=len(fields))
        raise UnexpectedLineError(f"Alicat {address}", text, remedy)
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
        self._letter = settings.address
        self._fields = settings.fields
        self._who = f"Alicat {settings.address}"

    def start(self) -> None:
        """A polled unit needs no preparation."""

    def ping(self) -> None:
        self._data_line("")

    def read(self) -> Block:
        try:
            readings = self._data_line("")
        except UnexpectedLineError as error:
            if self._is_streamed(error.line):
                self.port.write(f"@@ {self._letter}\r".encode())
                self.add_notice(say("alicat.was_streaming"))
            raise
        return Block.single(self.clock.now(), {name: readings[name] for name in self.outputs})

    def _is_streamed(self, line: str) -> bool:
        try:
            return bool(parse_line(f"{self._letter} {line}".encode(), self._letter, self._fields))
        except InstrumentError:
            return False

    def _data_line(self, command: str) -> Readings:
        """Send a command and read its data line, passing over those of other units or programs."""
        lines = ask(self.port, f"{self._letter}{command}\r", self._who)
        unexpected: UnexpectedLineError | None = None
        while True:
            try:
                line = next(lines)
            except UnexpectedLineError as error:
                raise unexpected or error from None
            try:
                return parse_line(line.encode(), self._letter, self._fields)
            except UnexpectedLineError as error:
                unexpected = error

    def write(self, output: str, value: float) -> None:
        if output != _SETPOINT:
            super().write(output, value)
        taken = self._data_line(f"S{value:.6f}".rstrip("0").rstrip("."))[_SETPOINT][0]
        if not _is_shown_as(value, taken):
            # While it ramps, the data line has the set-point of the moment.
            words = next(ask(self.port, f"{self._letter}LS\r", self._who)).split()
            if len(words) < 3 or not _is_shown_as(value, number(words[2])):
                raise InstrumentError(
                    Quality.REFUSED, say("alicat.setpoint_kept", who=self._who, kept=taken, value=value)
                )

    def zero(self, output: str) -> None:
        if not output.endswith("_flow"):
            super().zero(output)
        self._data_line("$$V")


def _is_shown_as(value: float, shown: float | None) -> bool:
    return shown is not None and math.isclose(value, shown, rel_tol=0.005)


def _outputs(table: Mapping[str, Any]) -> list[str]:
    fields = table.get("fields")
    return [str(field) for field in fields] if isinstance(fields, list) else METER_FIELDS


ALICAT = DriverType(
    settings=AlicatSettings,
    outputs=_outputs,
    protocol="alicat",
    serial=SerialSettings(19_200),
    create=AlicatDriver,
    addresses=string.ascii_uppercase,
    setpoints=(_SETPOINT,),
)
