"""Every rig's limits and stop relay. Limits are judged in the buses' threads, so no disk can delay a stop."""

import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

from config import InputError
from config.lab import Lab
from daq.acquisition.bus import BusReader
from daq.service.guard.limits import LimitWatch
from daq.service.guard.relay import StopRelay
from daq.service.recorder import Recorder
from drivers import Block

_LOOK_EVERY_S = 0.05


class Guard:
    def __init__(self, lab: Lab, recorder: Recorder, buses: Mapping[str, BusReader]) -> None:
        """`buses` are by instrument, and not yet running."""
        self._recorder = recorder
        self._lock = threading.Lock()
        self._watches = {
            name: [LimitWatch(limit, rig.units[limit.channel]) for limit in rig.limits]
            for name, rig in lab.rigs.items()
        }
        self.relays: dict[str, StopRelay] = {}
        for name, rig in lab.rigs.items():
            if rig.stop_relay:
                instrument, _, output = rig.stop_relay.rpartition(".")
                bus, fact = buses[instrument], f"machine {name}"
                memory = recorder.recall(fact), partial(recorder.remember, fact)
                note = partial(self._note, name)
                self.relays[name] = StopRelay(bus, bus.source(instrument), output, *memory, note)

    def _note(self, rig: str, kind: str, text: str) -> None:
        self._recorder.note(kind, f"{rig}: {text}", rig=rig)

    def take(self, instrument: str, raw: Block) -> None:
        for stream, outputs in self._recorder.feeds.of(instrument):
            if watches := [
                watch for watch in self._watches[stream.rig] if watch.limit.channel in stream.units
            ]:
                block = stream.calibrate(raw.select(outputs))
                for watch in watches:
                    watch.take(block)
                    self._act(stream.rig, watch)
        for relay in self.relays.values():
            if relay.instrument == instrument:
                relay.take(raw)

    def run(self, stopping: threading.Event) -> None:
        """Silence brings no block to act on."""
        while not stopping.wait(_LOOK_EVERY_S):
            for rig, watches in self._watches.items():
                for watch in watches:
                    self._act(rig, watch)
            for relay in self.relays.values():
                relay.confirm_stop()

    def _fault(self, rig: str, watch: LimitWatch) -> str | None:
        is_off = watch.limit.only_in_test and not self._recorder.supervisor.running(rig)
        return None if is_off else watch.fault()

    def _act(self, rig: str, watch: LimitWatch) -> None:
        fault = self._fault(rig, watch)
        if fault and watch.limit.action == "stop":
            self.relays[rig].stop(fault)
        with self._lock:
            has_changed = watch.update_alarm(fault)
        if has_changed and fault:
            self._note(rig, "limit_crossed", f"{fault}.")
        elif has_changed:
            self._note(rig, "limit_cleared", f"{watch.limit.channel} is within its limits again.")

    def obstacle(self, rig: str) -> str | None:
        """Why the machine would be stopped at once."""
        faults = (self._fault(rig, watch) for watch in self._watches[rig] if watch.limit.action == "stop")
        return next(filter(None, faults), None)

    def relay(self, rig: str) -> StopRelay:
        if rig not in self.relays:
            raise InputError(f'Rig "{rig}" has no stop_relay, so rigdaq cannot switch its machine. Add one.')
        return self.relays[rig]

    def permit(self, rig: str, reason: str) -> None:
        self.relay(rig).permit(partial(self.obstacle, rig), reason)

    def stop(self, rig: str, reason: str) -> None:
        if rig in self.relays:
            self.relays[rig].stop(reason)

    def is_stopped(self, rig: str) -> bool:
        return rig in self.relays and self.relays[rig].reason is not None

    def describe(self, rig: str) -> dict[str, Any]:
        relay = self.relays.get(rig)
        alarms = [f"{watch.alarm}." for watch in self._watches[rig] if watch.alarm]
        return {
            "machine": relay and {"stopped_for": relay.reason, "relay_closed": relay.is_closed},
            "alarms": alarms + ([relay.alarm] if relay and relay.alarm else []),
        }
