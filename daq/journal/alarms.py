"""Alarms stay in view until somebody has acknowledged them, through restarts too."""

import threading
from collections import deque
from collections.abc import Callable, Iterable

from daq.journal import Event

WARNING_KINDS = ("alarm", "instrument_fault", "instrument_notice", "limit_crossed", "machine_stopped", "gap")
ACKNOWLEDGED = "alarms acknowledged"
_MOST_KEPT = 200


def is_alarm(event: Event) -> bool:
    """A machine that is stopped because its test has ended is none."""
    return event.kind in WARNING_KINDS and "Machine stopped: the test ended" not in event.text


class Alarms:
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

    def pending(self, rig: str) -> list[dict[str, str]]:
        """Times are text, since a browser would round nanoseconds."""
        with self._lock:
            events = [event for event in self._events.get(rig, ()) if event.time_ns > self._seen.get(rig, 0)]
        return [{"time_ns": str(event.time_ns), "text": event.text} for event in events]

    def acknowledge(self, rig: str, up_to_ns: int) -> None:
        with self._lock:
            self._seen = self._seen | {rig: max(up_to_ns, self._seen.get(rig, 0))}
            self._remember(self._seen)
