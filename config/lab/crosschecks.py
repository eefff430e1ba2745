"""Checks of a valid rig against the rest of its lab file: calibrations, rosettes, limits and relays.

Each check adds what it finds to `mistakes`. `key` is the place of the rig's table, such as ("rigs", "urs20").
"""

from collections.abc import Mapping

from config.errors import InputError
from config.i18n import say
from config.lab.calibration import CalibrationRecord
from config.lab.kinds import InstrumentType
from config.lab.mistakes import Key, Mistakes
from config.lab.schema import Instrument, Rig
from config.physics.units import convert

_READINGS_IN_SILENCE = 2


def check_unit(mistakes: Mistakes, key: Key, unit: str, wanted: str) -> None:
    """The unit at `key` must be stated, and convert to `wanted`."""
    if not unit:
        mistakes.add(key, say("lab_file.no_unit", unit=wanted))
        return
    try:
        convert(1.0, unit, wanted)
    except InputError as error:
        mistakes.add(key, str(error))


def check_calibrations(
    mistakes: Mistakes, key: Key, rig: Rig, records: Mapping[str, CalibrationRecord | None]
) -> None:
    """A channel's calibration must exist and suit its unit. A record with mistakes of its own is None."""
    for name, channel in rig.channels.items():
        place = (*key, "channels", name)
        if channel.calibration is None:
            continue
        mistakes.is_one_of((*place, "calibration"), channel.calibration, records, "calibration")
        if record := records.get(channel.calibration):
            check_unit(mistakes, (*place, "unit"), channel.unit, record.unit)


def check_rosettes(mistakes: Mistakes, key: Key, rig: Rig) -> None:
    """A rosette needs strain channels of one instrument, and free names for the channels that it adds."""
    for name, rosette in rig.rosettes.items():
        place = (*key, "rosettes", name)
        gauges = []
        for gauge in rosette.gauges:
            if mistakes.is_one_of((*place, "gauges"), gauge, rig.channels, "channel"):
                gauges.append(gauge)
        for gauge in gauges:
            check_unit(mistakes, (*key, "channels", gauge, "unit"), rig.channels[gauge].unit, "µε")
        if len({rig.channels[gauge].instrument for gauge in gauges}) > 1:
            mistakes.add((*place, "gauges"), say("lab_file.gauges_apart"))
        for derived in rosette.units(name):
            if derived in rig.channels:
                mistakes.add(place, say("lab_file.rosette_channel_taken", channel=derived))


def check_limits(mistakes: Mistakes, key: Key, rig: Rig, instruments: Mapping[str, Instrument]) -> None:
    """A limit needs its channel, a relay if it stops the machine, and time for readings to arrive."""
    for number, limit in enumerate(rig.limits, 1):
        place = (*key, "limits", number)
        if limit.action == "stop" and not rig.stop_relay:
            mistakes.add((*place, "action"), say("lab_file.stop_without_relay"))
        if mistakes.is_one_of((*place, "channel"), limit.channel, rig.units, "channel") and limit.silent_s:
            instrument = instruments.get(rig.instrument_of(limit.channel))
            if instrument and limit.silent_s * instrument.rate_hz < _READINGS_IN_SILENCE:
                mistakes.add((*place, "silent_s"), say("lab_file.silence_too_short"))


def check_stop_relays(
    mistakes: Mistakes, rigs: Mapping[str, Rig], types: Mapping[str, InstrumentType | None]
) -> None:
    """A stop relay must exist, and serve one rig only. `types` holds each instrument's type, if known."""
    relays = [f"{name}.{relay}" for name, kind in types.items() if kind for relay in kind.stop_relays]
    owners: dict[str, str] = {}
    for name, rig in rigs.items():
        key = ("rigs", name, "stop_relay")
        if rig.stop_relay is None or not mistakes.is_one_of(key, rig.stop_relay, relays, "relay"):
            continue
        owner = owners.setdefault(rig.stop_relay, name)
        if owner != name:
            mistakes.add(key, say("lab_file.relay_taken", rig=owner))


def check_controls(
    mistakes: Mistakes, rigs: Mapping[str, Rig], types: Mapping[str, InstrumentType | None]
) -> None:
    """A control needs a channel of its name, and a set-point that nothing else writes."""
    outputs = [f"{name}.{output}" for name, kind in types.items() if kind for output in kind.setpoints]
    taken = {rig.stop_relay for rig in rigs.values()}
    for name, rig in rigs.items():
        for channel, control in rig.controls.items():
            key = ("rigs", name, "controls", channel)
            mistakes.is_one_of(key, channel, rig.channels, "channel")
            exists = mistakes.is_one_of((*key, "output"), control.output, outputs, "set-point")
            if exists and control.output in taken:
                mistakes.add((*key, "output"), say("lab_file.output_taken"))
            taken.add(control.output)
