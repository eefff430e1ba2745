"""MTS's RPC III time histories (.rsp, .drv, .tim).

The header is a list of 128-byte records, each a keyword and its value, filled up to whole 512-byte blocks.
The data follow in groups: a group holds PTS_PER_GROUP points of the first channel, then as many of the
second, and so on. The last group is padded to its full size.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.tables.exports import add_implied_time
from analysis.tables.grid import Grid
from analysis.tables.options import MOST_CELLS, refuse_past
from config import InputError
from config.arrays import Floats
from config.encodings import encoding_of
from config.files import read_bytes
from config.i18n import say

_KEYWORD_BYTES = 32
_RECORD_BYTES = 128
_BLOCK_BYTES = 512
# The format allows 256 blocks, but files with many channels have more.
_MOST_HEADER_BLOCKS = 20_000

_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_NUMBER_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
# The ASCII form may end its records with a new line instead of filling them up.
_FIRST_RECORDS = re.compile(rb"FORMAT[\s\0]+\w+[\s\0]+NUM_HEADER_BLOCKS[\s\0]")


def is_rpc(start: bytes) -> bool:
    """Whether a file that begins with these bytes is an RPC III file."""
    return _FIRST_RECORDS.match(start) is not None


def rpc_grids(path: Path) -> list[Grid]:
    """The file's one table: each channel in its own unit, and the time that follows from DELTA_T.

    Raises InputError for a file that is cut short, has an invalid header, or is no binary time history.
    """
    header = _read_header(path)
    channels = range(1, header.count("CHANNELS") + 1)
    step = header.number("DELTA_T")
    if step <= 0:
        raise header.invalid("DELTA_T")
    columns = _read_channels(header)
    length = len(columns[0])
    grid = Grid(
        [header.values.get(f"DESC.CHAN_{channel}") or f"CHAN_{channel}" for channel in channels],
        [header.values.get(f"UNITS.CHAN_{channel}", "") for channel in channels],
        columns=columns,
        lines=range(1, length + 1),
    )
    add_implied_time(grid, np.arange(length) * step)
    return [grid]


@dataclass(frozen=True)
class _Header:
    path: Path
    values: dict[str, str]

    def number(self, keyword: str) -> float:
        """A keyword's value, which must be a finite number."""
        try:
            value = float(self.values[keyword])
        except (KeyError, ValueError) as error:
            raise self.invalid(keyword) from error
        if not math.isfinite(value):
            raise self.invalid(keyword)
        return value

    def count(self, keyword: str) -> int:
        """A keyword's value, which must be a whole number from 1."""
        value = self.number(keyword)
        if value < 1 or not value.is_integer():
            raise self.invalid(keyword)
        return int(value)

    def invalid(self, keyword: str) -> InputError:
        """The error for a keyword that is missing or has an impossible value."""
        if keyword not in self.values:
            return InputError(say("rpc.lacks_keyword", keyword=keyword).at(self.path))
        return InputError(say("rpc.bad_value", keyword=keyword, value=self.values[keyword]).at(self.path))

    @property
    def size(self) -> int:
        """The length of the header in bytes."""
        return self.count("NUM_HEADER_BLOCKS") * _BLOCK_BYTES

    @property
    def number_type(self) -> str:
        """NumPy's name for the stored numbers."""
        data_type = self.values.get("DATA_TYPE", "SHORT_INTEGER")
        if self.values.get("FORMAT") not in _BYTE_ORDERS:
            raise self.invalid("FORMAT")
        if data_type not in _NUMBER_TYPES:
            raise self.invalid("DATA_TYPE")
        return _BYTE_ORDERS[self.values["FORMAT"]] + _NUMBER_TYPES[data_type]


def _read_header(path: Path) -> _Header:
    start = read_bytes(path, _BLOCK_BYTES)
    if re.match(rb"FORMAT[\s\0]+ASCII", start):
        raise InputError(say("rpc.ascii_form").at(path))
    first_block = _Header(path, _records(start))
    if first_block.count("NUM_HEADER_BLOCKS") > _MOST_HEADER_BLOCKS:
        raise first_block.invalid("NUM_HEADER_BLOCKS")
    _require_size(path, first_block.size)
    # Whatever stands after the last record is filling.
    used = min(first_block.count("NUM_PARAMS") * _RECORD_BYTES, first_block.size)
    header = _Header(path, _records(read_bytes(path, used)))
    file_type = header.values.get("FILE_TYPE", "TIME_HISTORY")
    if file_type != "TIME_HISTORY":
        raise InputError(say("rpc.not_a_history", file_type=file_type).at(path))
    return header


def _records(content: bytes) -> dict[str, str]:
    # A field ends at its first zero byte; some writers leave old text behind it.
    fields = []
    for start in range(0, len(content), _RECORD_BYTES):
        record = content[start : start + _RECORD_BYTES]
        fields += [record[:_KEYWORD_BYTES].partition(b"\0")[0], record[_KEYWORD_BYTES:].partition(b"\0")[0]]
    encoding = encoding_of(b"\n".join(fields))
    texts = [field.decode(encoding, errors="replace").strip().strip('"') for field in fields]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def _require_size(path: Path, needed: int) -> None:
    size = path.stat().st_size
    if size < needed:
        raise InputError(say("rpc.cut_short", needed=needed, size=size).at(path))


def _read_channels(header: _Header) -> list[Floats]:
    """Each channel's values in its own unit, without the padding."""
    channels, per_group = header.count("CHANNELS"), header.count("PTS_PER_GROUP")
    per_frame = header.count("PTS_PER_FRAME")
    in_frames = header.count("FRAMES") * per_frame
    number_type = np.dtype(header.number_type)
    group_bytes = channels * per_group * number_type.itemsize
    groups = math.ceil(in_frames / per_group)
    refuse_past(header.path, groups * per_group * channels, MOST_CELLS, say("reader.cells"))
    _require_size(header.path, header.size + groups * group_bytes)

    # Half a frame at each end makes one more frame. The format leaves open whether FRAMES counts it.
    most = in_frames
    if header.values.get("HALF_FRAMES") == "1":
        groups_in_file = (header.path.stat().st_size - header.size) // group_bytes
        groups = min(math.ceil((in_frames + per_frame) / per_group), groups_in_file)
        most = min(in_frames + per_frame, groups * per_group)

    stored = np.fromfile(header.path, number_type, groups * channels * per_group, offset=header.size)
    by_channel = stored.reshape(groups, channels, per_group).transpose(1, 0, 2).reshape(channels, -1)
    length = in_frames
    if "SAMPLES" in header.values:
        length = header.count("SAMPLES")
        if length > most:
            raise header.invalid("SAMPLES")
    elif most > in_frames and np.ptp(by_channel[:, in_frames:most], axis=1).any():
        length = most  # Padding would be constant.

    columns = [values[:length].astype(float) for values in by_channel]
    # Floating-point data are stored in the channel's unit already.
    if number_type.kind == "i":
        for channel, values in enumerate(columns, 1):
            values *= header.number(f"SCALE.CHAN_{channel}")
    return columns
