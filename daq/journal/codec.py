"""A block as the columns of one row. Even times and all-good quality take no space."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers import Block

Encoded = tuple[int, int, int, bytes | None, bytes, bytes | None]
# A block's id, and then its columns.
Row = tuple[Any, ...]


def encode(block: Block) -> Encoded:
    steps = np.diff(block.times)
    return (
        int(block.times[0]),
        int(block.times[-1]),
        len(block),
        None if (steps == steps[:1]).all() else block.times.astype("<i8").tobytes(),
        block.values.astype(f"<f{block.values.itemsize}").tobytes(),
        block.quality.tobytes() if block.quality.any() else None,
    )


def decode(names: tuple[str, ...], row: Encoded) -> Block:
    first, last, count, times, raw, quality = row
    shape = (count, len(names))
    if times:
        moments = np.frombuffer(times, "<i8")
    else:
        moments = first + _even_step(first, last, count) * np.arange(count, dtype=np.int64)
    bytes_per_value = len(raw) // (count * len(names))
    values = np.frombuffer(raw, f"<f{bytes_per_value}").reshape(shape)
    flags = np.frombuffer(quality, np.uint8).reshape(shape) if quality else np.zeros(shape, np.uint8)
    return Block(names, moments, values, flags)


def _even_step(first: int, last: int, count: int) -> int:
    return (last - first) // max(count - 1, 1)


def encode_cycles(block: Block) -> tuple[int, Encoded]:
    """Cycle numbers run on within a block, so the first is enough; float32 could not hold them."""
    figures = block.values[:, 1:].astype(np.float32)
    return int(block.values[0, 0]), encode(Block(block.names[1:], block.times, figures, block.quality[:, 1:]))


def decode_cycles(names: tuple[str, ...], first_cycle: int, row: Encoded) -> Block:
    block = decode(names[1:], row)
    values = np.column_stack([first_cycle + np.arange(len(block), dtype=np.float64), block.values])
    return Block(names, block.times, values, np.insert(block.quality, 0, 0, axis=1))


def mergeable(rows: list[Row]) -> Iterator[list[Row]]:
    """Runs of rows of one stream and test that have one width, and whose cycle numbers run on."""
    run: list[Row] = []
    follows = None
    for row in rows:
        _, stream, test, _, _, count, _, raw, _, first_cycle = row
        if (stream, test, len(raw) // count, first_cycle) != follows:
            if len(run) > 1:
                yield run
            run = []
        run.append(row)
        follows = stream, test, len(raw) // count, None if first_cycle is None else first_cycle + count
    if len(run) > 1:
        yield run


def merged(run: list[Row]) -> Row:
    """It takes the greatest id, so that a follower of the journal may see readings twice, but misses none."""
    ids, streams, tests, firsts, lasts, counts, times, raws, qualities, cycles = zip(*run, strict=True)
    moments = b"".join(
        stored or struct.pack(f"<{count}q", *range(first, last + 1, _even_step(first, last, count) or 1))
        for stored, first, last, count in zip(times, firsts, lasts, counts, strict=True)
    )
    steps = np.diff(np.frombuffer(moments, "<i8"))
    flagged = list(zip(qualities, counts, strict=True))
    # Only a row with a bad reading tells the number of columns. The others are filled with "good".
    columns = next((len(stored) // count for stored, count in flagged if stored), 0)
    flags = b"".join(stored or bytes(count * columns) for stored, count in flagged)
    encoded = (
        firsts[0],
        lasts[-1],
        sum(counts),
        None if (steps == steps[0]).all() else moments,
        b"".join(raws),
        flags or None,
    )
    return max(ids), streams[0], tests[0], *encoded, cycles[0]
