"""Asking an instrument that answers in lines of text."""

import math
import re
from collections.abc import Iterator

from drivers.core.block import Quality
from drivers.core.errors import InstrumentError
from drivers.core.port import Port

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?"

_STRAY_BYTES = bytes([*range(0x21), *range(0x7F, 0x100)])
_LONGEST_LINE = 512


class LineSplitter:
    """Whole lines only. Stray bytes may stand around one, but inside they may have been digits."""

    def __init__(self, starts_mid_line: bool = False) -> None:
        self._rest = b""
        self._is_spoilt = starts_mid_line

    def feed(self, data: bytes) -> Iterator[str]:
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + data)
        for line in lines:
            is_whole, self._is_spoilt = not self._is_spoilt and len(line) <= _LONGEST_LINE, False
            if is_whole and (text := line.strip(_STRAY_BYTES)):
                yield text.decode("ascii", errors="replace")
        if len(self._rest) > _LONGEST_LINE:
            self._rest, self._is_spoilt = b"", True

    @property
    def is_mid_line(self) -> bool:
        return self._is_spoilt or bool(self._rest.strip(_STRAY_BYTES))


def ask(port: Port, query: str, who: str) -> Iterator[str]:
    """The lines that follow a query, without its echo. Raises once the timeout has passed without one taken.

    `who` names the instrument in messages, and tells it from the others on its bus.
    """
    splitter, last = None, None
    for piece in port.request(query.encode(), who):
        # The tail of a line that was under way when we asked may look like a number.
        splitter = splitter or LineSplitter(not query or _ends_mid_line(port.discarded))
        for line in splitter.feed(piece):
            if line != query.strip():
                last = line
                yield line
    if last is not None:
        raise UnexpectedLineError(who, last)
    if splitter and splitter.is_mid_line:
        raise InstrumentError(
            Quality.BAD_REPLY, f"{who} sent a line with no end. Check the baud rate and the cable."
        )
    raise InstrumentError(
        Quality.NO_ANSWER,
        f"No answer from {who} on {port.name}. Check the power, the cable, the address and the baud rate.",
    )


class UnexpectedLineError(InstrumentError):
    def __init__(self, who: str, line: str, remedy: str = "Check the driver and its options.") -> None:
        super().__init__(Quality.BAD_REPLY, f"{who} sent {line[:100]!r}, which we cannot read. {remedy}")
        self.line = line


def _ends_mid_line(data: bytes) -> bool:
    return bool(re.split(rb"[\r\n]", data)[-1].strip(_STRAY_BYTES))


def number(word: str) -> float | None:
    return float(word) if re.fullmatch(NUMBER, word, re.ASCII) and math.isfinite(float(word)) else None
