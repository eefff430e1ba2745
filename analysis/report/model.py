"""What a report is made of. All text is plain and already translated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from config.i18n import Translator


@dataclass(frozen=True)
class Style:
    tr: Translator
    simulated: bool


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["paragraph", "formula", "warning"] = "paragraph"


@dataclass(frozen=True)
class Highlight:
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Highlights:
    entries: list[Highlight]
    kind: str = field(default="highlights", init=False)


@dataclass(frozen=True)
class Table:
    """A cell's second line is set smaller. Columns are numbers unless listed in `text_columns`."""

    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    text_columns: tuple[int, ...] = ()
    # Whether the first column takes the width that its names need, not an equal share.
    long_names: bool = False
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Figure:
    svg: str
    caption: str
    kind: str = field(default="figure", init=False)


Part = Paragraph | Highlights | Table | Figure


@dataclass(frozen=True)
class Section:
    heading: str
    parts: list[Part]


@dataclass(frozen=True)
class Report:
    language: str
    title: str
    subtitle: str
    # Shown on every page. Empty for measured data.
    banner: str
    footer: str
    sections: list[Section]


@dataclass(frozen=True)
class Findings:
    """The parts that one kind of fit brings to its report."""

    symbols: str
    highlights: list[Highlight]
    # For the section of the result, where a table may stand among the figures.
    figures: Sequence[Figure | Table]
    parameters: list[Table]
    residuals: Figure | None = None
    method: str = ""
    more_figures: Sequence[Figure | Table] = field(default_factory=list)
