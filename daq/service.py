"""The running service: its threads, in the order they start and stop."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from config import InputError, suggest
from config.lab import Lab
from daq.acquisition import BusReader, Source, make_sources
from daq.errors import ServiceError
from daq.influx import Forwarder
from daq.journal import JournalWriter
from daq.recorder import Recorder
from daq.reports.writer import ReportWriter
from daq.rigs.base import RigNow
from daq.times import utc_text
from drivers import Clock, Quality
from drivers.clock import SECOND

_log = logging.getLogger(__name__)


@contextmanager
def sole_use_of(data_dir: Path) -> Iterator[None]:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = FileLock(data_dir / "service.lock", timeout=0).acquire()
    except Timeout as error:
        raise InputError(
            f"{data_dir}: rigdaq is already running on this folder. Stop that one first."
        ) from error
    except OSError as error:
        raise InputError(
            f"{data_dir}: cannot be written ({error.strerror}). Set another lab.data_dir."
        ) from error
    with lock:
        yield


class Service:
    """Records from `with` to its end. Leaving saves every reading, then forwards and reports what it can."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        # Set when a thread has died; the owner should then leave.
        self.failure: str | None = None
        self._sources: dict[str, Source] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(sole_use_of(self.lab.data_dir))
            journal = stack.enter_context(JournalWriter(self.lab.data_dir))
            last_time = journal.last_time()
            self._clock = Clock(after=last_time)
            recorder = self._recorder = Recorder(self.lab, journal, self._clock)
            since = f" Nothing was recorded since {utc_text(last_time)}." if last_time else ""
            recorder.note("service_started", f"Recording to {self.lab.data_dir}.{since}")
            if (ahead_s := (last_time - time.time_ns()) // SECOND) > 0:
                recorder.note(
                    "alarm",
                    f"The system clock is {ahead_s} s behind the journal's last reading. "
                    "New readings go on from that one, so their times are ahead. Check the PC's date.",
                )

            self._reports = ReportWriter(self.lab, recorder.note)
            self._forwarder = self.lab.influxdb and Forwarder(
                self.lab.data_dir, self.lab.influxdb, recorder.note
            )
            followers = [self._reports.run, *([self._forwarder.run] if self._forwarder else [])]
            # The stack unwinds from the bottom: buses, the last commit, and only then the followers.
            stack.callback(recorder.flush)
            stack.enter_context(self._threads(followers))
            stack.callback(self._commit_the_rest)
            stack.enter_context(self._threads([recorder.run]))
            stack.enter_context(self._threads([reader.run for reader in self._bus_readers()]))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        if self.failure:
            raise ServiceError(self.failure)

    def _bus_readers(self) -> Iterator[BusReader]:
        for bus in self.lab.buses:
            sources = [s for s in make_sources(self.lab, bus, self._clock) if self.lab.outputs_in_use(s.name)]
            self._sources |= {source.name: source for source in sources}
            if sources:
                yield BusReader(sources, self._recorder.deliver, self._recorder.note)

    def _commit_the_rest(self) -> None:
        self._recorder.note("service_stopped", "Recording stopped.")
        self._recorder.flush()
        if self._recorder.fault:
            self.failure = "The journal could not be written, so the readings waiting in memory are lost."

    @contextmanager
    def _threads(self, jobs: Sequence[Callable[[threading.Event], None]]) -> Iterator[None]:
        stopping = threading.Event()

        def guarded(job: Callable[[threading.Event], None]) -> None:
            try:
                job(stopping)
            except Exception as error:
                _log.debug("A thread failed", exc_info=True)
                self._thread_failed(job, error)

        threads = [threading.Thread(target=guarded, args=[job], name=job.__qualname__) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()

    def _thread_failed(self, job: Callable[[threading.Event], None], error: Exception) -> None:
        text = f"{job.__qualname__} failed: {error!r}. Restart rigdaq."
        self._recorder.note("alarm", text)
        # Forwarding and reports catch up after a restart; recording must not stop for them.
        if self._forwarder and job == self._forwarder.run:
            self._forwarder.fault = text
        elif job != self._reports.run:
            self.failure = text

    def start_test(
        self, rig: str, campaign: str, specimen: str, conditions: Mapping[str, object]
    ) -> dict[str, Any]:
        self._require_rig(rig)
        with self._recorder.changing_tests() as supervisor:
            return supervisor.start(rig, campaign, specimen, conditions, self._rig_now(rig)).summary()

    def stop_test(self, rig: str, outcome: str | None, reason: str) -> dict[str, Any]:
        self._require_rig(rig)
        with self._recorder.changing_tests() as supervisor:
            return supervisor.stop(rig, outcome, reason).summary()

    def _require_rig(self, rig: str) -> None:
        if rig not in self.lab.rigs:
            raise InputError(f'The running service has no rig "{rig}". {suggest(rig, self.lab.rigs)}')

    def _rig_now(self, rig: str) -> RigNow:
        values, limits = {}, {}
        for name, channel in self.lab.rigs[rig].channels.items():
            if (reading := self._recorder.latest.get((rig, name))) and reading.quality is Quality.GOOD:
                values[name] = reading.value
            if limit := self._sources[channel.instrument].driver.pulse_limits.get(channel.output):
                limits[name] = limit
        return RigNow(values, limits)

    def status(self) -> dict[str, Any]:
        with self._recorder.lock:
            rigs = {
                name: {
                    "kind": rig.kind,
                    "test": self._recorder.supervisor.describe(name),
                    "channels": {channel: self._channel_status(name, channel) for channel in rig.channels},
                }
                for name, rig in self.lab.rigs.items()
            }
        names = ("fault", "blocks_behind", "refused_lines")
        return {
            "lab": self.lab.general.name,
            "simulated": self.lab.general.simulated,
            "time_ns": self._clock.now(),
            "rigs": rigs,
            "instruments": {name: {"fault": source.fault} for name, source in self._sources.items()},
            "journal": {"fault": self._recorder.fault},
            "influxdb": self._forwarder and {name: getattr(self._forwarder, name) for name in names},
            "reports": {campaign: asdict(state) for campaign, state in self._reports.states.items()},
        }

    def _channel_status(self, rig: str, channel: str) -> dict[str, Any]:
        reading = self._recorder.latest.get((rig, channel))
        return {
            "value": reading.value if reading and reading.quality is Quality.GOOD else None,
            "unit": self.lab.rigs[rig].channels[channel].unit,
            "quality": reading.quality.label if reading else Quality.NOT_READY.label,
            "time_ns": reading.time if reading else None,
        }
