"""Mistakes between a sound rig and the rest of its lab file: calibrations, rosettes, limits and relays."""

from collections.abc import Mapping

from config.errors import InputError
from config.lab.calibration import CalibrationRecord
from config.lab.kinds import InstrumentType
from config.lab.mistakes import Key, Mistakes
from config.lab.schema import Instrument, Rig
from config.physics.units import convert

_READINGS_IN_SILENCE = 2


def check_unit(mistakes: Mistakes, key: Key, unit: str, wanted: str) -> None:
    try:
        if not unit:
            raise InputError(f'is missing. State it, as in unit = "{wanted}".')
        convert(1.0, unit, wanted)
    except InputError as error:
        mistakes.add(key, str(error))


def check_calibrations(
    mistakes: Mistakes, key: Key, rig: Rig, records: Mapping[str, CalibrationRecord | None]
) -> None:
    for name, channel in rig.channels.items():
        place = (*key, "channels", name)
        if mistakes.is_one_of((*place, "calibration"), channel.calibration, records, "calibration") and (
            record := records[channel.calibration or ""]
        ):
            check_unit(mistakes, (*place, "unit"), channel.unit, record.unit)


def check_rosettes(mistakes: Mistakes, key: Key, rig: Rig) -> None:
    for name, rosette in rig.rosettes.items():
        place = (*key, "rosettes", name)
        gauges = [
            g for g in rosette.gauges if mistakes.is_one_of((*place, "gauges"), g, rig.channels, "channel")
        ]
        for gauge in gauges:
            check_unit(mistakes, (*key, "channels", gauge, "unit"), rig.channels[gauge].unit, "µε")
        if len({rig.channels[gauge].instrument for gauge in gauges}) > 1:
            mistakes.add((*place, "gauges"), "must come from one instrument, to be read at one moment.")
        for taken in rosette.units(name).keys() & rig.channels.keys():
            mistakes.add(place, f'gives a channel "{taken}", which the rig has already. Rename one.')


def check_limits(mistakes: Mistakes, key: Key, rig: Rig, instruments: Mapping[str, Instrument]) -> None:
    for number, limit in enumerate(rig.limits, 1):
        place = (*key, "limits", number)
        if limit.action == "stop" and not rig.stop_relay:
            mistakes.add(
                (*place, "action"), 'is "stop", but the rig has no stop_relay. Add one, or use "warn".'
            )
        if mistakes.is_one_of((*place, "channel"), limit.channel, rig.units, "channel") and limit.silent_s:
            instrument = instruments.get(rig.instrument_of(limit.channel))
            if instrument and limit.silent_s * instrument.rate_hz < _READINGS_IN_SILENCE:
                mistakes.add((*place, "silent_s"), "is shorter than two readings. Raise it, or rate_hz.")


def check_stop_relays(
    mistakes: Mistakes, rigs: Mapping[str, Rig], types: Mapping[str, InstrumentType | None]
) -> None:
    relays = [f"{name}.{relay}" for name, kind in types.items() if kind for relay in kind.stop_relays]
    owners: dict[str, str] = {}
    for name, rig in rigs.items():
        key = ("rigs", name, "stop_relay")
        if mistakes.is_one_of(key, rig.stop_relay, relays, "relay") and (
            (owner := owners.setdefault(rig.stop_relay or "", name)) != name
        ):
            mistakes.add(key, f'is also the stop relay of "{owner}". Give each rig its own.')


def check_controls(
    mistakes: Mistakes, rigs: Mapping[str, Rig], types: Mapping[str, InstrumentType | None]
) -> None:
    outputs = [f"{name}.{output}" for name, kind in types.items() if kind for output in kind.setpoints]
    taken = {rig.stop_relay for rig in rigs.values()}
    for name, rig in rigs.items():
        for channel, control in rig.controls.items():
            key = ("rigs", name, "controls", channel)
            mistakes.is_one_of(key, channel, rig.channels, "channel")
            if (
                mistakes.is_one_of((*key, "output"), control.output, outputs, "set-point")
                and control.output in taken
            ):
                mistakes.add(
                    (*key, "output"), "is set by another control or stop relay too. Give each its own."
                )
            taken.add(control.output)
