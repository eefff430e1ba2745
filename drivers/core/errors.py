"""Why an instrument gave no reading."""

from drivers.core.block import Quality


class InstrumentError(Exception):
    """No reading could be had, or a command failed. The service records a gap, and tries again.

    Args:
        cause: The quality to give that gap.
        message: What went wrong and what to check. Make it with `say`, so that it can be translated.
    """

    def __init__(self, cause: Quality, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class PortError(InstrumentError):
    """The port itself failed, and must be opened again."""

    def __init__(self, message: str) -> None:
        super().__init__(Quality.PORT_LOST, message)
