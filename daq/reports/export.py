"""A rig's readings as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from config import InputError, suggest
from config.files import replacing, spreadsheet_text
from config.i18n import say
from daq.journal import Journal, Stream
from daq.journal.losses import Loss
from drivers import Block, Quality

_LABELS = np.array([quality.label for quality in Quality], object)


@dataclass
class Exported:
    """How many rows were written, and how many readings were missing or bad."""

    rows: int = 0
    bad_readings: int = 0
    # Where the journal is or was damaged, so that the file may lack readings.
    losses: list[Loss] = field(default_factory=list)


def export_csv(
    journal: Journal,
    rig: str,
    channels: Sequence[str],
    out: Path,
    test_id: int | None,
    with_quality: bool,
    per_cycle: bool = False,
    original: bool = False,
) -> Exported:
    """Write a rig's readings, in engineering units and in the order of time.

    Instruments have their own times, so a row fills only the cells of the instrument that was read.

    Args:
        journal: Holds the readings.
        rig: Its name in the lab file.
        channels: Those to write; all, if empty.
        out: The file.
        test_id: Only this test's readings; with None, all.
        with_quality: Whether each channel gets a column with the cause of a missing reading.
        per_cycle: Whether to write a row for each load cycle in place of the readings.
        original: Whether to leave out the calibrations that were applied later.

    Raises:
        InputError: There is no such rig, channel or test, or the file cannot be written.
    """
    headers = _headers(_streams(journal, rig, test_id, per_cycle), channels)
    columns = list(dict.fromkeys(header for by_channel in headers.values() for header in by_channel.values()))
    if with_quality:
        columns += [f"{header} quality" for header in columns]
    exported = Exported()
    with replacing(out) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        titles = [spreadsheet_text(column) for column in ("time", *columns)]
        # Excel needs the mark to read Cyrillic; without need, it would only trip up scripts.
        file.write("" if "".join(titles).isascii() else "\ufeff")
        pd.DataFrame(columns=titles).to_csv(file, index=False, lineterminator="\n")
        for pieces in _in_step({stream: journal.chunks(stream, test_id, original) for stream in headers}):
            frames = [
                _frame(block, headers[stream], with_quality, exported) for stream, block in pieces.items()
            ]
            table = pd.concat(frames).sort_index(kind="stable").reindex(columns=columns)
            table.index = utc_index(table.index)
            table.to_csv(file, header=False, lineterminator="\n")
            exported.rows += len(table)
    exported.losses = [
        loss for loss in journal.all_losses() if loss.rig in (None, rig) and test_id in (None, loss.test_id)
    ]
    return exported


def _streams(journal: Journal, rig: str, test_id: int | None, per_cycle: bool) -> list[Stream]:
    if not (streams := journal.streams(rig)):
        rigs = dict.fromkeys(stream.rig for stream in journal.streams())
        raise InputError(say("export.no_rig", rig=rig, hint=suggest(rig, rigs)))
    if test_id is not None and not any(test.id == test_id and test.rig == rig for test in journal.tests()):
        raise InputError(say("export.no_test", rig=rig, test=test_id))
    if per_cycle:
        streams = journal.streams(rig, "cycles")
        if not streams:
            raise InputError(say("export.no_cycles", rig=rig))
    return streams


def _headers(streams: list[Stream], channels: Sequence[str]) -> dict[Stream, dict[str, str]]:
    """For each stream, its channels' columns. Readings in an earlier unit get a column of their own."""
    units = {channel: unit for stream in streams for channel, unit in stream.units.items()}
    for channel in channels:
        if channel not in units:
            raise InputError(say("export.no_channel", channel=channel, hint=suggest(channel, units)))
    headers = {
        stream: {
            channel: channel + ("" if unit == units[channel] else f" [{unit}]")
            for channel, unit in stream.units.items()
            if channel in (channels or units)
        }
        for stream in streams
    }
    return {stream: by_channel for stream, by_channel in headers.items() if by_channel}


def _in_step(sources: dict[Stream, Iterator[Block]]) -> Iterator[dict[Stream, Block]]:
    """Pieces of several streams that cover the same stretch of time."""
    heads = _filled({stream: next(chunks, None) for stream, chunks in sources.items()})
    while heads:
        until = min(block.times[-1] for block in heads.values())
        yield {stream: block.rows(block.times <= until) for stream, block in heads.items()}
        rests = {stream: block.rows(block.times > until) for stream, block in heads.items()}
        heads = _filled({stream: rest or next(sources[stream], None) for stream, rest in rests.items()})


def _filled(blocks: dict[Stream, Block | None]) -> dict[Stream, Block]:
    """Without the streams that have run out."""
    return {stream: block for stream, block in blocks.items() if block}


def _frame(block: Block, headers: dict[str, str], with_quality: bool, exported: Exported) -> pd.DataFrame:
    block = block.select(list(headers))
    good = block.quality == Quality.GOOD
    exported.bad_readings += int((~good).sum())
    frame = pd.DataFrame(np.where(good, block.values, np.nan), block.times, list(headers.values()))
    if with_quality:
        frame[[f"{header} quality" for header in headers.values()]] = _LABELS[block.quality]
    return frame if with_quality else frame[good.any(axis=1)]


def utc_index(nanoseconds: "pd.Index[int]") -> "pd.Index[str]":
    """Nanoseconds since 1970 as ISO 8601 text, in an index named `time`."""
    return pd.Index(
        np.datetime_as_string(nanoseconds.to_numpy("datetime64[ns]"), timezone="UTC"), name="time"
    )
