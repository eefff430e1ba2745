"""The running service: its threads, in the order they start and stop."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any, Self

from config import InputError, require_choice, suggest
from config.i18n import say
from config.lab import Lab
from daq.acquisition.bus import BusReader, Source, make_sources
from daq.campaigns.amend import change_text
from daq.errors import ServiceError
from daq.influx import Forwarder
from daq.influx.health import Health
from daq.journal import JournalWriter, RigTest, overview
from daq.procedures.controls import Controls
from daq.reports.writer import ReportWriter, saved_fit_of
from daq.rigs.base import RigNow
from daq.service.folder_lock import sole_use_of
from daq.service.guard.guard import Guard
from daq.service.housekeeping import Housekeeping
from daq.service.recorder import Recorder
from daq.service.rig_status import RigStatus
from daq.service.sensors import Sensors
from daq.service.webhook import Webhook
from daq.times import utc_day
from drivers import Block, Clock

_log = logging.getLogger(__name__)


class Service:
    """Records from `with` to its end. Leaving saves every reading, then forwards and reports what it can."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        # Set when a thread has died; the owner should then leave.
        self.failure: str | None = None
        # Set when the console's jobs should give up.
        self.leaving = threading.Event()
        self._sources: dict[str, Source] = {}
        self._buses: dict[str, BusReader] = {}  # By instrument.

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(sole_use_of(self.lab.data_dir))
            journal = stack.enter_context(JournalWriter(self.lab.data_dir))
            last_time = journal.last_time()
            self._clock = Clock(after=last_time + 1)
            recorder = self._recorder = Recorder(self.lab, journal, self._clock)
            recorder.note("service_started", f"Recording to {self.lab.data_dir}.")
            recorder.begin(last_time)
            self.sensors = Sensors(self.lab, recorder, self._clock)
            self._webhook = Webhook.from_environment(self.lab, journal)
            readers = list(self._bus_readers())
            guard = self._guard = Guard(self.lab, recorder, self._buses)
            recorder.supervisor.stop_machine = guard.stop
            recorder.supervisor.is_machine_stopped = guard.is_stopped
            controls = {
                name: self._make_controls(name) for name, rig in self.lab.rigs.items() if rig.controls
            }
            recorder.supervisor.controls = controls
            self._rig_status = RigStatus(self.lab, self._clock, recorder, guard, controls)
            self._housekeeping = Housekeeping(self.lab, self._clock, recorder.note, recorder.feeds.expired)
            self._reports = ReportWriter(self.lab, recorder.note)
            self._forwarder = self.lab.influxdb and Forwarder(
                self.lab.data_dir, self.lab.influxdb, recorder.note, Health(self.lab, self.status).send
            )
            followers = self._followers = [
                self._keep_overview,
                *([self._webhook.run] if self._webhook else []),
                self._reports.run,
                self._housekeeping.run,
                *([self._forwarder.run] if self._forwarder else []),
            ]
            # The stack unwinds from the bottom: buses, the last commit, and only then the followers.
            stack.callback(recorder.flush)
            stack.enter_context(self._threads(followers))
            stack.callback(self._commit_the_rest)
            stack.enter_context(self._threads([recorder.run]))
            stack.enter_context(self._threads([reader.run for reader in readers]))
            stack.enter_context(self._threads([guard.run, *(own.run for own in controls.values())]))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        if self.failure:
            raise ServiceError(self.failure)

    def _keep_overview(self, stopping: threading.Event) -> None:
        overview.keep_up(self.lab.data_dir, stopping)

    def _bus_readers(self) -> Iterator[BusReader]:
        for bus in self.lab.buses:
            sources = [s for s in make_sources(self.lab, bus, self._clock) if self.lab.outputs_in_use(s.name)]
            reader = BusReader(sources, self._deliver, self._recorder.note)
            for source in sources:
                self._sources[source.name], self._buses[source.name] = source, reader
                fact, continuity = f"instrument {source.name}", source.continuity
                continuity.known = self._recorder.recall(fact) or {}
                continuity.remember = partial(self._recorder.remember, fact)
                continuity.may_change = partial(self._is_idle, source.name)
            if sources:
                yield reader

    def _make_controls(self, rig: str) -> Controls:
        def write(target: str, value: float) -> None:
            instrument, _, output = target.rpartition(".")
            source = self._sources[instrument]
            self._buses[instrument].ask(source, partial(source.driver.write, output, value))

        recorder, fact = self._recorder, f"making safe {rig}"
        return Controls(
            self.lab.rigs[rig],
            write,
            partial(recorder.good_value, rig),
            bool(recorder.recall(fact)),
            partial(recorder.remember, fact),
            lambda kind, text: recorder.note(kind, f"{rig}: {text}", rig=rig),
        )

    def _deliver(self, instrument: str, block: Block) -> None:
        self._recorder.deliver(instrument, block)
        self._guard.take(instrument, block)

    def _is_idle(self, instrument: str) -> bool:
        """Whether no running test depends on it."""
        rigs = [self.lab.rigs[test.rig] for test in self._recorder.supervisor.running_tests()]
        return all(source.rpartition(".")[0] != instrument for rig in rigs for source in rig.sources)

    def _commit_the_rest(self) -> None:
        self._recorder.finish()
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
        elif job not in self._followers:
            self.failure = text

    def start_test(
        self, rig: str, campaign: str, specimen: str, conditions: Mapping[str, object]
    ) -> dict[str, Any]:
        self.require_rig(rig)
        relay = self._guard.relays.get(rig)
        if relay and (obstacle := self._guard.obstacle(rig) or self._sources[relay.instrument].fault):
            raise InputError(f"The test was not started, as the machine could not run: {obstacle}")
        with self._recorder.changing_tests() as supervisor:
            test = supervisor.start(rig, campaign, specimen, conditions, self._rig_now(rig)).summary()
        warnings = self._recorder.feeds.expired(rig, utc_day(self._clock.now()))
        if relay:
            try:
                self._guard.permit(rig, f"the test of specimen {test['specimen']} was started")
            except (InputError, ServiceError) as error:
                warnings.append(f"{error} Then use `rigdaq permit`.")
            self._recorder.flush()
        return test | {"warnings": warnings}

    def stop_test(
        self, rig: str, outcome: str | None, reason: str, test_id: int | None = None
    ) -> dict[str, Any]:
        self.require_rig(rig)
        with self._recorder.changing_tests() as supervisor:
            return supervisor.stop(rig, outcome, reason, test_id).summary()

    def procedure(self, rig: str, action: str, step: int | None = None) -> dict[str, Any]:
        self.require_rig(rig)
        with self._recorder.changing_tests() as supervisor:
            return supervisor.command(rig, action, step)

    def permit(self, rig: str, reason: str = "") -> dict[str, Any]:
        self.require_rig(rig)
        self._guard.permit(rig, " ".join(reason.split()) or "by hand")
        self._recorder.flush()
        return self._guard.describe(rig)

    def halt(self, rig: str, reason: str = "") -> dict[str, Any]:
        """Stop the machine. Its test, if any, goes on."""
        self.require_rig(rig)
        relay = self._guard.relay(rig)
        relay.stop(" ".join(reason.split()) or "stopped by hand")
        self._recorder.flush()
        relay.wait_until_open()
        return self._guard.describe(rig)

    def tare(self, rig: str, channel: str, clear: bool = False) -> dict[str, Any]:
        self.require_rig(rig)
        return self.sensors.tare(rig, channel, clear)

    def add_note(self, rig: str, operator: str, text: str) -> None:
        self.require_rig(rig)
        if not text.strip():
            raise InputError("The note is empty. Write something first.")
        self._recorder.note(
            "note", " ".join([f"{operator}:" if operator else "", *text.split()]).strip(), rig=rig
        )
        self._recorder.flush()

    def log_change(self, operator: str, action: str, details: Mapping[str, object], rig: str | None) -> None:
        self._recorder.note("change", change_text(operator, action, details), rig=rig or None)
        self._recorder.flush()

    def acknowledge(self, rig: str, up_to_ns: int) -> None:
        """With rig "", the lab's own alarms."""
        if rig:
            self.require_rig(rig)
        self._recorder.alarms.acknowledge(rig, min(up_to_ns, self.now()))

    def now(self) -> int:
        return self._clock.now()

    def running_test(self, rig: str) -> RigTest | None:
        self.require_rig(rig)
        return self._recorder.supervisor.running(rig)

    def zero(self, rig: str, channel: str) -> dict[str, Any]:
        """Have the instrument zero itself. Unlike a tare, this cannot be undone."""
        self.require_rig(rig)
        require_choice(say("what.channel"), channel, self.lab.rigs[rig].channels)
        entry = self.lab.rigs[rig].channels[channel]
        if not self._is_idle(entry.instrument):
            raise InputError(f"A running test depends on {entry.instrument}. Zero it before a test.")
        source = self._sources[entry.instrument]
        self._buses[entry.instrument].ask(source, partial(source.driver.zero, entry.output))
        self.tare(rig, channel, clear=True)
        self._recorder.note("tare", text := f"{rig}: {entry.source} was zeroed in the instrument.", rig=rig)
        return {"text": text}

    def require_rig(self, rig: str) -> None:
        if rig not in self.lab.rigs:
            raise InputError(f'The running service has no rig "{rig}". {suggest(rig, self.lab.rigs)}')

    def _rig_now(self, rig: str) -> RigNow:
        values, limits, counters = {}, {}, {}
        for name, channel in self.lab.rigs[rig].channels.items():
            if (value := self._recorder.good_value(rig, name)) is not None:
                values[name] = value
            driver = self._sources[channel.instrument].driver
            if limit := driver.pulse_limits.get(channel.output):
                limits[name] = limit
            if counter := driver.counters.get(channel.output):
                counters[name] = counter
        return RigNow(
            values,
            limits,
            counters,
            self._recorder.supervisor.stream_rates(rig),
            partial(saved_fit_of, self.lab),
        )

    def status(self) -> dict[str, Any]:
        rigs = self._rig_status.of_all()
        names = ("fault", "blocks_behind", "refused_lines")
        return {
            "lab": self.lab.general.name,
            "simulated": self.lab.general.simulated,
            "time_ns": self._clock.now(),
            "rigs": rigs,
            "instruments": {name: {"fault": source.fault} for name, source in self._sources.items()},
            "journal": {"fault": self._recorder.fault, "free_bytes": self._housekeeping.free_bytes},
            "alarms": list(self._housekeeping.alarms.values()),
            "unacknowledged": self._recorder.alarms.pending(""),
            "webhook": self._webhook and {"fault": self._webhook.fault},
            "influxdb": self._forwarder and {name: getattr(self._forwarder, name) for name in names},
            "reports": {campaign: asdict(state) for campaign, state in self._reports.states.items()},
        }
