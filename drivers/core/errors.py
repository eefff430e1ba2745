"""Why an instrument gave no reading."""

from drivers.core.block import Quality


class InstrumentError(Exception):
    """No reading could be had. The message names the cause and what to check."""

    def __init__(self, cause: Quality, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class PortError(InstrumentError):
    """The port itself failed, and must be opened again."""

    def __init__(self, message: str) -> None:
        super().__init__(Quality.PORT_LOST, message)
