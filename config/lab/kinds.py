"""What drivers and kinds of rig tell the loader of the lab file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from config.i18n import Wordings, add_messages
from config.lab.schema import Instrument, Rig
from config.settings import Settings as Settings
from config.settings import Text as Text


@dataclass(frozen=True)
class SerialSettings:
    """An instrument's factory settings for a serial line, used where its bus states none."""

    baud: int
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1


@dataclass(frozen=True, kw_only=True)
class InstrumentType:
    """What the lab file's loader must know about a model of instrument. `drivers.DriverType` extends it.

    Attributes:
        settings: The model of its table [instruments.NAME]: `Instrument`, or a subclass with its own keys.
        outputs: Gives the names that a channel's `source` may use. It is called with the instrument's
            table as the lab file has it, which may hold mistakes, and must not raise.
        protocol: Any name for what it speaks. Only instruments of one protocol may share a bus.
        serial: Its factory settings for a serial line.
        streams: Whether it sends readings unasked. It then needs a bus of its own.
        needs_own_bus: Whether it cannot share a bus although it is polled, as when it has no address.
        setpoints: The outputs that a rig's controls may write.
        stop_relays: The outputs that may serve as a rig's `stop_relay`.
        messages: The wordings of its own errors and notices, by code and then by language. They join the
            catalogue when the type is made, so that `say(code)` finds them. English is required.
    """

    settings: type[Instrument]
    outputs: Callable[[Mapping[str, Any]], list[str]]
    protocol: str
    serial: SerialSettings
    streams: bool = False
    needs_own_bus: bool = False
    setpoints: tuple[str, ...] = ()
    stop_relays: tuple[str, ...] = ()
    messages: Wordings = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        add_messages(self.messages)


@dataclass(frozen=True)
class Role:
    """What a kind of rig expects of the channel that has this role's name.

    Attributes:
        unit: The channel's unit must convert to this one. None accepts any.
        required: Whether a test can start only with this channel. Recording needs no role.
        shape: "signal" for a measured value, "count" for a running count, "switch" for 0 or 1.
            A count or a switch has no zero to set and takes no calibration in the console.
        unless: The name of a channel, or of a setting of the rig, that can stand in for a required one.
    """

    unit: str | None = None
    required: bool = True
    shape: Literal["signal", "count", "switch"] = "signal"
    unless: str | None = None


@dataclass(frozen=True)
class Condition:
    """A number that the technician states when starting a test.

    Attributes:
        meaning: What it is, in English, for the message that asks for it. The console's form and
            other languages use the catalogue's word `field.NAME`, which `RigType.messages` can supply.
        unit: The unit that it is kept in, and that a bare number is taken to have. Empty for a plain number.
        default: Its value, in `unit`, when none is given.
        required: Whether a test is refused when it has neither a value nor a default.
        above: It must be greater than this, in `unit`.
        same_in_campaign: Whether all the tests of a campaign must have the same value.
        below: It must be less than this, in `unit`.
        unless: Conditions of which any one can stand in for a required one.
    """

    meaning: str
    unit: str = ""
    default: float | None = None
    required: bool = True
    above: float = 0.0
    same_in_campaign: bool = False
    below: float = math.inf
    unless: tuple[str, ...] = ()


@dataclass(frozen=True)
class Label:
    """Words that the technician may state when starting a test, such as the material.

    Attributes:
        meaning: What it is, in English. The console's form uses the catalogue's word `field.NAME`.
        choices: The only texts that it may have; any, if there are none. The console shows each
            as the catalogue's word `choice.TEXT`.
    """

    meaning: str
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RigType:
    """What the lab file's loader must know about a kind of rig. `daq.rigs.RigKind` extends it.

    Attributes:
        settings: The model of its table [rigs.NAME]: `Rig`, or a subclass with its own keys.
        roles: The channels that mean something to it, by their names. Its dashboard goes by them: a
            count "cycles" adds panels of the test's cycles, and a required "flow" one of its leak rate.
        conditions: The numbers that a test is started with, by their names.
        labels: The words that a test is started with, by their names.
        messages: The wordings of its own messages, by code and then by language. They join the
            catalogue when the type is made, so that `say(code)` finds them. English is required.
    """

    settings: type[Rig] = Rig
    roles: Mapping[str, Role] = field(default_factory=dict)
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    labels: Mapping[str, Label] = field(default_factory=dict)
    messages: Wordings = field(default_factory=dict)

    def __post_init__(self) -> None:
        add_messages(self.messages)

    def shape_of(self, channel: str) -> str:
        """The shape of the channel's role, or "signal" if it has none."""
        return self.roles.get(channel, Role()).shape

    def missing_channels(self, rig: Rig) -> list[str]:
        """The channels that a test needs and this rig lacks."""
        missing = []
        for name, role in self.roles.items():
            has_stand_in = role.unless and (role.unless in rig.channels or getattr(rig, role.unless, None))
            if role.required and name not in rig.channels and not has_stand_in:
                missing.append(name)
        return missing
