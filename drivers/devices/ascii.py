"""Any instrument that answers a query with a line of text, SCPI included."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import Field, field_validator

from config.i18n import say
from config.lab.kinds import SerialSettings
from config.settings import Text
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType, IdentifiedSettings
from drivers.core.lines import NUMBER, ask, number
from drivers.core.port import Port

_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*|\*)\}")
_LINE_ENDS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}
# SCPI sends ±9.9E37 for an overload and 9.91E37 for no value.
_SCPI_INFINITY, _SCPI_NAN = 9.9e37, 9.91e37


def compile_pattern(pattern: str, decimal: str = "point") -> re.Pattern[str]:
    """The regular expression for an instrument's `pattern`.

    `{name}` is a number, `{*}` any one word, a space any spaces, and the rest stands for itself.
    """
    value = NUMBER if decimal == "point" else NUMBER.replace(r"\.", ",")
    parts = []
    for index, part in enumerate(_PLACEHOLDER.split(pattern.strip())):
        if index % 2 == 0:
            parts.append(" +".join(map(re.escape, re.split(" +", part))))
        else:
            # A word neither ends on a number's first characters nor begins with its last.
            parts.append(r"(?>[^\s,;]+)" if part == "*" else f" *(?P<{part}>(?>{value}))")
    return re.compile("".join(parts), re.ASCII)


class AsciiSettings(IdentifiedSettings):
    # Without one, the instrument is taken to send lines by itself.
    query: Text | None = None
    pattern: Text
    line_end: Literal["lf", "cr", "crlf"] = "lf"
    decimal: Literal["point", "comma"] = "point"
    # Commands without an answer, sent whenever it connects.
    setup: list[Text] = Field(default_factory=list)
    # The whole answer to this, such as *IDN?, serves as its serial number.
    identity_query: Text | None = None
    # Numbers that stand for "no value".
    no_value: list[float] = Field(default_factory=list)

    @field_validator("pattern")
    @classmethod
    def _names_its_numbers(cls, pattern: str) -> str:
        names = _names(pattern)
        if not names or len(set(names)) < len(names) or not all(map(str.isidentifier, names)):
            raise ValueError(say("ascii.unnamed_numbers"))
        if "}{" in pattern:
            raise ValueError(say("ascii.adjacent_fields"))
        return pattern


class AsciiDriver(Driver):
    def __init__(self, settings: AsciiSettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._settings = settings
        self._pattern = compile_pattern(settings.pattern, settings.decimal)
        self._end = _LINE_ENDS[settings.line_end]
        # Answers name no sender, so a late one from any instrument on the bus is a danger to all.
        self._who = say("ascii.who")

    def identify(self) -> str | None:
        query = self._settings.identity_query
        if query is None:
            return None
        return next(ask(self.port, query + self._end, self._who))

    def start(self) -> None:
        for command in self._settings.setup:
            self.port.write((command + self._end).encode())

    def read(self) -> Block:
        query = self._settings.query
        lines = ask(self.port, query + self._end if query else "", self._who)
        match = next(filter(None, map(self._pattern.fullmatch, lines)))
        return Block.single(self.clock.now(), {name: self._reading(match[name]) for name in self.outputs})

    def _reading(self, word: str) -> tuple[float, Quality]:
        value = number(word.replace(",", "."))
        if value is None or value == _SCPI_NAN or value in self._settings.no_value:
            return math.nan, Quality.SENSOR_FAULT
        if abs(value) >= _SCPI_INFINITY:
            return math.nan, Quality.OVER_RANGE if value > 0 else Quality.UNDER_RANGE
        return value, Quality.GOOD


def _names(pattern: str) -> list[str]:
    return [name for name in _PLACEHOLDER.findall(pattern) if name != "*"]


def _outputs(table: Mapping[str, Any]) -> list[str]:
    return _names(str(table.get("pattern", "")))


ASCII = DriverType(
    settings=AsciiSettings,
    outputs=_outputs,
    protocol="ascii",
    serial=SerialSettings(9600),
    create=AsciiDriver,
)
