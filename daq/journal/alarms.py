"""Alarms stay in view until somebody has acknowledged them, through restarts too."""

import threading
from collections import deque
from collections.abc import Callable, Iterable

from config.i18n import Message
from daq.journal import Event, EventKind
from daq.journal.texts import OLD_EVENT
from daq.status import PendingAlarm

WARNING_KINDS = (
    EventKind.ALARM,
    EventKind.INSTRUMENT_FAULT,
    EventKind.INSTRUMENT_NOTICE,
    EventKind.LIMIT_CROSSED,
    EventKind.MACHINE_STOPPED,
    EventKind.GAP,
)
# The name of the fact that holds how far they were acknowledged.
ACKNOWLEDGED = "alarms acknowledged"
# The codes of the reasons for which a machine is stopped at a break, and at the end of its test.
BREAK_SEEN, TEST_ENDED = "machine.break_seen", "machine.test_ended"
# An event of format 1 or 2 tells the same only in its text.
_OLD_TEST_ENDED = "Machine stopped: the test ended"
_MOST_KEPT = 200


def is_alarm(event: Event) -> bool:
    """Whether somebody must look at it. A machine that is stopped because its test has ended is no alarm."""
    if event.kind not in WARNING_KINDS:
        return False
    if isinstance(event.text, Message) and event.text.key != OLD_EVENT:
        return not (_holds(event.text, TEST_ENDED) or _holds(event.text, BREAK_SEEN))
    return _OLD_TEST_ENDED not in event.text


def _holds(message: Message, code: str) -> bool:
    nested = (value for value in message.values.values() if isinstance(value, Message))
    return message.key == code or any(_holds(value, code) for value in nested)


class Alarms:
    """Any thread may use it."""

    def __init__(
        self, earlier: Iterable[Event], seen: dict[str, int], remember: Callable[[object], None]
    ) -> None:
        """`seen` has, by rig or "" for the lab, the time up to which they were acknowledged."""
        self._seen, self._remember = seen, remember
        self._lock = threading.Lock()
        self._events: dict[str, deque[Event]] = {}
        for event in earlier:
            self.take(event)

    def take(self, event: Event) -> None:
        if is_alarm(event):
            with self._lock:
                self._events.setdefault(event.rig or "", deque(maxlen=_MOST_KEPT)).append(event)

    def pending(self, rig: str) -> list[PendingAlarm]:
        """Those that nobody has acknowledged, oldest first."""
        with self._lock:
            events = [event for event in self._events.get(rig, ()) if event.time_ns > self._seen.get(rig, 0)]
        return [{"time_ns": str(event.time_ns), "text": event.text} for event in events]

    def acknowledge(self, rig: str, up_to_ns: int) -> None:
        with self._lock:
            self._seen = self._seen | {rig: max(up_to_ns, self._seen.get(rig, 0))}
            self._remember(self._seen)
