"""Mettler Toledo balances and weigh modules, polled with MT-SICS."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from config.i18n import Message, say
from config.lab.kinds import SerialSettings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType, IdentifiedSettings
from drivers.core.errors import InstrumentError
from drivers.core.lines import NUMBER, ask
from drivers.core.port import Port

OUTPUTS = ["weight", "force", "stable"]

_GRAVITY = 9.80665  # m/s²
_KILOGRAMS = {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_NO_VALUE = {"+": Quality.OVER_RANGE, "-": Quality.UNDER_RANGE, "I": Quality.NOT_READY}
# The codes of our wordings for its error lines.
_ERRORS = {"ES": "mt_sics.unknown_command", "ET": "mt_sics.garbled_command", "EL": "mt_sics.not_now"}


class MtSicsSettings(IdentifiedSettings):
    # The unit on its display. Anyone can change that with a key, so every line is checked against this.
    unit: Literal["mg", "g", "kg", "t", "lb"]


class MtSicsDriver(Driver):
    def __init__(self, settings: MtSicsSettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._unit = settings.unit
        self._who = say("mt_sics.who")

    def identify(self) -> str | None:
        try:
            return self._answer("I4", r'I4 +(?:A +"(.*)"|I)')[1]
        except InstrumentError as error:
            if error.cause is not Quality.REFUSED:
                raise
            return None

    def start(self) -> None:
        """`@` is not sent, as some models drop their tare with it. `SI` ends continuous output too."""

    def read(self) -> Block:
        # Not `S`, which waits for a stillness that a running machine never gives.
        answer = self._answer("SI", rf"S +(?:([SD]) +({NUMBER}) +(\S+)|([-+I]))")
        stability, value, unit, failure = answer.groups()
        if failure:
            return Block.gap(self.clock.now(), self.outputs, _NO_VALUE[failure])
        weight = float(value)
        if unit != self._unit or not math.isfinite(weight):
            raise InstrumentError(
                Quality.BAD_REPLY, say("mt_sics.other_unit", value=value, shown=unit, unit=self._unit)
            )
        force = weight * _KILOGRAMS[unit] * _GRAVITY
        values = {"weight": weight, "force": force, "stable": float(stability == "S")}
        return Block.single(self.clock.now(), {name: (values[name], Quality.GOOD) for name in self.outputs})

    def zero(self, output: str) -> None:
        if self._answer("ZI", r"ZI +([-+SDI])")[1] not in "SD":
            raise InstrumentError(Quality.REFUSED, say("mt_sics.cannot_zero"))

    def _answer(self, command: str, pattern: str) -> re.Match[str]:
        """Send a command, and match its answer. Other lines, such as the print key's, are passed over."""
        lines = ask(self.port, f"{command}\r\n", self._who)
        while True:
            line = next(lines)
            if line in _ERRORS:
                raise InstrumentError(
                    Quality.REFUSED, say("mt_sics.refused", command=command, reason=Message(_ERRORS[line]))
                )
            if match := re.fullmatch(pattern, line, re.ASCII):
                return match


MT_SICS = DriverType(
    settings=MtSicsSettings,
    outputs=lambda _table: OUTPUTS,
    protocol="mt-sics",
    serial=SerialSettings(9600),
    needs_own_bus=True,
    create=MtSicsDriver,
)
