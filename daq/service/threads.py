"""The service's threads. One that dies is started again, with an alarm."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from config.i18n import say
from daq.journal import EventKind, Note

_log = logging.getLogger(__name__)

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 10.0
# A job that has run for so long is well again.
_WELL_AFTER_S = 10.0
_MOST_VITAL_FAILURES = 6
_REPEAT_ALARM_AFTER_S = 600.0


@dataclass(frozen=True)
class Job:
    # As the alarm names it.
    name: str
    # Works until the event is set. It is called again after it has raised.
    run: Callable[[threading.Event], None]
    # Whether the service must end if this keeps failing.
    is_vital: bool = False
    # Tidies up before the next try, and is given the alarm's text.
    after_failure: Callable[[str], None] | None = None


class Threads:
    def __init__(self, note: Note, give_up: Callable[[str], None]) -> None:
        """`give_up` is told why a vital job will not be started again."""
        self._note, self._give_up = note, give_up
        # By job: its alarm, and until when that stands.
        self._alarms: dict[str, tuple[str, float]] = {}

    def alarms(self) -> list[str]:
        """Of the jobs that have failed lately. Any thread may ask."""
        return [text for text, until in self._alarms.copy().values() if time.monotonic() < until]

    @contextmanager
    def running(self, jobs: Sequence[Job]) -> Iterator[None]:
        """Each job has a thread until the end of the block, which waits for them all."""
        stopping = threading.Event()
        threads = [threading.Thread(target=self._keep_up, args=[j, stopping], name=j.name) for j in jobs]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()

    def _keep_up(self, job: Job, stopping: threading.Event) -> None:
        failures, pause_s, noted_at = 0, 0.0, -math.inf
        while True:
            began = time.monotonic()
            try:
                job.run(stopping)
                return
            except Exception as error:
                _log.debug("A thread failed", exc_info=True)
                cause = repr(error)
            now = time.monotonic()
            if now - began > _WELL_AFTER_S:
                failures, pause_s = 0, 0.0
            failures += 1
            if job.is_vital and failures >= _MOST_VITAL_FAILURES:
                text = say("service.thread_failed", job=job.name, error=cause)
                self._note(EventKind.ALARM, text)
                self._give_up(text)
                return
            pause_s = min(max(2 * pause_s, _FIRST_PAUSE_S), _LONGEST_PAUSE_S)
            text = say("thread.restarted", job=job.name, error=cause)
            self._alarms[job.name] = text, now + pause_s + _WELL_AFTER_S
            if now - noted_at > _REPEAT_ALARM_AFTER_S:  # A job that fails for days must not flood the events.
                self._note(EventKind.ALARM, text)
                noted_at = now
            if job.after_failure:
                job.after_failure(text)
            if stopping.wait(pause_s):
                return
