"""What the steps of reading one table share."""

from dataclasses import dataclass, field
from pathlib import Path

from analysis.results import warning
from analysis.tables.columns import Match
from analysis.tables.options import ReadOptions
from config.i18n import Message


@dataclass
class Reading:
    """The state of reading one file. Each step, and a column's `finish`, records in it what it did."""

    path: Path
    options: ReadOptions
    # By the fit's name for the column.
    matches: dict[str, Match] = field(default_factory=dict)
    # What was done to the table, and what is in doubt about it. Both are shown with every result.
    origin: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    # Columns whose cells name their unit, though their header does not.
    units_in_cells: set[str] = field(default_factory=set)

    def note(self, code: str, /, **values: object) -> None:
        """Record something that was done to the table, as the message `origin.CODE`."""
        self.origin.append(Message(f"origin.{code}", values))

    def warn(self, code: str, /, **values: object) -> None:
        """Record a doubt about the table, as the message `warning.CODE`."""
        self.warnings.append(warning(code, **values))

    def has_assumed_unit(self, name: str) -> bool:
        """Whether the file has the column `name`, and neither it nor the user has given its unit."""
        return name in self.matches and not self.matches[name].unit and name not in self.units_in_cells
