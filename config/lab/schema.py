"""The tables of a lab file."""

import ipaddress
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from config.folders import DEFAULT_DATA_DIR
from config.i18n import Language
from config.lab.rosette import Rosette
from config.settings import Settings as Settings
from config.settings import Text as Text

NETWORK_SCHEMES = ("tcp", "rtu+tcp")


def split_address(address: str) -> tuple[str, int]:
    """Host and port number of "host:port"."""
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port is not None and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError("needs a host and a port number up to 65535, as in 127.0.0.1:5020.")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class General(Settings):
    name: Text
    data_dir: Text = DEFAULT_DATA_DIR
    reports_dir: Text | None = None
    language: Language = "en"
    simulated: bool = False
    # Readings outside any test are pruned after so long; never, if this is not set.
    keep_idle_days: float | None = Field(default=None, gt=0)
    low_disk_gb: float = Field(default=2.0, ge=0)


class Console(Settings):
    listen: str = "127.0.0.1:8750"
    # Further names under which other PCs reach this one.
    hosts: list[Text] = Field(default_factory=list)

    @field_validator("listen")
    @classmethod
    def _has_host_and_port(cls, listen: str) -> str:
        split_address(listen)
        return listen


class InfluxDb(Settings):
    url: str
    database: Text

    @field_validator("url")
    @classmethod
    def _http_without_secrets(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("must look like http://127.0.0.1:8086.")
        if "@" in parts.netloc or parts.query:
            raise ValueError("must hold no password. Set RIGDAQ_INFLUXDB_TOKEN in the environment.")
        return url.rstrip("/")


class Bus(Settings):
    """Serial settings that are left out are those of the first instrument's driver."""

    port: Text
    baud: int | None = Field(default=None, gt=0)
    parity: Literal["N", "E", "O"] | None = None
    stop_bits: Literal[1, 2] | None = None
    timeout_s: float = Field(default=0.5, gt=0, le=30)
    # Extra silence before each request, for devices that are deaf just after answering.
    pause_s: float = Field(default=0.0, ge=0, le=10)

    @field_validator("port")
    @classmethod
    def _known_scheme(cls, port: str) -> str:
        scheme, separator, address = port.partition("://")
        if separator:
            if scheme not in NETWORK_SCHEMES:
                raise ValueError('must look like "/dev/ttyUSB0", "COM3" or "tcp://192.168.0.7:502".')
            split_address(address)
        return port


class Instrument(Settings):
    """Each driver extends this with its address and options."""

    driver: str
    bus: str
    rate_hz: float = Field(default=1.0, gt=0, le=50_000)


class Channel(Settings):
    """The value in `unit` is the instrument's reading × `scale` + `offset`, or else as `calibration` says."""

    source: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    calibration: str | None = None

    @model_validator(mode="after")
    def _is_scaled_once(self) -> Self:
        if self.calibration is not None and (self.scale, self.offset) != (1, 0):
            raise ValueError("has a calibration, which takes the place of scale and offset. Remove those.")
        return self

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("is zero, which would turn every reading into the offset. Give the real factor.")
        return scale

    @property
    def instrument(self) -> str:
        return self.source.rpartition(".")[0]

    @property
    def output(self) -> str:
        return self.source.rpartition(".")[2]


class Limit(Settings):
    """`above` and `below` are in the channel's unit."""

    channel: str
    action: Literal["warn", "stop"]
    above: float | None = None
    below: float | None = None
    # How long the channel must stay beyond them.
    for_s: float = Field(default=0.0, ge=0)
    # How long it may give no good reading.
    silent_s: float | None = Field(default=None, gt=0)
    only_in_test: bool = False

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.above is None and self.below is None and self.silent_s is None:
            raise ValueError("limits nothing. Add above, below or silent_s.")
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError("would always act: it acts above `above` and below `below`. Swap them.")
        return self


class Control(Settings):
    """What sets the channel of the same name. Its values are in that channel's unit."""

    # INSTRUMENT.SETPOINT. It is sent (value − `offset`) / `scale`.
    output: str
    scale: float = 1.0
    offset: float = 0.0
    min: float = 0.0
    max: float
    safe: float

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.scale:
            raise ValueError("has a scale of zero. Give the real factor.")
        if not self.min <= self.safe <= self.max:
            raise ValueError("has its safe value outside min and max. Check all three.")
        return self


class Rig(Settings):
    """Each kind of rig extends this with its own settings."""

    kind: str
    channels: dict[str, Channel] = Field(min_length=1)
    # Test conditions that need not be typed at each start.
    defaults: dict[str, Any] = Field(default_factory=dict)
    # Seconds of a simulated test that pass in one second of the clock.
    time_scale: float = Field(default=1.0, gt=0)
    rosettes: dict[str, Rosette] = Field(default_factory=dict)
    limits: list[Limit] = Field(default_factory=list)
    # INSTRUMENT.RELAY. The machine may run only while it is energised.
    stop_relay: str | None = None
    controls: dict[str, Control] = Field(default_factory=dict)

    @property
    def sources(self) -> list[str]:
        """Every INSTRUMENT.OUTPUT that it reads or writes."""
        written = [*(control.output for control in self.controls.values()), self.stop_relay]
        return [*(channel.source for channel in self.channels.values()), *filter(None, written)]

    @property
    def units(self) -> dict[str, str]:
        """Of every channel, the rosettes' included."""
        derived = {name: unit for rosette in self.rosettes for name, unit in Rosette.units(rosette).items()}
        return {name: channel.unit for name, channel in self.channels.items()} | derived

    def instrument_of(self, channel: str) -> str:
        if channel not in self.channels:
            channel = self.rosettes[channel.rpartition("_")[0]].gauges[0]
        return self.channels[channel].instrument if channel in self.channels else ""
