"""Which of the journal's blocks one database has. Live data goes first, so that need not be one stretch."""

from config.lab.schema import InfluxDb
from daq.journal import Journal


class Progress:
    def __init__(self, journal: Journal, settings: InfluxDb) -> None:
        self._journal = journal
        # Another server or database starts from the beginning of the journal.
        self.name = f"influxdb {settings.url} {settings.database}"
        saved = journal.fact(self.name) or {}
        # Every block up to this id has been sent, but for the holes: ids after the one, up to the other.
        self.head: int = saved.get("head", journal.cursor(f"{self.name} blocks"))
        self.holes: list[list[int]] = saved.get("holes", [])
        # The first and the last block of which the server refused a line.
        self.refused: tuple[int, int] = tuple(saved.get("refused", (0, 0)))

    @property
    def sent_up_to(self) -> int:
        return self.holes[0][0] if self.holes else self.head

    def behind(self) -> int:
        unsent = max(self._journal.last_block_id() - self.head, 0)
        return unsent + sum(last - after for after, last in self.holes)

    def leave_for_later(self, up_to: int) -> None:
        if self.holes and self.holes[-1][1] == self.head:
            self.holes[-1][1] = up_to
        else:
            self.holes.append([self.head, up_to])
        self.head = up_to

    def fill_first_hole(self, up_to: int) -> None:
        self.holes[0][0] = up_to
        if up_to >= self.holes[0][1]:
            del self.holes[0]

    def mark_refused(self, first: int, last: int) -> None:
        self.refused = (min(first, self.refused[0] or first), max(last, self.refused[1]))

    def save(self) -> None:
        self._journal.keep_fact(self.name, {"head": self.head, "holes": self.holes, "refused": self.refused})
