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
    baud: int
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1


@dataclass(frozen=True, kw_only=True)
class InstrumentType:
    settings: type[Instrument]
    # Given an instrument's table from the lab file, which may have mistakes: the names it can be read by.
    outputs: Callable[[Mapping[str, Any]], list[str]]
    protocol: str
    serial: SerialSettings
    streams: bool = False
    needs_own_bus: bool = False
    # Outputs that can be written.
    setpoints: tuple[str, ...] = ()
    stop_relays: tuple[str, ...] = ()
    # The wordings of its own messages, by code and language.
    messages: Wordings = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        add_messages(self.messages)


@dataclass(frozen=True)
class Role:
    """What a kind of rig does with the channel of this name."""

    unit: str | None = None  # The channel's unit must convert to this one.
    required: bool = True  # For starting a test; recording needs no role.
    shape: Literal["signal", "count", "switch"] = "signal"
    # A channel or a setting that can stand in for it.
    unless: str | None = None


@dataclass(frozen=True)
class Condition:
    """Something the technician states when starting a test."""

    meaning: str
    unit: str = ""
    default: float | None = None
    required: bool = True
    above: float = 0.0
    same_in_campaign: bool = False
    below: float = math.inf
    # Conditions of which any one can stand in for it.
    unless: tuple[str, ...] = ()


@dataclass(frozen=True)
class Label:
    """Something the technician states in words when starting a test."""

    meaning: str
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RigType:
    settings: type[Rig] = Rig
    roles: Mapping[str, Role] = field(default_factory=dict)
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    labels: Mapping[str, Label] = field(default_factory=dict)
    # The wordings of its own messages, by code and language.
    messages: Wordings = field(default_factory=dict)

    def __post_init__(self) -> None:
        add_messages(self.messages)

    def shape_of(self, channel: str) -> str:
        return self.roles.get(channel, Role()).shape

    def missing_channels(self, rig: Rig) -> list[str]:
        """Those that a test needs."""
        return [
            name
            for name, role in self.roles.items()
            if role.required and name not in rig.channels
            if role.unless not in rig.channels and not getattr(rig, role.unless or "", None)
        ]
