"""What the status says about each rig."""

from collections.abc import Mapping

from config.lab import Lab
from daq.procedures.controls import Controls
from daq.service.guard.guard import Guard
from daq.service.recorder import Recorder
from daq.status import ChannelStatus, RigState
from drivers import Clock, Quality
from drivers.core.clock import SECOND

_STALE_S = 3


class RigStatus:
    def __init__(
        self, lab: Lab, clock: Clock, recorder: Recorder, guard: Guard, controls: Mapping[str, Controls]
    ) -> None:
        self._lab, self._clock, self._recorder = lab, clock, recorder
        self._guard, self._controls = guard, controls

    def of_all(self) -> dict[str, RigState]:
        with self._recorder.lock:
            return {name: self._rig(name) for name in self._lab.rigs}

    def _rig(self, name: str) -> RigState:
        rig, controls = self._lab.rigs[name], self._controls.get(name)
        guarded = self._guard.describe(name)
        if controls and controls.alarm:
            guarded["alarms"].append(controls.alarm)
        return {
            "kind": rig.kind,
            "test": self._recorder.supervisor.describe(name),
            "motion": self._recorder.watchers.motion(name),
            "channels": {channel: self._channel(name, channel) for channel in rig.units},
            "machine": guarded["machine"],
            "alarms": guarded["alarms"],
            "making_safe": bool(controls and controls.is_making_safe),
            "unacknowledged": self._recorder.alarms.pending(name),
        }

    def _channel(self, rig: str, channel: str) -> ChannelStatus:
        reading = self._recorder.latest.get((rig, channel))
        period_s = 1 / self._lab.instruments[self._lab.rigs[rig].instrument_of(channel)].rate_hz
        return {
            "stale": not reading or self._clock.now() - reading.time > (_STALE_S + 2 * period_s) * SECOND,
            "value": self._recorder.good_value(rig, channel),
            "unit": self._lab.rigs[rig].units[channel],
            "quality": reading.quality.label if reading else Quality.NOT_READY.label,
            "time_ns": reading.time if reading else None,
        }
