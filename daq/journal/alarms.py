"""Alarms stay in view until somebody has acknowledged them, through restarts too."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import TypedDict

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


class LastAcknowledged(TypedDict):
    # It names the alarm. Times do not tell the order, since the clock may have been set back.
    time_ns: int


class Alarms:
    """Any thread may use it."""

    def __init__(
        self,
        earlier: Iterable[Event],
        seen: Mapping[str, LastAcknowledged | int],
        remember: Callable[[object], None],
    ) -> None:
        """`earlier` are in the order of writing. `seen` is what was last given to `remember`.

        It is by rig, or "" for the lab. An older journal has a time, up to which all were acknowledged.
        """
        self._seen, self._remember = dict(seen), remember
        self._lock = threading.Lock()
        self._pending: dict[str, deque[Event]] = {}
        for event in earlier:
            self.take(event)
        for rig, last in seen.items():
            if isinstance(last, int):
                self._drop_through(rig, self._latest_up_to(rig, last))
            else:
                self._drop_through(rig, last["time_ns"])

    def take(self, event: Event) -> None:
        if is_alarm(event):
            with self._lock:
                self._pending.setdefault(event.rig or "", deque(maxlen=_MOST_KEPT)).append(event)

    def pending(self, rig: str) -> list[PendingAlarm]:
        """Those that nobody has acknowledged, oldest first."""
        with self._lock:
            events = list(self._pending.get(rig, ()))
        return [{"time_ns": str(event.time_ns), "text": event.text} for event in events]

    def acknowledge(self, rig: str, up_to_ns: int) -> None:
        """The alarm of this time, or else the last that is not later, and all that were raised before it."""
        with self._lock:
            time_ns = self._latest_up_to(rig, up_to_ns)
            if time_ns is not None:
                self._drop_through(rig, time_ns)
                self._seen = self._seen | {rig: LastAcknowledged(time_ns=time_ns)}
                self._remember(self._seen)

    def _latest_up_to(self, rig: str, up_to_ns: int) -> int | None:
        times = [event.time_ns for event in self._pending.get(rig, ()) if event.time_ns <= up_to_ns]
        if up_to_ns in times:
            return up_to_ns
        return times[-1] if times else None

    def _drop_through(self, rig: str, time_ns: int | None) -> None:
        """Drop the alarm of this time, if there is one, and those before it."""
        events = self._pending.get(rig, deque())
        while any(event.time_ns == time_ns for event in events):
            events.popleft()
