"""What the status says about each rig."""

from collections.abc import Mapping
from typing import Any

from config.lab import Lab
from daq.procedures.controls import Controls
from daq.service.guard.guard import Guard
from daq.service.recorder import Recorder
from drivers import Clock, Quality
from drivers.core.clock import SECOND

_STALE_S = 3


class RigStatus:
    def __init__(
        self, lab: Lab, clock: Clock, recorder: Recorder, guard: Guard, controls: Mapping[str, Controls]
    ) -> None:
        self._lab, self._clock, self._recorder = lab, clock, recorder
        self._guard, self._controls = guard, controls

    def of_all(self) -> dict[str, Any]:
        with self._recorder.lock:
            return {
                name: {
                    "kind": rig.kind,
                    "test": self._recorder.supervisor.describe(name),
                    "channels": {channel: self._channel_status(name, channel) for channel in rig.units},
                    **self._machine_status(name),
                }
                for name, rig in self._lab.rigs.items()
            }

    def _machine_status(self, rig: str) -> dict[str, Any]:
        status, controls = self._guard.describe(rig), self._controls.get(rig)
        status["alarms"] += [controls.alarm] if controls and controls.alarm else []
        return status | {
            "making_safe": bool(controls and controls.is_making_safe),
            "unacknowledged": self._recorder.alarms.pending(rig),
        }

    def _channel_status(self, rig: str, channel: str) -> dict[str, Any]:
        reading = self._recorder.latest.get((rig, channel))
        period_s = 1 / self._lab.instruments[self._lab.rigs[rig].instrument_of(channel)].rate_hz
        return {
            "stale": not reading or self._clock.now() - reading.time > (_STALE_S + 2 * period_s) * SECOND,
            "value": self._recorder.good_value(rig, channel),
            "unit": self._lab.rigs[rig].units[channel],
            "quality": reading.quality.label if reading else Quality.NOT_READY.label,
            "time_ns": reading.time if reading else None,
        }
