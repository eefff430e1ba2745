"""What a technician does with a rig's channels while the service runs: taring and calibrating."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from config import InputError, require_choice
from config.i18n import say
from config.lab import Lab
from config.lab.calibration import Points
from config.physics.units import parse_quantity
from daq.journal import EventKind
from daq.journal.streams import LOAD
from daq.service.recorder import Recorder
from daq.status import Done, Tared
from daq.times import utc_day, utc_text
from drivers import Block, Clock
from drivers.core.clock import SECOND

_WAVEFORM_CYCLES, _WAVEFORM_S, _WAVEFORM_POINTS = 3, 0.2, 4000


class Sensors:
    def __init__(self, lab: Lab, recorder: Recorder, clock: Clock) -> None:
        self._lab, self._recorder, self._clock = lab, recorder, clock

    @contextmanager
    def _between_tests(self, rig: str) -> Iterator[None]:
        require_choice(say("what.rig"), rig, self._lab.rigs)
        with self._recorder.changing_tests() as supervisor:
            if test := supervisor.running(rig):
                raise InputError(say("channel.tare_in_test", specimen=test.specimen))
            yield

    def tare(self, rig: str, channel: str, clear: bool) -> Tared:
        """Take the channel's last second as its zero, or with `clear` drop its tare."""
        with self._between_tests(rig):
            value = self._recorder.feeds.tare(rig, channel, clear)
            unit = self._lab.rigs[rig].channels[channel].unit
            if clear:
                text = say("channel.tare_cleared", rig=rig, channel=channel)
            else:
                text = say("channel.tared", rig=rig, channel=channel, value=value, unit=f" {unit}".rstrip())
            self._recorder.note(EventKind.TARE, text, rig=rig)
        return {"tare": value, "unit": unit, "text": text}

    def calibrate(
        self,
        rig: str,
        channel: str,
        points: Sequence[tuple[float, float | str]],
        valid_until: datetime.date | None,
        note: str,
    ) -> Done:
        """`points` are raw readings with their true values. Without any, the lab file's calibration holds."""
        with self._between_tests(rig):
            self._recorder.feeds.require_signal(rig, channel)
            unit, now = self._lab.rigs[rig].channels[channel].unit, self._clock.now()
            record, text = None, say("channel.calibration_dropped", rig=rig, channel=channel)
            if points:
                record = _record(
                    [[raw, parse_quantity(str(true), unit)] for raw, true in points],
                    unit,
                    utc_day(now),
                    valid_until,
                    note,
                )
                text = say(
                    "channel.calibrated", rig=rig, channel=channel, count=len(points), remark=record.remark()
                )
            self._recorder.feeds.calibrate(rig, channel, utc_text(now, "%Y-%m-%d %H:%M:%S"), record)
            self._recorder.note(EventKind.CALIBRATION, text, rig=rig)
        return {"text": text}

    def mean_reading(self, rig: str, channel: str) -> float:
        require_choice(say("what.rig"), rig, self._lab.rigs)
        with self._recorder.lock:
            return self._recorder.feeds.mean_reading(rig, channel)

    def recent_load(self, rig: str) -> Block | None:
        """The last seconds of its instrument, if the rig's load is streamed."""
        if LOAD not in self._recorder.supervisor.stream_rates(rig):
            return None
        with self._recorder.lock:
            stream = self._recorder.feeds.stream(rig, LOAD)
            raw = self._recorder.feeds.recent(stream)
        return stream.calibrate(raw) if raw else None

    def waveform(self, rig: str) -> Block | None:
        """The last few cycles of `recent_load`, thinned to what a plot can show."""
        block = self.recent_load(rig)
        if block is None:
            return None
        test = self._recorder.supervisor.running(rig)
        frequency = test.conditions.get("frequency") if test else None
        seconds = _WAVEFORM_CYCLES / frequency if frequency else _WAVEFORM_S
        block = block.rows(block.times >= block.times[-1] - seconds * SECOND)
        return block.rows(slice(None, None, len(block) // _WAVEFORM_POINTS + 1))


def _record(
    points: list[list[float]], unit: str, today: datetime.date, valid_until: datetime.date | None, note: str
) -> Points:
    if not unit:
        raise InputError(say("channel.needs_unit"))
    if valid_until and valid_until < today:
        raise InputError(say("channel.date_passed"))
    unsound = InputError(say("channel.bad_points"))
    try:
        record = Points(
            kind="points", date=today, valid_until=valid_until, note=note, unit=unit, points=points
        )
    except ValueError as error:
        raise unsound from error
    # Two readings of one load differ by noise alone, and would give a huge factor.
    readings = np.array(points)[:, 0]
    if np.ptp(readings) < 1e-3 * np.abs(readings).max():
        raise unsound
    return record
