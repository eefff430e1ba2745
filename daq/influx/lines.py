"""InfluxDB's line protocol. The client library's `Point` is some twenty times slower than this."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from daq.journal import Event, StoredBlock
from drivers import Quality


def _escaped(name: str) -> bytes:
    """For a tag value or a field key. The lab file lets no backslash or line break into one."""
    return re.sub(r"([ ,=])", r"\\\1", name).encode()


def _tags(**tags: str | int | None) -> bytes:
    return b"".join(b",%b=%b" % (key.encode(), _escaped(str(value))) for key, value in tags.items() if value)


def sample_lines(stored: StoredBlock) -> list[bytes]:
    """A line for each time with a good reading. Bad readings are left out, so they show as gaps."""
    block = stored.stream.calibrate(stored.raw)
    head = stored.stream.measurement.encode() + _tags(rig=stored.stream.rig, test=stored.test_id).replace(
        b"%", b"%%"
    )
    fields = [_escaped(name).replace(b"%", b"%%") + b"=%b" for name in block.names]
    good = block.quality == Quality.GOOD
    lines: list[bytes] = []
    for pattern in good[:1] if good.all() else np.unique(good, axis=0):
        columns = np.flatnonzero(pattern).tolist()
        if not columns:
            continue
        rows = (good == pattern).all(axis=1)
        template = b"%b %b %%b" % (head, b",".join(fields[column] for column in columns))
        arrays = [*(block.values[rows, column] for column in columns), block.times[rows]]
        texts = [orjson.dumps(array, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",") for array in arrays]
        lines += map(template.__mod__, zip(*texts, strict=True))
    return lines


def number_line(
    measurement: str, tags: dict[str, Any], fields: Mapping[str, float | None], time_ns: int
) -> bytes:
    """A tag cannot carry a backslash or a line break, so there they become look-alikes."""
    plain = {key: value and " ".join(str(value).replace("\\", "⧵").split()) for key, value in tags.items()}
    numbers = ",".join(f"{name}={float(value)!r}" for name, value in fields.items() if value is not None)
    return b"%b%b %b %d" % (measurement.encode(), _tags(**plain), numbers.encode(), time_ns)


def event_line(event: Event) -> bytes:
    text = re.sub(r'(["\\])', r"\\\1", " ".join(event.text.split())).encode(errors="replace")
    tags = _tags(kind=event.kind, rig=event.rig, test=event.test_id)
    return b'events%b text="%b" %d' % (tags, text, event.time_ns)
