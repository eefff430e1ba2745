"""A profile file: where a Modbus instrument keeps its readings. docs/profiles.md has the format."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from config.files import read_toml
from config.i18n import say
from config.lab.mistakes import Mistakes
from config.settings import Settings

Function = Literal[1, 2, 3, 4]
Address = Annotated[int, Field(ge=0, le=0xFFFF)]
# A is the most significant byte, and the letters stand in the order of the wire.
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]


class Span(Settings):
    """Addresses that one request may cover. A request across a hole in the map would fail whole."""

    function: Function
    address: Address
    count: int = Field(ge=1, le=125)

    def holds(self, function: int, addresses: list[int]) -> bool:
        inside = range(self.address, self.address + self.count)
        return function == self.function and all(address in inside for address in addresses)


class Signature(Span):
    """Registers that hold the model's name as text."""

    models: list[str] = Field(min_length=1)


class Command(Settings):
    """A value to write to a holding register."""

    address: Address
    value: int = Field(ge=0, le=0xFFFF)


class Fault(Settings):
    """The reading is bad when the masked status equals `equals`, or, without that, is not zero."""

    cause: Literal["sensor_fault", "over_range", "under_range", "not_ready"]
    mask: int = 0xFFFF
    equals: int | None = None

    def matches(self, status: int) -> bool:
        return bool(status & self.mask) if self.equals is None else status & self.mask == self.equals


class Output(Settings):
    """Where one value lies, and how to decode it."""

    function: Function
    address: Address
    type: Literal["bit", "u16", "i16", "u32", "i32", "f32", "u64", "i64", "f64"]
    # For type "bit" in a register: which one, from 0.
    bit: int | None = Field(default=None, ge=0, le=15)
    byte_order: ByteOrder | None = None
    low_word_first: bool = False  # The same as byte_order = "CDAB".
    scale: float = 1.0
    offset: float = 0.0
    # The instrument's `decimals` setting places the decimal point.
    has_decimals: bool = False
    # The least and the greatest value it can have. A wrong byte order rarely stays between them.
    plausible: list[float] | None = Field(default=None, min_length=2, max_length=2)
    status_address: Address | None = None
    faults: list[Fault] = Field(default_factory=list)
    negative_bit: int | None = Field(default=None, ge=0, le=15)
    # A register that changes with every new measurement.
    stamp_address: Address | None = None
    is_counter: bool = False
    # For a pulse counter: the holding register with its debounce time in milliseconds.
    debounce_address: Address | None = None
    is_setpoint: bool = False
    # Numbered outputs: `{n}` in the name runs from 1, and addresses advance by `stride`.
    repeat: int = Field(default=1, ge=1, le=1000)
    stride: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        is_bit = self.type == "bit"
        in_register = self.function > 2
        if self.status_address is None and (self.faults or self.negative_bit is not None):
            raise ValueError(say("profile.needs_status"))
        if not in_register and not is_bit:
            raise ValueError(say("profile.must_be_bit"))
        if (self.bit is not None) != (is_bit and in_register):
            raise ValueError(say("profile.needs_bit"))
        if self.scale == 0:
            raise ValueError(say("lab_file.has_zero_scale"))
        if self.repeat > 1 and not self.stride:
            raise ValueError(say("profile.needs_stride"))
        if self.is_setpoint and (self.function not in (1, 3) or self.bit is not None):
            raise ValueError(say("profile.not_writable"))
        return self

    @property
    def value_addresses(self) -> list[int]:
        """The addresses that hold the value itself."""
        count = 1 if self.type == "bit" else int(self.type[1:]) // 16
        return list(range(self.address, self.address + count))

    @property
    def addresses(self) -> list[int]:
        """All that a reading needs: the value's addresses, and those of its status and stamp."""
        others = [at for at in (self.status_address, self.stamp_address) if at is not None]
        return self.value_addresses + others

    def nth(self, index: int) -> Self:
        """One of a repeated output's copies, counted from 0."""
        strides = {
            "address": self.stride,
            "status_address": self.stride,
            "stamp_address": self.stride,
            "debounce_address": 1,
        }
        moved = {}
        for key, stride in strides.items():
            first = getattr(self, key)
            if first is not None:
                moved[key] = first + index * stride
        return self.model_copy(update=moved)


class Profile(Settings):
    """A whole profile file."""

    description: str
    baud: int = Field(gt=0)
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    # "unknown" makes the lab file state it.
    byte_order: Literal[ByteOrder, "unknown"] = "ABCD"
    # Read in this order. An output in no span gets a request of its own.
    spans: list[Span] = Field(default_factory=list)
    outputs: dict[str, Output] = Field(min_length=1)
    signature: Signature | None = None
    serial_number: Output | None = None
    # The output with the seconds since power-up, by which a counter's restart is noticed.
    uptime: str | None = None
    # Where its counters wrap, if not at the end of their type's range; 0 if they never do.
    wraps_at: int | None = Field(default=None, ge=0)
    zero: Command | None = None
    # For writing one register.
    write_function: Literal[6, 16] = 6

    def numbered_outputs(self) -> dict[str, Output]:
        """Every output by its name, with each copy of a repeated one under its own number."""
        return {
            name.replace("{n}", str(index + 1)): output.nth(index)
            for name, output in self.outputs.items()
            for index in range(output.repeat)
        }


def load_profile(path: Path) -> Profile:
    """Read and check a profile file. Raises InputError with its mistakes."""
    mistakes = Mistakes(path)
    profile = mistakes.validate(Profile, read_toml(path))
    mistakes.raise_if_any()
    assert profile is not None
    for name, output in profile.outputs.items():
        if "." in name or (output.repeat > 1) != ("{n}" in name):
            mistakes.add(("outputs", name), say("profile.bad_name"))
    numbered = profile.numbered_outputs()
    for name, output in numbered.items():
        addresses = output.addresses
        is_unbroken = len(set(addresses)) == max(addresses) - min(addresses) + 1
        if max(addresses) > 0xFFFF:
            mistakes.add(("outputs", name), say("profile.beyond_addresses"))
        # Status and value must come in one answer, or a load crossing zero can get the wrong sign.
        elif not is_unbroken and not any(span.holds(output.function, addresses) for span in profile.spans):
            mistakes.add(("outputs", name), say("profile.no_span"))
    mistakes.is_one_of(["uptime"], profile.uptime, numbered, "output")
    mistakes.raise_if_any()
    return profile
