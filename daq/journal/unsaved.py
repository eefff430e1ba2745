"""Changes that wait for the journal, and go into it in one transaction."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from daq.journal.records import RigTest


@dataclass
class Unsaved:
    # Statements with their values, in order.
    rows: list[tuple[str, Sequence[Any]]] = field(default_factory=list)
    # Of these two, only the latest of each counts.
    tests: dict[int, RigTest] = field(default_factory=dict)
    facts: dict[str, object] = field(default_factory=dict)
    # The memory that its readings take, roughly.
    size_bytes: int = 0

    @property
    def is_empty(self) -> bool:
        return not (self.rows or self.tests or self.facts)

    def extend(self, later: Self) -> None:
        self.rows += later.rows
        self.tests |= later.tests
        self.facts |= later.facts
        self.size_bytes += later.size_bytes

    def freeze(self) -> None:
        """Copy the tests and facts as they are now, since the monitors go on changing the originals."""
        self.facts = as_stored(self.facts)
        for number, test in self.tests.items():
            parts = {name: getattr(test, name) for name in ("conditions", "settings", "state", "result")}
            self.tests[number] = replace(test, **as_stored(parts))


def as_stored(value: object) -> Any:
    """A copy, as the journal would give it back."""
    return json.loads(json.dumps(value))
