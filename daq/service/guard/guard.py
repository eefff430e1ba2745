"""Every rig's limits and stop relay. Limits are judged in the buses' threads, so no disk can delay a stop."""

import threading
from collections.abc import Mapping
from functools import partial

from config import InputError
from config.i18n import say
from config.lab import Lab
from daq.acquisition.bus import BusReader
from daq.journal import EventKind, Stream
from daq.journal.alarms import BREAK_SEEN
from daq.rigs import RIG_KINDS
from daq.rigs.base import TRIPPED
from daq.service.guard.limits import LimitWatch
from daq.service.guard.relay import StopRelay
from daq.service.machines import Machines, stop_relays
from daq.service.recorder import Recorder
from daq.status import GuardStatus
from drivers import Block

_LOOK_EVERY_S = 0.05


class Guard:
    def __init__(
        self, lab: Lab, recorder: Recorder, buses: Mapping[str, BusReader], machines: Machines | None = None
    ) -> None:
        """`buses` are by instrument, and not yet running. Without `machines` it makes the relays itself."""
        self._feeds, self._logbook = recorder.feeds, recorder.logbook
        self._machines = machines or Machines(stop_relays(lab, recorder.recall, recorder.logbook, buses), {})
        self.relays = self._machines.relays
        self._lock = threading.Lock()
        self._watches = {
            name: [LimitWatch(limit, rig.units[limit.channel]) for limit in rig.limits]
            for name, rig in lab.rigs.items()
        }

    def take(self, instrument: str, raw: Block) -> None:
        """Judge a block, in the thread that has just read it."""
        for stream, outputs in self._feeds.of(instrument):
            watches = [watch for watch in self._watches[stream.rig] if watch.limit.channel in stream.units]
            switch = self._break_switch(stream)
            if watches or switch:
                block = stream.calibrate(raw.select(outputs))
                # The monitor confirms the break later. A broken specimen damages the machine meanwhile.
                if switch and (block.good(switch)[1] >= TRIPPED).any():
                    self.stop(stream.rig, say(BREAK_SEEN))
                for watch in watches:
                    watch.take(block)
                    self._act(stream.rig, watch)
        for relay in self.relays.values():
            if relay.instrument == instrument:
                relay.take(raw)

    def _break_switch(self, stream: Stream) -> str | None:
        """The stream's channel whose tripping must stop the machine now, if it has one."""
        test = self._logbook.live.tests.get(stream.rig)
        if test is None or stream.rig not in self.relays or self.is_stopped(stream.rig):
            return None
        name = RIG_KINDS[test.kind].break_channel
        if name not in test.settings["channels"]:
            return None
        # It may have been renamed since the test began.
        source = test.settings["channels"][name]["source"]
        return next((e.channel for e in stream.calibrations if e.channel == name or e.source == source), None)

    def run(self, stopping: threading.Event) -> None:
        """Silence brings no block to act on."""
        while not stopping.wait(_LOOK_EVERY_S):
            for rig, watches in self._watches.items():
                for watch in watches:
                    self._act(rig, watch)
            for relay in self.relays.values():
                relay.confirm_stop()

    def _fault(self, rig: str, watch: LimitWatch) -> str | None:
        is_off = watch.limit.only_in_test and rig not in self._logbook.live.tests
        return None if is_off else watch.fault()

    def _act(self, rig: str, watch: LimitWatch) -> None:
        fault = self._fault(rig, watch)
        if fault and watch.limit.action == "stop":
            self.relays[rig].stop(fault)
        with self._lock:
            has_changed = watch.update_alarm(fault)
        if has_changed and fault:
            self._logbook.note_at(rig, EventKind.LIMIT_CROSSED, say("limit.alarm", fault=fault))
        elif has_changed:
            self._logbook.note_at(
                rig, EventKind.LIMIT_CLEARED, say("limit.cleared", channel=watch.limit.channel)
            )

    def obstacle(self, rig: str) -> str | None:
        """Why the machine would be stopped at once."""
        faults = (self._fault(rig, watch) for watch in self._watches[rig] if watch.limit.action == "stop")
        return next(filter(None, faults), None)

    def relay(self, rig: str) -> StopRelay:
        if rig not in self.relays:
            raise InputError(say("machine.no_relay", rig=rig))
        return self.relays[rig]

    def permit(self, rig: str, reason: str) -> None:
        self.relay(rig).permit(partial(self.obstacle, rig), reason)

    def stop(self, rig: str, reason: str) -> None:
        self._machines.stop(rig, reason)

    def is_stopped(self, rig: str) -> bool:
        return self._machines.is_stopped(rig)

    def describe(self, rig: str) -> GuardStatus:
        alarms: list[str] = [
            say("limit.alarm", fault=watch.alarm) for watch in self._watches[rig] if watch.alarm
        ]
        relay = self.relays.get(rig)
        if relay is None:
            return {"machine": None, "alarms": alarms}
        if relay.alarm:
            alarms.append(relay.alarm)
        return {"machine": {"stopped_for": relay.reason, "relay_closed": relay.is_closed}, "alarms": alarms}
