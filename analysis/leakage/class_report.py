"""The leak report's tables of tightness classes and of unloadings."""

import numpy as np

from analysis.leakage.classes import Crossing
from analysis.leakage.history import setting_numbers
from analysis.leakage.result import LeakFit
from analysis.report.model import Table
from analysis.results import three_digits
from analysis.stats.levels import SAME_LEVEL
from config.i18n import Translator

_MOST_ROWS = 60
# The page is wide enough for so many QA side by side.
_MOST_COLUMNS = 6


def class_tables(fit: LeakFit, tr: Translator) -> list[Table]:
    """Tabulate the classes at the highest pressure: Qmin, and a QSmin for each QA.

    There is a row for each gasket and class. Where the QA are too many for a page, further tables follow.
    """
    # The highest pressure is the one that counts, and the JSON has the rest.
    highest = max((entry.p for entry in fit.classes), default=0)
    shown = [entry for entry in fit.classes if entry.p * SAME_LEVEL >= highest]
    if not shown:
        return []
    peaks = np.array([entry.q_a for entry in shown if entry.q_a])
    settings = setting_numbers(peaks)
    column_of = dict(zip(peaks.tolist(), settings.tolist(), strict=True))
    titles = [
        tr("leak.qs_min", q_a=three_digits(np.median(peaks[settings == setting])))
        for setting in np.unique(settings)
    ]
    rows: dict[tuple[str, ...], list[str]] = {}
    for entry in shown:
        width = "—" if entry.b is None else tr.exact(entry.b)
        start = (entry.specimen or "—", width, tr.exact(entry.leak_class), _cell(entry.q_min, tr))
        cells = rows.setdefault(start, ["—"] * len(titles))
        if entry.q_a and entry.qs_min:
            cells[column_of[entry.q_a]] = _cell(entry.qs_min, tr)

    header = [tr("column.specimen"), tr("column.b"), tr("leak.class"), "Qmin(L)"]
    caption = tr("leak.classes_caption" if titles else "leak.loading_classes_caption", p=highest)
    if len(rows) > _MOST_ROWS:
        caption += " " + tr("leak.more_classes")
    tables = []
    for first in range(0, max(len(titles), 1), _MOST_COLUMNS):
        part = slice(first, first + _MOST_COLUMNS)
        body = [[*start, *cells[part]] for start, cells in rows.items()]
        tables.append(Table(header + titles[part], body[:_MOST_ROWS], caption, (0,)))
    return tables


def _cell(crossing: Crossing, tr: Translator) -> str:
    return f"≤ {tr.number(crossing.q)}" if crossing.at_most else tr.number(crossing.q)


def inferred_table(fit: LeakFit, tr: Translator) -> Table:
    """Tabulate the points that were taken as unloading, for the reader to check."""
    rows = [
        [
            series.specimen or "—",
            tr.exact(series.p),
            tr.number(branch.q_a),
            "; ".join(tr.number(q) for q in branch.below.q),
        ]
        for series in fit.series
        for branch in series.unloadings
    ]
    header = [tr("column.specimen"), tr("column.p"), tr("leak.q_a"), tr("column.q")]
    return Table(header, rows, tr("leak.inferred_caption"), (0,))
