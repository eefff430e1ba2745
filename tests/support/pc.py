"""A PC's two clocks, on virtual time."""

from drivers.core.clock import SECOND

EPOCH = 1_800_000_000 * SECOND


class Pc:
    """`ticks` is the true time since EPOCH, and `error` is by how much its date is wrong."""

    def __init__(self):
        self.ticks = self.error = self.booted_at = 0

    def system(self):
        return EPOCH + self.ticks + self.error

    def steady(self):
        return self.ticks - self.booted_at
