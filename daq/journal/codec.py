"""A block as the columns of one row. Even times and all-good quality take no space."""

import numpy as np

from drivers import Block

Encoded = tuple[int, int, int, bytes | None, bytes, bytes | None]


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
    return Block(
        names,
        np.frombuffer(times, "<i8")
        if times
        else first + (last - first) // max(count - 1, 1) * np.arange(count, dtype=np.int64),
        np.frombuffer(raw, f"<f{len(raw) // (count * len(names))}").reshape(shape),
        np.frombuffer(quality, np.uint8).reshape(shape) if quality else np.zeros(shape, np.uint8),
    )


def encode_cycles(block: Block) -> tuple[int, Encoded]:
    """Cycle numbers run on within a block, so the first is enough; float32 could not hold them."""
    figures = block.values[:, 1:].astype(np.float32)
    return int(block.values[0, 0]), encode(Block(block.names[1:], block.times, figures, block.quality[:, 1:]))


def decode_cycles(names: tuple[str, ...], first_cycle: int, row: Encoded) -> Block:
    block = decode(names[1:], row)
    values = np.column_stack([first_cycle + np.arange(len(block), dtype=np.float64), block.values])
    return Block(names, block.times, values, np.insert(block.quality, 0, 0, axis=1))
