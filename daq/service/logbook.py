"""Events and facts on their way to the journal. Any thread may add one, and none waits for the disk."""

import logging
import queue
from functools import partial

from config.i18n import text_of
from daq.journal import Event, EventKind, JournalWriter, RigTest
from daq.journal.alarms import ACKNOWLEDGED, WARNING_KINDS, Alarms
from daq.service.live import Live
from drivers import Clock

_log = logging.getLogger(__name__)

_RECENT_EVENTS = 2000


class Logbook:
    def __init__(self, journal: JournalWriter, clock: Clock, live: Live) -> None:
        self.live = live
        self._journal, self._clock = journal, clock
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._facts: queue.SimpleQueue[tuple[str, object]] = queue.SimpleQueue()
        seen = journal.fact(ACKNOWLEDGED) or {}
        self.alarms = Alarms(
            journal.latest_events(_RECENT_EVENTS), seen, partial(self.remember, ACKNOWLEDGED)
        )

    def note(self, kind: EventKind, text: str, test: RigTest | None = None, rig: str | None = None) -> None:
        """Add an event. One of a rig also belongs to the test that is running there."""
        if rig and not test:
            test = self.live.tests.get(rig)
        if test:
            event = Event(self._clock.now(), kind, text, test.rig, test.id)
        else:
            event = Event(self._clock.now(), kind, text, rig)
        self._events.put(event)
        self.alarms.take(event)
        _log.log(logging.WARNING if kind in WARNING_KINDS else logging.INFO, text)

    def note_at(self, rig: str, kind: EventKind, text: str) -> None:
        """Add an event of a rig, with the rig's name before its text."""
        self.note(kind, text_of(text).at(rig), rig=rig)

    def remember(self, name: str, value: object) -> None:
        """Keep a fact across restarts. It is saved with the blocks delivered so far, or after them."""
        self._facts.put((name, value))

    def hand_over_facts(self) -> None:
        """For the thread that holds the journal."""
        for _ in range(self._facts.qsize()):
            self._journal.save_fact(*self._facts.get())

    def hand_over_events(self) -> None:
        """For the thread that holds the journal."""
        for _ in range(self._events.qsize()):
            self._journal.add_event(self._events.get())
