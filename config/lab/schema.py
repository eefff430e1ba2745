"""The tables of a lab file."""

import ipaddress
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from config.folders import DEFAULT_DATA_DIR
from config.i18n import Language, say
from config.lab.rosette import Rosette
from config.settings import Settings as Settings
from config.settings import Text as Text

NETWORK_SCHEMES = ("tcp", "rtu+tcp")


def split_address(address: str) -> tuple[str, int]:
    """Host and port number of "host:port". Raises ValueError for anything else."""
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port is not None and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError(say("lab_file.address"))


def is_loopback(host: str) -> bool:
    """Whether this name or address can be reached from this PC only."""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class General(Settings):
    """The table [lab]."""

    name: Text
    data_dir: Text = DEFAULT_DATA_DIR
    reports_dir: Text | None = None
    language: Language = "en"
    simulated: bool = False
    # Readings outside any test are pruned after so long; never, if this is not set.
    keep_idle_days: float | None = Field(default=None, gt=0)
    low_disk_gb: float = Field(default=2.0, ge=0)


class Console(Settings):
    """The table [console]."""

    listen: str = "127.0.0.1:8750"
    # Further names under which other PCs reach this one.
    hosts: list[Text] = Field(default_factory=list)

    @field_validator("listen")
    @classmethod
    def _has_host_and_port(cls, listen: str) -> str:
        split_address(listen)
        return listen


class InfluxDb(Settings):
    """The table [influxdb]. Its secrets come from the environment."""

    url: str
    database: Text

    @field_validator("url")
    @classmethod
    def _http_without_secrets(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            is_http = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # The host or the port number is malformed.
            is_http = False
        if not is_http:
            raise ValueError(say("lab_file.url"))
        if "@" in parts.netloc or parts.query:
            raise ValueError(say("lab_file.url_with_password"))
        return url.rstrip("/")


class Bus(Settings):
    """A table [buses.NAME]. Serial settings that are left out are those of the first instrument's driver."""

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
                raise ValueError(say("lab_file.port"))
            split_address(address)
        return port


class Instrument(Settings):
    """A table [instruments.NAME]. Each driver extends this with its address and options."""

    driver: str
    bus: str
    rate_hz: float = Field(default=1.0, gt=0, le=50_000)


class Channel(Settings):
    """One channel of a rig, read from the `source` INSTRUMENT.OUTPUT.

    Its value in `unit` is the instrument's reading × `scale` + `offset`, or else as `calibration` says.
    """

    source: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    calibration: str | None = None

    @model_validator(mode="after")
    def _is_scaled_once(self) -> Self:
        if self.calibration is not None and (self.scale, self.offset) != (1, 0):
            raise ValueError(say("lab_file.scaled_twice"))
        return self

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError(say("lab_file.scale_is_zero"))
        return scale

    @property
    def instrument(self) -> str:
        return self.source.rpartition(".")[0]

    @property
    def output(self) -> str:
        return self.source.rpartition(".")[2]


class Limit(Settings):
    """When a channel raises an alarm or stops the machine. `above` and `below` are in the channel's unit."""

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
            raise ValueError(say("lab_file.limits_nothing"))
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError(say("lab_file.limit_always_acts"))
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
            raise ValueError(say("lab_file.has_zero_scale"))
        if not self.min <= self.safe <= self.max:
            raise ValueError(say("lab_file.unsafe_control"))
        return self


class Rig(Settings):
    """A table [rigs.NAME]. Each kind of rig extends this with its own settings."""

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
        sources = [channel.source for channel in self.channels.values()]
        sources += [control.output for control in self.controls.values() if control.output]
        if self.stop_relay:
            sources.append(self.stop_relay)
        return sources

    @property
    def units(self) -> dict[str, str]:
        """The unit of every channel, the rosettes' included."""
        derived = {name: unit for rosette in self.rosettes for name, unit in Rosette.units(rosette).items()}
        return {name: channel.unit for name, channel in self.channels.items()} | derived

    def instrument_of(self, channel: str) -> str:
        """The instrument that a channel is read from. For a rosette's, it is that of the first gauge."""
        if channel not in self.channels:
            channel = self.rosettes[channel.rpartition("_")[0]].gauges[0]
        return self.channels[channel].instrument if channel in self.channels else ""
