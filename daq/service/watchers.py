"""Each rig's watcher, and its news on their way to the journal."""

import logging

from config.i18n import Message, say
from config.lab import Lab
from daq.journal import Amendment, EventKind, JournalWriter, RigTest
from daq.journal.records import DOUBTED, WITHDRAWN
from daq.rigs import RIG_KINDS
from daq.rigs.base import HeadStart, Watcher
from daq.service.logbook import Logbook
from daq.status import Motion
from drivers import Block, Clock
from drivers.core.clock import SECOND

_log = logging.getLogger(__name__)

# More than one instrument's readings lag another's.
_DATE_PUT_BACK_NS = 30 * SECOND


def channel_rates(lab: Lab, rig: str) -> dict[str, float]:
    """Readings a second, by channel."""
    return {
        name: lab.instruments[channel.instrument].rate_hz for name, channel in lab.rigs[rig].channels.items()
    }


class Watchers:
    """For the thread that holds the journal."""

    def __init__(self, lab: Lab, journal: JournalWriter, clock: Clock, logbook: Logbook) -> None:
        self._journal, self._clock, self._logbook = journal, clock, logbook
        self._lab = lab
        self._watchers: dict[str, Watcher] = {}
        self._fed_until: dict[str, int] = {}
        # By rig, the doubt that its watcher has put on its last test.
        self._doubts: dict[str, tuple[RigTest, Message]] = {}
        for name, rig in lab.rigs.items():
            last = journal.last_test(name)
            last = last if last and last.kind == rig.kind else None
            self._watchers[name] = RIG_KINDS[rig.kind].watcher(rig, channel_rates(lab, name), last)

    def follow(self, test: RigTest) -> None:
        """This test has begun, goes on after a restart, or has been reopened."""
        watcher = self._watchers[test.rig]
        watcher.follow(test)
        earlier, doubt = self._doubts.pop(test.rig, (None, None))
        if earlier and doubt and earlier.id != test.id and watcher.doubt is None:
            self._journal.add_amendment(
                Amendment(earlier.id, self._clock.now(), WITHDRAWN, "", {"codes": [doubt.key]})
            )
            self._logbook.note(
                EventKind.TEST_AMENDED, say("motion.doubt_withdrawn", specimen=earlier.specimen), earlier
            )
        watcher.doubt = None

    def feed(self, rig: str, block: Block, is_stopped: bool) -> None:
        watcher, time = self._watchers[rig], int(block.times[-1])
        if (
            time < self._fed_until.get(rig, 0) - _DATE_PUT_BACK_NS
        ):  # What it remembers would lie in the future.
            watcher = self._watchers[rig] = type(watcher)(
                watcher.rig, channel_rates(self._lab, rig), watcher.test
            )
        self._fed_until[rig] = time
        try:
            watcher.feed(block, is_stopped)
        except Exception as error:  # The readings must reach the journal all the same.
            _log.debug("The watcher failed", exc_info=True)
            self._logbook.note_at(rig, EventKind.ALARM, say("motion.failed", error=repr(error)))
            self._watchers[rig] = Watcher(watcher.rig, {}, watcher.test)
        while watcher.events:
            self._logbook.note_at(rig, *watcher.events.pop(0))
        if watcher.doubt and watcher.test and rig not in self._doubts:
            test, doubt = watcher.test, watcher.doubt
            self._doubts[rig] = test, doubt
            self._journal.add_amendment(
                Amendment(test.id, self._clock.now(), DOUBTED, "", {"doubt": doubt.to_json()})
            )
            self._logbook.note(EventKind.ALARM, say("test.about", specimen=test.specimen, text=doubt), test)

    def motion(self, rig: str) -> Motion | None:
        return self._watchers[rig].motion(self._clock.now())

    def head_start(self, rig: str) -> HeadStart | None:
        return self._watchers[rig].head_start(self._clock.now())
