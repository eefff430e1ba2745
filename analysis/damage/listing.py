"""A signal's rainflow cycles as a table."""

import io
from collections.abc import Iterable, Iterator, Sized
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from analysis.damage.counting import Counted, RainflowCounter, joined
from config.arrays import Floats, Indices

if TYPE_CHECKING:
    import pandas as pd

# With this many rows to each late cycle, moving the stretches between them is quicker than np.insert.
_SPARSE = 500


def rainflow(signal: ArrayLike | Iterable[ArrayLike]) -> "pd.DataFrame":
    """Count a signal's cycles by the rainflow method of ASTM E1049, with the residue as half cycles.

    Args:
        signal: Readings in time order, in any unit; or a list or an iterator of pieces of them.

    Returns:
        A row for each cycle, in the order in which they begin: `range` and `mean` in the signal's unit, and
        `count`, which is 1 or 0.5.

    Raises:
        InputError: The signal is not one column of finite numbers.
    """
    import pandas as pd

    is_pieces = isinstance(signal, Iterator) or (
        isinstance(signal, list | tuple) and signal and np.ndim(signal[0])
    )
    pieces: Iterable[ArrayLike] = signal if is_pieces else [signal]  # type: ignore[assignment,list-item]
    counter = RainflowCounter()
    listing = _Listing(len(signal) // 2 if isinstance(signal, Sized) else 0)
    for piece in pieces:
        for part in counter.parts(piece):
            listing.add(part)
    listing.add(counter.residue())
    return pd.DataFrame(listing.finish().T, columns=["range", "mean", "count"], copy=False)


def listing_csv(cycles: "pd.DataFrame", unit: str) -> bytes:
    """Give the table of `rainflow` as the content of a CSV file, with `unit` in its headers."""
    import pyarrow.csv  # It writes millions of rows many times faster than pandas.

    file = io.BytesIO()
    file.write(f"range [{unit}],mean [{unit}],count\n".encode())
    table = pyarrow.Table.from_pandas(cycles[["range", "mean", "count"]], preserve_index=False)
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
    return file.getvalue()


class _Listing:
    """Collects cycles in the order in which they begin.

    Most also close in that order, and go straight to the table. The few late ones are sorted in at the end.
    """

    def __init__(self, room: int) -> None:
        # Until the end, the last row says where each cycle begins.
        self._table = np.empty((3, room))
        self._size = 0
        self._late: list[Counted] = []

    def add(self, part: Counted) -> None:
        is_whole = len(part.first) and part.count[0] == 1
        latest = int(self._table[2, self._size - 1]) if self._size else -1
        late = int(part.first.searchsorted(latest)) if is_whole else len(part.first)
        # A copy, which lets the rest of the part go.
        self._late.append(part[np.arange(late)])
        timely = part[late:]
        ranges, means, firsts = self._grow(len(timely.first))
        np.abs(np.subtract(timely.end, timely.start, out=ranges), out=ranges)
        np.multiply(np.add(timely.start, timely.end, out=means), 0.5, out=means)
        firsts[:] = timely.first

    def _grow(self, count: int) -> Floats:
        """Make room for `count` more cycles, and return their part of the table."""
        size = self._size
        self._size += count
        if self._size > self._table.shape[1]:
            old = self._table
            self._table = np.empty((3, max(self._size, 2 * size)))
            self._table[:, :size] = old[:, :size]
        return self._table[:, size : self._size]

    def finish(self) -> Floats:
        """Sort the late cycles in, and return the rows of ranges, means and counts."""
        late = joined(self._late)
        late = late[late.first.argsort(kind="stable")]
        places = self._table[2, : self._size].searchsorted(late.first)
        self._grow(len(places))
        for row, values in zip(self._table[:2, : self._size], (late.range, late.mean), strict=True):
            _insert(row, places, values)
        self._table[2, : self._size] = 1
        self._table[2, places + np.arange(len(places))] = late.count
        return self._table[:, : self._size]


def _insert(row: Floats, places: Indices, values: Floats) -> None:
    """As np.insert, into a row that has the room at its end."""
    end = len(row) - len(places)
    if end < _SPARSE * len(places):
        row[:] = np.insert(row[:end], places, values)
        return
    for before, start in reversed(list(enumerate(places.tolist()))):
        row[start + before + 1 : end + before + 1] = row[start:end]
        row[start + before] = values[before]
        end = start
