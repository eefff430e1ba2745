"""What a report is made of. The HTML and the PDF are both drawn from these classes.

A kind of fit returns `Findings`, which `analysis.report.compose` puts into a `Report`. All text is plain,
without markup, and already in the reader's language: get it from `Style.tr`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from config.i18n import Translator


@dataclass(frozen=True)
class Style:
    """How a report's parts are to be made.

    Attributes:
        tr: Gives words and numbers in the reader's language, as in `tr("column.time")` and `tr.number(1.5)`.
        simulated: Whether the data are simulated. `Plot` then marks each figure so.
    """

    tr: Translator
    simulated: bool


@dataclass(frozen=True)
class Paragraph:
    """A piece of running text.

    Attributes:
        text: In a formula, each line stays a line, and x^(y) is set as a power.
        kind: "paragraph" for plain text, "formula" for large type, or "warning" for a coloured box.
    """

    text: str
    kind: Literal["paragraph", "formula", "warning"] = "paragraph"


@dataclass(frozen=True)
class Highlight:
    """One headline number, shown in a box near the top of the report.

    Attributes:
        label: What it is, above the value.
        value: The number as text, in large type.
        note: A small line under it, such as its interval. It may be empty.
    """

    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Highlights:
    """A row of headline numbers. `kind` tells the templates which part this is."""

    entries: list[Highlight]
    kind: str = field(default="highlights", init=False)


@dataclass(frozen=True)
class Table:
    """A table of text. `analysis.report.tables` makes the usual ones.

    Attributes:
        header: The title of each column, with its unit.
        rows: A cell for each column in every row. What follows a newline in a cell is set smaller, as a
            second line.
        caption: What the table shows.
        text_columns: The indices of the columns that hold words, which are aligned left. The others hold
            numbers, and are aligned right.
        long_names: Whether the first column takes the width that its names need in the PDF, not an equal
            share.
    """

    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    text_columns: tuple[int, ...] = ()
    long_names: bool = False
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Figure:
    """A picture as the text of an SVG image, and its caption. `Plot.figure` makes one."""

    svg: str
    caption: str
    kind: str = field(default="figure", init=False)


Part = Paragraph | Highlights | Table | Figure


@dataclass(frozen=True)
class Section:
    """A heading, and the parts under it in their order."""

    heading: str
    parts: list[Part]


@dataclass(frozen=True)
class Report:
    """A whole report, ready for `analysis.report.render`.

    Attributes:
        language: The code of its language, "en" or "ru".
        title: What kind of report it is.
        subtitle: What it is of, such as the campaign, the lab and the dates.
        banner: A notice on every page that the data are simulated. Empty for measured data.
        footer: The software and its version.
        sections: In their order.
    """

    language: str
    title: str
    subtitle: str
    banner: str
    footer: str
    sections: list[Section]


@dataclass(frozen=True)
class Findings:
    """The parts that one kind of fit brings to its report.

    The formulas and the warnings come from the fit itself, and the record of the data from its dataset.

    Attributes:
        symbols: A sentence under the formulas that explains their symbols, with units.
        highlights: The few numbers that a reader looks for first.
        figures: The main plots, for the section of the result. A table may stand among them.
        parameters: The tables for the section of the parameters.
        residuals: A plot of the data's departure from the fit, which gets a section of its own.
        method: A paragraph on how the fit and its intervals were found.
        more_figures: Further plots or tables, which follow `parameters`.
    """

    symbols: str
    highlights: list[Highlight]
    figures: Sequence[Figure | Table]
    parameters: list[Table]
    residuals: Figure | None = None
    method: str = ""
    more_figures: Sequence[Figure | Table] = field(default_factory=list)
