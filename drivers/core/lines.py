"""Asking an instrument that answers in lines of text."""

import math
import re
from collections.abc import Iterator

from config.i18n import say
from drivers.core.block import Quality
from drivers.core.errors import InstrumentError
from drivers.core.port import Port

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?"

_STRAY_BYTES = bytes([*range(0x21), *range(0x7F, 0x100)])
_LONGEST_LINE = 512


class LineSplitter:
    """Cuts a stream of bytes into whole lines.

    Stray bytes around a line are dropped. Those inside it are kept, since they may have been digits.
    """

    def __init__(self, starts_mid_line: bool = False) -> None:
        self._rest = b""
        self._is_spoilt = starts_mid_line

    def feed(self, data: bytes) -> Iterator[str]:
        """The lines that these bytes complete, without blank, overlong or partly heard ones."""
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + data)
        for line in lines:
            is_whole = not self._is_spoilt and len(line) <= _LONGEST_LINE
            self._is_spoilt = False
            if is_whole and (text := line.strip(_STRAY_BYTES)):
                yield text.decode("ascii", errors="replace")
        if len(self._rest) > _LONGEST_LINE:
            self._rest = b""
            self._is_spoilt = True

    @property
    def is_mid_line(self) -> bool:
        return self._is_spoilt or bool(self._rest.strip(_STRAY_BYTES))


def ask(port: Port, query: str, who: str) -> Iterator[str]:
    """Send a query, and yield the lines that follow it, without their line ends or the query's echo.

    Stop iterating at the line that you want: the iterator never ends, but raises at the timeout.

    Args:
        port: An open port.
        query: With its line end. If it is empty, nothing is sent and the next whole lines are read.
        who: Names the instrument in messages, and tells it from the others on its bus.

    Raises:
        UnexpectedLineError: Lines came, but the caller took none of them.
        InstrumentError: No whole line came, or the port failed.
    """
    splitter = None
    last = None
    for piece in port.request(query.encode(), who):
        if splitter is None:
            # The tail of a line that was under way when we asked may look like a number.
            splitter = LineSplitter(starts_mid_line=not query or _ends_mid_line(port.discarded))
        for line in splitter.feed(piece):
            if line != query.strip():
                last = line
                yield line
    if last is not None:
        raise UnexpectedLineError(who, last)
    if splitter and splitter.is_mid_line:
        raise InstrumentError(Quality.BAD_REPLY, say("driver.endless_line", who=who))
    raise InstrumentError(Quality.NO_ANSWER, say("driver.no_answer", who=who, port=port.name))


class UnexpectedLineError(InstrumentError):
    """The instrument `who` sent a line that its driver cannot read. `remedy` replaces the usual advice."""

    def __init__(self, who: str, line: str, remedy: str | None = None) -> None:
        if remedy is None:
            remedy = say("driver.check_options")
        message = say("driver.unexpected_line", who=who, line=repr(line[:100]), remedy=remedy)
        super().__init__(Quality.BAD_REPLY, message)
        self.line = line


def _ends_mid_line(data: bytes) -> bool:
    return bool(re.split(rb"[\r\n]", data)[-1].strip(_STRAY_BYTES))


def number(word: str) -> float | None:
    """The value of a plain decimal number; None for any other word, "nan" and "inf" included."""
    return float(word) if re.fullmatch(NUMBER, word, re.ASCII) and math.isfinite(float(word)) else None
