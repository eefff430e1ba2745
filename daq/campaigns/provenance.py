"""What makes a report a lab record: who tested what, on which instruments, and what was not recorded."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from config.i18n import Message, say
from daq.journal import Calibration, Journal, RigTest
from daq.journal.records import Outcome
from drivers import Quality

# The name of a line of the report's record, and a part of what that line says.
Entry = tuple[str, str | Message]


def gaps_of(journal: Journal, test: RigTest) -> dict[str, int]:
    """How many times a test's readings were missing or bad, by the label of the cause."""
    counts = Counter[str]()
    for qualities in journal.bad_qualities(test):
        worst = qualities.max(axis=1)
        counts.update(Quality(code).label for code in worst[worst != Quality.GOOD].tolist())
    return dict(sorted(counts.items()))


def record_of(journal: Journal, tests: Sequence[RigTest], lab: str) -> tuple[Entry, ...]:
    """The record of these finished tests, without repeats. `lab` is the lab's name."""
    recorded = [test for test in tests if test.outcome != Outcome.IMPORTED]
    imported = [test for test in tests if test.outcome == Outcome.IMPORTED]
    machines = (" ".join(filter(None, [test.rig, test.settings.get("machine")])) for test in recorded)
    entries: list[Entry] = [
        ("lab", lab),
        ("operator", _distinct(test.labels.get("operator") for test in tests)),
        ("material", _distinct(test.labels.get("material") for test in tests)),
        ("machine", _distinct(machines)),
    ]
    entries += [("procedure", test.labels["procedure"]) for test in recorded if test.labels.get("procedure")]
    entries += [("instruments", text) for test in recorded for text in _instruments(test)]
    entries += [("calibrations", text) for test in recorded for text in _calibrations(journal, test)]
    gaps = [gap for test in recorded for gap in _gaps(test)]
    entries += [("gaps", text) for text in gaps or [say("record.none")]]
    entries += [("imported", f"{test.reason}: SHA-256 {test.state['digest']}") for test in imported]
    # Two messages may read the same in English and yet differ in their values.
    return tuple({repr(entry): entry for entry in entries}.values())


def _distinct(texts: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, texts))) or "—"


def _instruments(test: RigTest) -> Iterator[str]:
    for name, instrument in test.settings.get("instruments", {}).items():
        serial = f"№ {instrument['serial']}" if instrument["serial"] else ""
        yield " · ".join(filter(None, [name, instrument["driver"], serial]))


def _calibrations(journal: Journal, test: RigTest) -> Iterator[Message]:
    for stream in journal.streams_of(test):
        for calibration in journal.corrected(stream, test.id).calibrations:
            if calibration.unit:
                yield _described(calibration)


def _described(calibration: Calibration) -> Message:
    channel, record = calibration.channel, calibration.record
    if record:
        until = str(record.valid_until or "—")
        return say(
            "record.calibration", channel=channel, name=calibration.name, date=str(record.date), until=until
        )
    scale = np.format_float_positional(calibration.scale, trim="-")
    return say(
        "record.scale", channel=channel, unit=calibration.unit, scale=scale, offset=f"{calibration.offset:g}"
    )


def _gaps(test: RigTest) -> Iterator[Message]:
    for cause, count in (test.result or {}).get("gaps", {}).items():
        yield say("record.gap", specimen=test.specimen, cause=Message(f"quality.{cause}"), count=count)
    for doubt in map(Message.from_json, (test.result or {}).get("doubts", ())):
        if doubt.key == "doubt.record_damaged":
            yield say("test.about", specimen=test.specimen, text=doubt)
