"""A profile file: where a Modbus instrument keeps its readings. docs/instruments.md has the format."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from config.files import read_toml
from config.lab import Settings
from config.mistakes import Mistakes

Function = Literal[1, 2, 3, 4]


class Span(Settings):
    """Addresses that one request may cover. A request across a hole in the map would fail whole."""

    function: Function
    address: int = Field(ge=0, le=0xFFFF)
    count: int = Field(ge=1, le=125)

    def holds(self, function: int, addresses: list[int]) -> bool:
        inside = range(self.address, self.address + self.count)
        return function == self.function and all(address in inside for address in addresses)


class Fault(Settings):
    """The reading is bad when the masked status equals `equals`, or, without that, is not zero."""

    cause: Literal["sensor_fault", "over_range", "under_range", "not_ready"]
    mask: int = 0xFFFF
    equals: int | None = None

    def matches(self, status: int) -> bool:
        return bool(status & self.mask) if self.equals is None else status & self.mask == self.equals


class Output(Settings):
    function: Function
    address: int = Field(ge=0, le=0xFFFF)
    type: Literal["bit", "u16", "i16", "u32", "i32", "f32"]
    low_word_first: bool = False
    scale: float = 1.0
    # The instrument's `decimals` setting places the decimal point.
    has_decimals: bool = False
    status_address: int | None = None
    faults: list[Fault] = Field(default_factory=list)
    negative_bit: int | None = Field(default=None, ge=0, le=15)
    # For a pulse counter: the holding register with its debounce time in milliseconds.
    debounce_address: int | None = None
    # Numbered outputs: `{n}` in the name runs from 1, and addresses advance by `stride`.
    repeat: int = Field(default=1, ge=1)
    stride: int = 0

    @model_validator(mode="after")
    def _status_is_given(self) -> Self:
        if self.status_address is None and (self.faults or self.negative_bit is not None):
            raise ValueError("has faults or a negative_bit, so it needs a status_address.")
        return self

    @property
    def value_addresses(self) -> list[int]:
        return [self.address, self.address + 1] if self.type.endswith("32") else [self.address]

    @property
    def addresses(self) -> list[int]:
        return self.value_addresses + ([] if self.status_address is None else [self.status_address])

    def nth(self, index: int) -> Self:
        moves = {"address": self.stride, "status_address": self.stride, "debounce_address": 1}
        return self.model_copy(
            update={
                key: at + index * by for key, by in moves.items() if (at := getattr(self, key)) is not None
            }
        )


class Profile(Settings):
    description: str
    baud: int
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    # Read in this order.
    spans: list[Span]
    outputs: dict[str, Output]

    def numbered_outputs(self) -> dict[str, Output]:
        return {
            name.replace("{n}", str(index + 1)): output.nth(index)
            for name, output in self.outputs.items()
            for index in range(output.repeat)
        }


def load_profile(path: Path) -> Profile:
    mistakes = Mistakes(path)
    profile = mistakes.validate(Profile, read_toml(path))
    mistakes.raise_if_any()
    assert profile is not None
    for name, output in profile.numbered_outputs().items():
        # Status and value must come in one answer, or a load crossing zero can get the wrong sign.
        if not any(span.holds(output.function, output.addresses) for span in profile.spans):
            mistakes.add(("outputs", name), "no one span holds its value and status. Add or widen a span.")
    mistakes.raise_if_any()
    return profile
