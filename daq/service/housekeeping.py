"""What a lab left alone for a week needs looked after: old idle data, the disk, calibrations."""

import datetime
import shutil
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from config.i18n import say
from config.lab import Lab
from daq.influx.progress import Progress
from daq.journal import EventKind, Note
from daq.journal.upkeep import JournalUpkeep
from daq.journal.write_ahead import WriteAheadLog
from daq.service.clock_record import CLOCK_FACT, retention_time
from daq.times import utc_day
from drivers import Clock
from drivers.core.clock import SECOND

_LOOK_EVERY_S = 5.0
_PRUNE_PAUSE_S = 0.05
_DAY_S = 86_400
# Long enough to outlast a weekend with nobody in the lab.
_WARN_DAYS = 3.0
# Longer than any block can be held before it joins the record.
_MERGED_AFTER_S = 900
_GROWTH_LOOKS = 120
# Longer than most backups, which hold the write-ahead log too.
_LOG_HELD_S = 60.0


class Housekeeping:
    def __init__(
        self,
        lab: Lab,
        clock: Clock,
        note: Note,
        expired: Callable[[str, datetime.date], list[str]] | None = None,
    ) -> None:
        """`expired` names a rig's calibrations that have run out; by default, those of the lab file."""
        self._lab, self._clock, self._note = lab, clock, note
        self._expired = expired or lab.expired_calibrations
        self._used: deque[tuple[float, int]] = deque(maxlen=_GROWTH_LOOKS)
        self._log = WriteAheadLog(lab.data_dir)
        self.free_bytes: int | None = None
        # By topic. Replaced whole, as other threads read it.
        self.alarms: dict[str, str] = {}

    def run(self, stopping: threading.Event) -> None:
        with JournalUpkeep(self._lab.data_dir) as journal:
            while True:
                # A journal that cannot be written is the recorder's alarm.
                with suppress(sqlite3.OperationalError):
                    self.look(journal)
                    pruning_ends = time.monotonic() + _LOOK_EVERY_S
                    while time.monotonic() < pruning_ends and (self.prune(journal) or self.merge(journal)):
                        if stopping.wait(_PRUNE_PAUSE_S):
                            return
                if stopping.wait(_LOOK_EVERY_S):
                    return

    def look(self, journal: JournalUpkeep) -> None:
        today = utc_day(self._clock.now())
        alarms = {text: text for rig in self._lab.rigs for text in self._expired(rig, today)}
        if low_disk := self._low_disk(journal):
            alarms["disk"] = low_disk
        if self._log.held_for_s() >= _LOG_HELD_S:
            alarms["log"] = say("service.log_held", megabytes=self._log.size() / 1e6)
        for topic in alarms.keys() - self.alarms.keys():
            self._note(EventKind.ALARM, alarms[topic])
        self.alarms = alarms

    def _low_disk(self, journal: JournalUpkeep) -> str | None:
        size, reusable = journal.size_and_free_bytes()
        self.free_bytes = free = shutil.disk_usage(self._lab.data_dir).free + reusable
        self._used.append((time.monotonic(), size - reusable + self._log.excess()))
        (first_at, first), (last_at, last) = self._used[0], self._used[-1]
        per_day = max(last - first, 0) / (last_at - first_at) * _DAY_S if len(self._used) > 12 else 0.0
        # Once raised, the alarm stays until there is clearly room again.
        margin = 1.2 if "disk" in self.alarms else 1.0
        if free >= margin * max(self._lab.general.low_disk_gb * 1e9, _WARN_DAYS * per_day):
            return None
        if per_day:
            return say("service.disk_lasts", free=free / 1e9, days=free / per_day)
        return say("service.disk_low", free=free / 1e9)

    def prune(self, journal: JournalUpkeep) -> int:
        """Some of what is due. Returns how many blocks."""
        days = self._lab.general.keep_idle_days
        if days is None:
            return 0
        keep, now = round(days * _DAY_S * SECOND), self._clock.now()
        # The saved time, since the clock may have made a jump that is not saved yet.
        if record := journal.fact(CLOCK_FACT):
            now = min(now, retention_time(record, keep))
        return journal.prune_idle(now - keep, *self._forwarded(journal))

    def merge(self, journal: JournalUpkeep) -> bool:
        sent_up_to, _ = self._forwarded(journal)
        return journal.merge_blocks(self._clock.now() - _MERGED_AFTER_S * SECOND, sent_up_to)

    def _forwarded(self, journal: JournalUpkeep) -> tuple[int, tuple[int, int]]:
        """The block up to which nothing waits for InfluxDB, and the span in which it refused lines."""
        if self._lab.influxdb is None:
            return journal.last_block_id(), (0, 0)
        progress = Progress(journal, self._lab.influxdb)
        return progress.sent_up_to, progress.refused
