"""Which streams each instrument feeds, and the tares of their channels."""

import datetime
from collections import deque

import numpy as np

from config import InputError, require_choice
from config.i18n import say
from config.lab import Lab
from config.lab.calibration import Points
from config.lab.schema import Channel
from daq.journal import JournalWriter, Stream
from drivers import Block, Clock
from drivers.core.clock import SECOND

Feed = tuple[Stream, list[str]]  # With the instrument's outputs that are its columns.

_TARE_NS = SECOND
# Also by time, since blocks grow when the disk is slow.
_RECENT_BLOCKS, _RECENT_NS = 50, 5 * SECOND
_FRESH_S = 5.0


class Feeds:
    """`of` and `expired` serve any thread. The rest is for the one that holds the journal.

    Nothing here waits for the disk: new streams, tares and calibrations go in with the next commit.
    """

    def __init__(self, lab: Lab, journal: JournalWriter, clock: Clock) -> None:
        self._lab, self._journal, self._clock = lab, journal, clock
        self._feeds: dict[str, dict[str, Feed]] = {}
        self._recent: dict[tuple[str, str], deque[Block]] = {}
        for name, rig in lab.rigs.items():
            for instrument in dict.fromkeys(channel.instrument for channel in rig.channels.values()):
                self._register(name, instrument)

    def of(self, instrument: str) -> list[Feed]:
        return list(self._feeds.get(instrument, {}).values())

    def streams(self) -> list[Stream]:
        return [stream for instrument in self._feeds for stream, _ in self.of(instrument)]

    def stream(self, rig: str, channel: str) -> Stream:
        return self._feeds[self._lab.rigs[rig].instrument_of(channel)][rig][0]

    def _register(self, name: str, instrument: str) -> None:
        rig = self._lab.rigs[name]
        channels = {key: entry for key, entry in rig.channels.items() if entry.instrument == instrument}
        records = dict(self._lab.calibrations)
        # A calibration from the console holds until the lab file says something new about its channel.
        for key, entry in channels.items():
            made = self._journal.fact(_calibration_fact(name, key))
            if made and made["of"] == entry.model_dump():
                records[made["name"]] = Points.model_validate_json(made["record"])
                channels[key] = Channel(source=entry.source, unit=entry.unit, calibration=made["name"])
        rosettes = {key: entry for key, entry in rig.rosettes.items() if entry.gauges[0] in channels}
        # A tare belongs to one sensor with one calibration.
        tares = {}
        for key in channels:
            tare = self._journal.fact(_tare_fact(name, key))
            if tare and tare["of"] == rig.channels[key].model_dump():
                tares[key] = tare["reading"]
        stream = self._journal.register_stream(
            name, instrument, channels, self._clock.now(), records, tares, rosettes, at_once=False
        )
        self._feeds.setdefault(instrument, {})[name] = stream, [entry.output for entry in channels.values()]

    def see(self, stream: Stream, raw: Block) -> None:
        blocks = self._recent.setdefault((stream.rig, stream.instrument), deque(maxlen=_RECENT_BLOCKS))
        blocks.append(raw)
        while blocks[0].times[-1] < raw.times[-1] - _RECENT_NS:
            blocks.popleft()

    def recent(self, stream: Stream) -> Block | None:
        """Its last few seconds, raw."""
        blocks = self._recent.get((stream.rig, stream.instrument))
        return Block.join(list(blocks)) if blocks else None

    def require_signal(self, name: str, channel: str) -> None:
        rig = self._lab.rigs[name]
        require_choice(say("what.channel"), channel, rig.channels)
        if self._lab.rig_types[rig.kind].shape_of(channel) != "signal":
            raise InputError(say("channel.has_no_zero", channel=channel))

    def calibrate(self, name: str, channel: str, title: str, record: Points | None) -> None:
        """Read the channel with this record from now on, or with None as the lab file says."""
        entry = self._lab.rigs[name].channels[channel]
        made = None
        if record:
            made = {
                "name": f"{channel} {title}",
                "record": record.model_dump_json(),
                "of": entry.model_dump(),
            }
        self._journal.save_fact(_calibration_fact(name, channel), made)
        self.tare(name, channel, clear=True)

    def expired(self, name: str, day: datetime.date) -> list[str]:
        """A sentence for each of the rig's calibrations that has run out."""
        return [
            entry.record.expiry_notice(entry.name, name, entry.channel)
            for stream in self.streams()
            for entry in stream.calibrations
            if stream.rig == name and entry.record and entry.record.has_expired(day)
        ]

    def mean_reading(self, name: str, channel: str) -> float:
        """Of the channel's last second, raw."""
        self.require_signal(name, channel)
        stream = self.stream(name, channel)
        raw = self.recent(stream)
        times, readings = np.empty(0, np.int64), np.empty(0)
        if raw:
            times, readings = raw.good(raw.names[stream.channels.index(channel)])
        period_s = 1 / self._lab.instruments[stream.instrument].rate_hz
        oldest = self._clock.now() - (_FRESH_S + period_s) * SECOND
        if not len(times) or times[-1] < oldest:
            raise InputError(say("channel.no_good_reading", channel=channel))
        return float(readings[times > times[-1] - _TARE_NS].mean())

    def tare(self, name: str, channel: str, clear: bool) -> float:
        """Returns what is now taken off the channel's values."""
        require_choice(say("what.channel"), channel, self._lab.rigs[name].channels)
        entry = self._lab.rigs[name].channels[channel]
        tare = None if clear else {"reading": self.mean_reading(name, channel), "of": entry.model_dump()}
        self._journal.save_fact(_tare_fact(name, channel), tare)
        self._register(name, entry.instrument)
        stream = self.stream(name, channel)
        return stream.calibrations[stream.channels.index(channel)].tare_value


def _tare_fact(rig: str, channel: str) -> str:
    return f"tare {rig}\\{channel}"


def _calibration_fact(rig: str, channel: str) -> str:
    return f"calibration {rig}\\{channel}"
