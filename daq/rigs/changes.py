"""How the lab file has changed under a running test, and reading that test as it began all the same."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from config import InputError
from config.i18n import Message, say
from config.lab import Lab
from config.lab.schema import Channel, Rig
from config.physics.units import convert
from daq.journal import Calibration, Journal, RigTest, Stream
from daq.rigs import RIG_KINDS
from daq.rigs.base import RigKind

# Raw readings at which two calibrations are compared.
_TRIAL_READINGS = np.array([-0.3, 0.1, 1.0])


@dataclass(frozen=True)
class Change:
    text: Message
    # False if rigdaq makes up for it.
    may_spoil_the_result: bool


def first_calibrations(journal: Journal, test: RigTest) -> dict[str, Calibration]:
    """By channel, those that the test began with."""
    began_with = test.settings["channels"]
    first: dict[str, Calibration] = {}
    for stream in journal.streams_of(test):
        for entry in stream.calibrations:
            if entry.channel in began_with and began_with[entry.channel]["source"] == entry.source:
                first.setdefault(entry.channel, entry)
    return first


def as_begun(
    stream: Stream, first: Mapping[str, Calibration], kind: RigKind, as_now: Collection[str] = ()
) -> Stream:
    """The stream with each output under the name, and with the calibration, that it had in `first`.

    A count or a switch keeps only its name, as another scale there means other wiring.
    So do the channels in `as_now`.
    """
    entries = []
    for entry in stream.calibrations:
        renamed = (
            old for old in first.values() if old.source == entry.source and old.channel not in stream.channels
        )
        old = first.get(entry.channel) or next(renamed, None)
        if old is None or old.source != entry.source:
            entries.append(entry)
        elif kind.shape_of(old.channel) != "signal" or entry.channel in as_now:
            entries.append(replace(entry, channel=old.channel))
        else:
            entries.append(old)
    names = {entry.channel for entry in entries}
    rosettes = {name: rosette for name, rosette in stream.rosettes.items() if names >= set(rosette.gauges)}
    return replace(stream, calibrations=tuple(entries), rosettes=rosettes)


def rig_as_begun(rig: Rig, test: RigTest) -> Rig:
    """The rig for the test's monitor, with the channels that `as_begun` gives it."""
    kind, channels = RIG_KINDS[test.kind], dict(rig.channels)
    for name, table in test.settings["channels"].items():
        now = _present_name(rig, name, table["source"])
        if now is None or rig.channels[now].source != table["source"]:
            continue
        is_as_now = kind.shape_of(name) != "signal" or now in rig.controls
        channels[name] = rig.channels[now] if is_as_now else Channel.model_validate(table)
    return rig.model_copy(update={"channels": channels})


def present_rig(lab: Lab, test: RigTest, busy: Collection[str]) -> str | None:
    """The lab file's present name for the test's rig. `busy` are the rigs that running tests name."""
    if test.rig in lab.rigs:
        return test.rig if lab.rigs[test.rig].kind == test.kind else None
    sources = {table["source"] for table in test.settings["channels"].values()}
    alike = [
        name
        for name, rig in lab.rigs.items()
        if name not in busy and rig.kind == test.kind and sources <= set(rig.sources)
    ]
    return alike[0] if len(alike) == 1 else None


def changes_under(lab: Lab, journal: Journal, test: RigTest) -> list[Change]:
    """How the lab file differs from the one that this running test began with."""
    name = present_rig(lab, test, {other.rig for other in journal.running_tests()})
    if name is None:
        return [Change(say("changed.rig_gone", rig=test.rig, kind=test.kind), True)]
    rig, first = lab.rigs[name], first_calibrations(journal, test)
    changes = []
    if name != test.rig:
        changes.append(Change(say("changed.rig_renamed", old=test.rig, new=name), False))
    for channel, table in test.settings["channels"].items():
        changes += _channel_changes(
            lab, rig, test, channel, Channel.model_validate(table), first.get(channel)
        )
    settings = rig.model_dump()
    for key in RIG_KINDS[test.kind].result_settings:
        if key in test.settings and test.settings[key] != settings[key]:
            text = say("changed.setting", key=key, old=str(test.settings[key]), new=str(settings[key]))
            changes.append(Change(text, True))
    return changes


def _present_name(rig: Rig, name: str, source: str) -> str | None:
    if name in rig.channels:
        return name
    return next((other for other, channel in rig.channels.items() if channel.source == source), None)


def _channel_changes(
    lab: Lab, rig: Rig, test: RigTest, name: str, old: Channel, first: Calibration | None
) -> list[Change]:
    is_used = RIG_KINDS[test.kind].uses_channel(name)
    now = _present_name(rig, name, old.source)
    if now is None:
        return [Change(say("changed.channel_gone", channel=name), is_used)]
    new = rig.channels[now]
    if new.source != old.source:
        return [Change(say("changed.source", channel=name, old=old.source, new=new.source), is_used)]
    changes = []
    if now != name:
        changes.append(Change(say("changed.channel_renamed", old=name, new=now), False))
    record = lab.calibrations.get(new.calibration or "")
    old_record = first.record if first and old.calibration else lab.calibrations.get(old.calibration or "")
    before = Calibration(0, name, old.source, old.unit, old.scale, old.offset, record=old_record)
    after = Calibration(0, now, new.source, new.unit, new.scale, new.offset, record=record)
    if not _read_alike(before, after):
        changes.append(Change(say("changed.calibration", channel=name), is_used))
    elif new.unit != old.unit:
        changes.append(Change(say("changed.unit", channel=name, old=old.unit, new=new.unit), False))
    return changes


def _read_alike(before: Calibration, after: Calibration) -> bool:
    try:
        values = convert(after.apply(_TRIAL_READINGS), after.unit, before.unit)
    except InputError:
        return False
    return bool(np.allclose(values, before.apply(_TRIAL_READINGS), rtol=1e-9, atol=0))
