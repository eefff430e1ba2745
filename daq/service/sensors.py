"""What a technician does with a rig's channels while the service runs: taring and calibrating."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from config import InputError, require_choice
from config.i18n import say
from config.lab import Lab
from config.lab.calibration import Points
from config.physics.units import parse_quantity
from daq.journal.streams import LOAD
from daq.service.recorder import Recorder
from daq.times import utc_day, utc_text
from drivers import Block, Clock


class Sensors:
    def __init__(self, lab: Lab, recorder: Recorder, clock: Clock) -> None:
        self._lab, self._recorder, self._clock = lab, recorder, clock

    @contextmanager
    def _between_tests(self, rig: str) -> Iterator[None]:
        require_choice(say("what.rig"), rig, self._lab.rigs)
        with self._recorder.changing_tests() as supervisor:
            if test := supervisor.running(rig):
                raise InputError(
                    f"Specimen {test.specimen} is under test, and its zero must not move. Tare before a test."
                )
            yield

    def tare(self, rig: str, channel: str, clear: bool) -> dict[str, Any]:
        with self._between_tests(rig):
            value, unit = (
                self._recorder.feeds.tare(rig, channel, clear),
                self._lab.rigs[rig].channels[channel].unit,
            )
            amount = f"{value:.6g} {unit}".strip()
            text = (
                f"{rig}: {channel} has no tare now."
                if clear
                else f"{rig}: {channel} was tared: {amount} now reads as zero."
            )
            self._recorder.note("tare", text, rig=rig)
        return {"tare": value, "unit": unit, "text": text}

    def calibrate(
        self,
        rig: str,
        channel: str,
        points: Sequence[tuple[float, float | str]],
        valid_until: datetime.date | None,
        note: str,
    ) -> dict[str, Any]:
        """Without points, the lab file's calibration holds again."""
        with self._between_tests(rig):
            self._recorder.feeds.require_signal(rig, channel)
            unit, now = self._lab.rigs[rig].channels[channel].unit, self._clock.now()
            record, text = None, f"{rig}: {channel} is read as the lab file says again."
            if points:
                record = _record(
                    [[raw, parse_quantity(str(true), unit)] for raw, true in points],
                    unit,
                    utc_day(now),
                    valid_until,
                    note,
                )
                text = f"{rig}: {channel} was calibrated at {len(points)} points; {record.remark()}."
            self._recorder.feeds.calibrate(rig, channel, utc_text(now, "%Y-%m-%d %H:%M:%S"), record)
            self._recorder.note("calibration", text, rig=rig)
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
            raw = self._recorder.feeds.recent(stream := self._recorder.feeds.stream(rig, LOAD))
        return stream.calibrate(raw) if raw else None


def _record(
    points: list[list[float]], unit: str, today: datetime.date, valid_until: datetime.date | None, note: str
) -> Points:
    if not unit:
        raise InputError("The channel has no unit. Give it one in the lab file first.")
    if valid_until and valid_until < today:
        raise InputError("That date has passed. Give the day until which the calibration holds.")
    unsound = InputError(
        "The readings must rise, or fall, with the value, at two values or more. Take them again."
    )
    try:
        record = Points(
            kind="points", date=today, valid_until=valid_until, note=note, unit=unit, points=points
        )
    except ValueError as error:
        raise unsound from error
    # Two readings of one load differ by noise alone, and would give a huge factor.
    if np.ptp(readings := np.array(points)[:, 0]) < 1e-3 * np.abs(readings).max():
        raise unsound
    return record
