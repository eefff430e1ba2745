"""What makes a report a lab record: who tested what, on which instruments, and what was not recorded."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from config.i18n import Message
from daq.journal import Journal, RigTest
from daq.journal.records import IMPORTED
from drivers import Quality

Entry = tuple[str, str | Message]


def gaps_of(journal: Journal, test: RigTest) -> dict[str, int]:
    """By cause, how many times its readings were missing or bad."""
    counts = Counter[str]()
    for qualities in journal.bad_qualities(test):
        worst = qualities.max(axis=1)
        counts.update(Quality(code).label for code in worst[worst != Quality.GOOD].tolist())
    return dict(sorted(counts.items()))


def record_of(journal: Journal, tests: Sequence[RigTest], lab: str) -> tuple[Entry, ...]:
    """Each entry is the name of a line, and part of what it says."""

    def listed(texts: Iterable[str | None]) -> str:
        return ", ".join(dict.fromkeys(filter(None, texts))) or "—"

    own = [test for test in tests if test.outcome != IMPORTED]
    machines = (" ".join(filter(None, [test.rig, test.settings.get("machine")])) for test in own)
    entries: list[Entry] = [
        ("lab", lab),
        ("operator", listed(test.labels.get("operator") for test in tests)),
        ("material", listed(test.labels.get("material") for test in tests)),
        ("machine", listed(machines)),
    ]
    entries += [("procedure", name) for test in own if (name := test.labels.get("procedure"))]
    entries += [
        (
            "instruments",
            " · ".join(filter(None, [name, known["driver"], known["serial"] and f"№ {known['serial']}"])),
        )
        for test in own
        for name, known in test.settings.get("instruments", {}).items()
    ]
    for test in own:
        for stream in journal.streams_of(test):
            entries += [
                ("calibrations", _calibration(entry))
                for entry in journal.corrected(stream, test.id).calibrations
                if entry.unit
            ]
    gaps: list[Entry] = [
        (
            "gaps",
            Message(
                "record.gap",
                {"specimen": test.specimen, "cause": Message(f"quality.{cause}"), "count": count},
            ),
        )
        for test in own
        for cause, count in (test.result or {}).get("gaps", {}).items()
    ]
    entries += gaps or [("gaps", Message("record.none"))]
    entries += [
        ("imported", f"{t.reason}: SHA-256 {t.state['digest']}") for t in tests if t.outcome == IMPORTED
    ]
    return tuple({repr(entry): entry for entry in entries}.values())


def _calibration(entry: Any) -> Message:
    if record := entry.record:
        values = {"name": entry.name, "date": str(record.date), "until": str(record.valid_until or "—")}
        return Message("record.calibration", {"channel": entry.channel} | values)
    factors = {"scale": np.format_float_positional(entry.scale, trim="-"), "offset": f"{entry.offset:g}"}
    return Message("record.scale", {"channel": entry.channel, "unit": entry.unit} | factors)
