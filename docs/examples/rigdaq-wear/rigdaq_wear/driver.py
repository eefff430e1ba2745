"""A made-up tribometer. To `READ? STATION` it answers `DISTANCE,DEPTH` in m and µm, or `LID OPEN`."""

from collections.abc import Sequence

from pydantic import Field

from config.i18n import Wordings, say
from drivers import (
    Block,
    Clock,
    Driver,
    DriverType,
    Instrument,
    InstrumentError,
    Port,
    Quality,
    SerialSettings,
    UnexpectedLineError,
    ask,
    number,
)

OUTPUTS = ["distance", "depth"]

MESSAGES: Wordings = {
    "tribometer.name": {"en": "The tribometer", "ru": "Трибометр"},
    "tribometer.lid_open": {
        "en": "The lid of station {station} is open. Close it.",
        "ru": "Крышка поста {station} открыта. Закройте её.",
    },
}


class TribometerSettings(Instrument):
    """Its keys in the lab file, besides those of every instrument."""

    station: int = Field(default=1, ge=1, le=4)


class Tribometer(Driver):
    def __init__(
        self, settings: TribometerSettings, port: Port, outputs: Sequence[str], clock: Clock
    ) -> None:
        super().__init__(port, outputs, clock)
        self._station = settings.station

    def start(self) -> None:
        """It needs no setting up."""

    def read(self) -> Block:
        who = say("tribometer.name")
        line = next(ask(self.port, f"READ? {self._station}\n", who))
        if line == "LID OPEN":
            raise InstrumentError(Quality.NOT_READY, say("tribometer.lid_open", station=self._station))
        first, _, second = line.partition(",")
        distance, depth = number(first), number(second)
        if distance is None or depth is None:
            raise UnexpectedLineError(who, line)
        values = {"distance": distance, "depth": depth}
        return Block.single(self.clock.now(), {name: (values[name], Quality.GOOD) for name in self.outputs})


TRIBOMETER = DriverType(
    settings=TribometerSettings,
    outputs=lambda _table: OUTPUTS,
    protocol="tribometer",
    serial=SerialSettings(9600),
    create=Tribometer,
    messages=MESSAGES,
)
