"""The running service: its threads, in the order they start and stop."""

import threading
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Self

from config import InputError, require_choice, suggest
from config.i18n import say
from config.lab import Lab
from config.lab.schema import InfluxDb
from daq.campaigns.amend import change_text, stated_reason
from daq.campaigns.wordings import load_added_wordings
from daq.errors import ServiceError
from daq.influx import Forwarder
from daq.influx.health import Health
from daq.journal import EventKind, JournalWriter, RigTest, overview
from daq.reports.writer import ReportWriter, saved_fit_of
from daq.rigs.base import CountFrom, RigNow
from daq.service.bus_jobs import bus_jobs
from daq.service.crash_marks import CrashMarks
from daq.service.folder_lock import sole_use_of
from daq.service.guard.guard import Guard
from daq.service.housekeeping import Housekeeping
from daq.service.instruments import Instruments
from daq.service.live import Live
from daq.service.logbook import Logbook
from daq.service.machines import connect_machines
from daq.service.recorder import Recorder
from daq.service.rig_status import RigStatus
from daq.service.sensors import Sensors
from daq.service.threads import Job, Threads
from daq.service.timekeeping import Timekeeper, starting_clock
from daq.service.watchers import channel_rates
from daq.service.webhook import Webhook
from daq.status import (
    Done,
    GuardStatus,
    InfluxStatus,
    RigTestSummary,
    RunningTest,
    StartedTest,
    Status,
    Tared,
)
from daq.times import utc_day
from drivers import Block


class Service:
    """Records from `with` to its end. Leaving saves every reading, then forwards and reports what it can."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        # Set when the recorder keeps failing; the owner should then leave.
        self.failure: str | None = None
        # Set when the console's jobs should give up.
        self.leaving = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(sole_use_of(self.lab.data_dir))
            self._make_parts(stack.enter_context(JournalWriter(self.lab.data_dir)))
            recorder, running = self._recorder, self._threads.running
            # The stack unwinds from the bottom: buses, the last commit, and only then the followers.
            stack.callback(self._commit_the_followers_events)
            stack.enter_context(running(self._followers))
            stack.callback(self._commit_the_rest)
            stack.enter_context(recorder.committer.in_background())
            committing = Job(say("thread.committer"), recorder.committer.run, is_vital=True)
            stack.enter_context(running([committing]))
            record = partial(recorder.run, each_round=self._timekeeper.look)
            stack.enter_context(running([Job(say("thread.recorder"), record, is_vital=True)]))
            stack.enter_context(running(bus_jobs(self._instruments, recorder.deliver)))
            stack.enter_context(running(self._machine_jobs()))
            # So that the console finds the new streams in the journal.
            recorder.flush()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        if self.failure:
            raise ServiceError(self.failure)

    def _make_parts(self, journal: JournalWriter) -> None:
        """Each part is given those that it needs, so they are made from the bottom up. No thread runs yet."""
        load_added_wordings()
        self._journal = journal
        lab, last_time = self.lab, journal.last_time()
        clock = self._clock = starting_clock(journal)
        logbook = Logbook(journal, clock, Live())
        self._timekeeper = Timekeeper(clock, logbook)
        self._crash_marks = CrashMarks(lab.data_dir, journal, logbook)
        self._crash_marks.check()
        self._threads = Threads(logbook.note, self._give_up)
        self._instruments = Instruments(lab, journal, clock, logbook, self._deliver)
        machines = self._machines = connect_machines(lab, journal.fact, logbook, self._instruments)
        recorder = self._recorder = Recorder(lab, journal, clock, logbook, machines)
        recorder.note(EventKind.SERVICE_STARTED, say("service.started", data_dir=lab.data_dir))
        recorder.begin(last_time)
        self._guard = Guard(lab, recorder, self._instruments.buses, machines)
        self.sensors = Sensors(lab, recorder, clock)
        self._rig_status = RigStatus(lab, clock, recorder, self._guard, machines.controls)

        # The followers read the journal, each through a connection of its own.
        self._housekeeping = Housekeeping(lab, clock, logbook.note, recorder.feeds.expired)
        self._reports = ReportWriter(lab, logbook.note)
        self._followers = [
            Job(say("thread.overview"), partial(overview.keep_up, lab.data_dir)),
            Job(say("thread.reports"), self._reports.run),
            Job(say("thread.housekeeping"), self._housekeeping.run),
        ]
        self._webhook = Webhook.from_environment(lab, journal)
        if self._webhook:
            self._followers.append(Job(say("thread.webhook"), self._webhook.run))
        self._forwarder: Forwarder | None = None
        if lab.influxdb:
            self._make_forwarder(lab.influxdb)
            renew = partial(self._make_forwarder, lab.influxdb)
            self._followers.append(Job(say("thread.forwarder"), self._forward, after_failure=renew))

    def _make_forwarder(self, settings: InfluxDb, fault: str | None = None) -> None:
        """One that has died has closed its client, so each try needs a new one."""
        health = Health(self.lab, self.status)
        forwarder = Forwarder(self.lab.data_dir, settings, self._recorder.note, health.send)
        forwarder.fault = fault
        if self._forwarder:
            forwarder.refused_lines = self._forwarder.refused_lines
        self._forwarder = forwarder

    def _forward(self, stopping: threading.Event) -> None:
        if self._forwarder:
            self._forwarder.run(stopping)

    def _machine_jobs(self) -> list[Job]:
        jobs = [Job(say("thread.guard"), self._guard.run)]
        for rig, controls in self._machines.controls.items():
            jobs.append(Job(say("thread.controls", rig=rig), controls.run))
        return jobs

    def _give_up(self, failure: str) -> None:
        self.failure = failure

    def _deliver(self, instrument: str, block: Block) -> None:
        self._recorder.deliver(instrument, block)
        self._guard.take(instrument, block)

    def _commit_the_rest(self) -> None:
        try:
            self._timekeeper.finish()
            self._recorder.finish()
        except Exception:
            if not self.failure:  # Otherwise it is the error that has ended the service, once more.
                raise
        if self._recorder.fault:
            self.failure = say("journal.lost_at_stop")

    def _commit_the_followers_events(self) -> None:
        if not self.failure:
            self._recorder.flush()

    def start_test(
        self,
        rig: str,
        campaign: str,
        specimen: str,
        conditions: Mapping[str, object],
        count_from: CountFrom | None = None,
    ) -> StartedTest:
        """Start a test, and permit its machine to run. Conditions may be text with units.

        If the machine has run with no test just before, `count_from` says whether those cycles are this
        specimen's. Without it they are not counted, and the test has a doubt.

        Raises:
            InputError: The test cannot start.
            ServiceError: The journal cannot be written.
        """
        self.require_rig(rig)
        relay = self._guard.relays.get(rig)
        obstacle = None
        if relay:
            obstacle = self._guard.obstacle(rig) or self._instruments.sources[relay.instrument].fault
        if obstacle:
            raise InputError(say("test.machine_cannot_run", obstacle=obstacle))
        with self._recorder.changing_tests() as supervisor:
            now = replace(self._rig_now(rig), count_from=count_from)
            test = supervisor.start(rig, campaign, specimen, conditions, now)
            summary = test.summary()
        self._crash_marks.mark(test)
        return self._permitted(summary)

    def reopen(self, test_id: int, reason: str) -> StartedTest:
        """Go on with a test that ended by mistake, and permit its machine to run.

        Raises:
            InputError: It is not its rig's last test, or cannot go on.
            ServiceError: The journal cannot be written.
        """
        reason = stated_reason(reason)
        with self._recorder.changing_tests() as supervisor:
            ended = self._journal.test(test_id)
            self.require_rig(ended.rig)
            test = supervisor.reopen(ended, reason, self._rig_now(ended.rig))
            summary = test.summary()
        self._crash_marks.mark(test)
        return self._permitted(summary)

    def _permitted(self, test: RigTestSummary) -> StartedTest:
        rig = test["rig"]
        warnings = self._recorder.feeds.expired(rig, utc_day(self._clock.now()))
        warnings += [doubt["text"] for doubt in test["doubts"]]
        # It may have ended while its start was being saved.
        if rig in self._guard.relays and self._recorder.supervisor.running(rig):
            try:
                self._guard.permit(rig, say("machine.test_started", specimen=test["specimen"]))
            except (InputError, ServiceError) as error:
                warnings.append(say("machine.permit_later", error=error))
            self._recorder.flush()
        return {**test, "warnings": warnings}

    def stop_test(
        self, rig: str, outcome: str | None, reason: str, test_id: int | None = None
    ) -> RigTestSummary:
        """End the rig's test, and stop its machine. With `test_id`, only if it is that test.

        Raises:
            ServiceError: The test has ended and its machine is stopped, but the journal does not say so yet.
        """
        if rig not in self._recorder.supervisor.stranded:
            self.require_rig(rig)
        with self._recorder.changing_at_once() as supervisor:
            return supervisor.stop(rig, outcome, reason, test_id).summary()

    def procedure(self, rig: str, action: str, step: int | None = None) -> RunningTest:
        """Confirm or skip a step of the rig's procedure, or pause, resume or abort it."""
        self.require_rig(rig)
        # An abort makes the rig safe, which must not wait for the journal.
        changing = self._recorder.changing_at_once if action == "abort" else self._recorder.changing_tests
        with changing() as supervisor:
            return supervisor.command(rig, action, step)

    def permit(self, rig: str, reason: str = "") -> GuardStatus:
        """Close the rig's stop relay, so that its machine can be started."""
        self.require_rig(rig)
        self._guard.permit(rig, " ".join(reason.split()) or say("reason.by_hand"))
        self._recorder.flush()
        return self._guard.describe(rig)

    def halt(self, rig: str, reason: str = "") -> GuardStatus:
        """Stop the machine. Its test, if any, goes on. The recorder's next round saves the stop."""
        self.require_rig(rig)
        relay = self._guard.relay(rig)
        relay.stop(" ".join(reason.split()) or say("ending.by_hand"))
        relay.wait_until_open()
        return self._guard.describe(rig)

    def tare(self, rig: str, channel: str, clear: bool = False) -> Tared:
        self.require_rig(rig)
        return self.sensors.tare(rig, channel, clear)

    def add_note(self, rig: str, operator: str, text: str) -> None:
        self.require_rig(rig)
        if not text.strip():
            raise InputError(say("service.empty_note"))
        words = " ".join(text.split())
        self._recorder.note(EventKind.NOTE, f"{operator}: {words}" if operator else words, rig=rig)
        self._recorder.flush()

    def log_change(self, operator: str, action: str, details: Mapping[str, object], rig: str | None) -> None:
        self._recorder.note(EventKind.CHANGE, change_text(operator, action, details), rig=rig or None)
        if action != "halt":  # Its answer never waits for the journal.
            self._recorder.flush()

    def acknowledge(self, rig: str, up_to_ns: int) -> None:
        """With rig "", the lab's own alarms."""
        if rig:
            self.require_rig(rig)
        self._recorder.alarms.acknowledge(rig, up_to_ns)

    def now(self) -> int:
        return self._clock.now()

    def running_test(self, rig: str) -> RigTest | None:
        self.require_rig(rig)
        return self._recorder.supervisor.running(rig)

    def zero(self, rig: str, channel: str) -> Done:
        """Have the instrument zero itself. Unlike a tare, this cannot be undone."""
        self.require_rig(rig)
        require_choice(say("what.channel"), channel, self.lab.rigs[rig].channels)
        entry = self.lab.rigs[rig].channels[channel]
        if not self._instruments.is_idle(entry.instrument):
            raise InputError(say("channel.zero_in_test", instrument=entry.instrument))
        self._instruments.zero(entry.instrument, entry.output)
        self.tare(rig, channel, clear=True)
        text = say("channel.zeroed", rig=rig, source=entry.source)
        self._recorder.note(EventKind.TARE, text, rig=rig)
        return {"text": text}

    def require_rig(self, rig: str) -> None:
        if rig not in self.lab.rigs:
            raise InputError(say("service.no_such_rig", rig=rig, hint=suggest(rig, self.lab.rigs)))

    def _rig_now(self, rig: str) -> RigNow:
        values, limits, counters = {}, {}, {}
        for name, channel in self.lab.rigs[rig].channels.items():
            if (value := self._recorder.good_value(rig, name)) is not None:
                values[name] = value
            driver = self._instruments.sources[channel.instrument].driver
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
            channel_rates(self.lab, rig),
            self._recorder.watchers.head_start(rig),
        )

    def _alarms(self) -> list[str]:
        alarms = [*self._housekeeping.alarms.values(), *self._threads.alarms()]
        if clock_alarm := self._timekeeper.alarm:
            alarms.append(clock_alarm)
        return alarms

    def status(self) -> Status:
        """Every rig's test, readings and alarms, and the faults of the service's parts."""
        influxdb: InfluxStatus | None = None
        if forwarder := self._forwarder:
            influxdb = {
                "fault": forwarder.fault,
                "blocks_behind": forwarder.blocks_behind,
                "refused_lines": forwarder.refused_lines,
            }
        rigs = self._rig_status.of_all()
        return {
            "lab": self.lab.general.name,
            "simulated": self.lab.general.simulated,
            "time_ns": self._clock.now(),
            "rigs": rigs,
            "instruments": {name: {"fault": one.fault} for name, one in self._instruments.sources.items()},
            "journal": {"fault": self._recorder.fault, "free_bytes": self._housekeeping.free_bytes},
            "alarms": self._alarms(),
            "unacknowledged": self._recorder.alarms.pending(""),
            "webhook": {"fault": self._webhook.fault} if self._webhook else None,
            "influxdb": influxdb,
            "reports": {campaign: state.for_status() for campaign, state in self._reports.states.items()},
        }
