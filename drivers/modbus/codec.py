"""Between an output's registers and its value."""

import math
import struct
import time
from collections.abc import Sequence

from drivers.core.block import Quality
from drivers.modbus.profile import Output, Profile
from drivers.modbus.settings import ModbusSettings

_FORMATS = {
    "bit": "H",
    "u16": "H",
    "i16": "h",
    "u32": "I",
    "i32": "i",
    "f32": "f",
    "u64": "Q",
    "i64": "q",
    "f64": "d",
}
# The order in which to lay out each register's bytes, and that in which to read the whole.
_ORDERS = {"ABCD": (">", ">"), "CDAB": ("<", "<"), "BADC": ("<", ">"), "DCBA": (">", "<")}


class OutputCodec:
    """Converts one output. What every poll would need is worked out once, here."""

    def __init__(self, output: Output, profile: Profile, settings: ModbusSettings) -> None:
        self.output = output
        self.width = len(output.value_addresses)
        usual = "CDAB" if output.low_word_first else getattr(settings, "byte_order", profile.byte_order)
        register_order, value_order = _ORDERS[output.byte_order or usual]
        self._words = struct.Struct(f"{register_order}{self.width}H")
        self._value = struct.Struct(value_order + _FORMATS[output.type])
        self._divisor = 10 ** getattr(settings, "decimals", 0) if output.has_decimals else 1
        self._stale_s = getattr(settings, "stale_s", None) or math.inf
        self._least, self._most = output.plausible or (-math.inf, math.inf)
        self._causes: dict[int, Quality] = {}  # By status word.
        self._stamp = -1
        self._stamped_at = 0.0

    def value(self, registers: Sequence[int]) -> float:
        """The scaled value that the output's own registers hold."""
        output = self.output
        if output.type == "bit":
            return (registers[0] >> (output.bit or 0) & 1) * output.scale + output.offset
        raw: float = self._value.unpack(self._words.pack(*registers))[0]
        return raw * output.scale / self._divisor + output.offset

    def registers(self, value: float) -> list[int] | None:
        """The registers that hold this value; None if the output cannot have it."""
        if not self._least <= value <= self._most:
            return None
        raw = (value - self.output.offset) * self._divisor / self.output.scale
        if self.output.type == "bit":
            return [int(raw != 0)]
        try:
            packed = self._value.pack(raw if self.output.type.startswith("f") else round(raw))
            return list(self._words.unpack(packed))
        except (struct.error, OverflowError, ValueError):
            return None

    def reading(self, registers: Sequence[int], first: int) -> tuple[float, Quality]:
        """The output's value and quality, from a reply whose registers begin at the address `first`."""
        output = self.output
        status = 0 if output.status_address is None else registers[output.status_address - first]
        if status not in self._causes:
            causes = (Quality[fault.cause.upper()] for fault in output.faults if fault.matches(status))
            self._causes[status] = next(causes, Quality.GOOD)
        if cause := self._causes[status]:
            return math.nan, cause
        if output.stamp_address is not None and self._is_stale(registers[output.stamp_address - first]):
            return math.nan, Quality.NOT_READY
        value = self.value(registers[output.address - first : output.address - first + self.width])
        if output.negative_bit is not None and status >> output.negative_bit & 1:
            value = -value
        if not math.isfinite(value):
            return value, Quality.SENSOR_FAULT
        if self._least <= value <= self._most:
            return value, cause  # GOOD by now, and quicker than looking that up.
        return value, Quality.IMPLAUSIBLE

    def _is_stale(self, stamp: int) -> bool:
        now = time.monotonic()
        if stamp != self._stamp:
            self._stamp, self._stamped_at = stamp, now
        return now - self._stamped_at > self._stale_s
