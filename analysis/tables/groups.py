"""Columns that split a table's rows into groups which must not share one curve."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.results import warning
from analysis.tables.cells import is_moment
from analysis.tables.columns import Column, Match, normal_text
from analysis.tables.grid import Grid
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.selection import group_names
from analysis.tables.typed_once import filled_down
from config.i18n import Message

MATERIAL_WORDS = (
    "material|alloy|grade|steel|orientation|direction of rolling|layup|notch|kt|surface|surface finish|finish"
    "|treatment|heat treatment|coating|condition|environment|variant|specimen type|материал|марка|сплав|сталь"
    "|марка стали|ориентация|надрез|концентратор|поверхность|обработка|термообработка|покрытие|состояние"
    "|вариант"
    "|тип образца|werkstoff|legierung|kerbe|oberfläche|wärmebehandlung|zustand|variante|umgebung"
)
SERIES_WORDS = (
    "series|batch|lot|heat|group|серия|партия|плавка|группа|serie|versuchsreihe|reihe|charge|gruppe"
)
# Several columns may answer to it. Their values are then joined.
SERIES = Column(
    "series",
    f"campaign|medium|среда|{SERIES_WORDS}|{MATERIAL_WORDS}",
    holds="text",
    required=False,
    is_condition=True,
    is_context=True,
    splits=True,
)
TEMPERATURE = Column(
    "temperature",
    "t|ϑ|θ",
    "°C",
    required=False,
    may_be_empty=True,
    is_condition=True,
    is_context=True,
    splits=True,
    same_within=8.0,
)
RATIO = replace(
    TEMPERATURE,
    name="ratio",
    aliases="r|rσ|r ratio|r value|stress ratio|load ratio|коэффициент асимметрии|коэффициент асимметрии цикла"
    "|асимметрия|spannungsverhältnis|lastverhältnis|r wert",
    unit="",
    same_within=0.03,
)

_SHOWN_GROUPS = 8
_FEWEST_ROWS = 3
# A setting drifts if it spans more than this many times its column's `same_within`.
_DRIFT = 2
# Before the header of an unknown column, while it is carried along in the table.
_UNUSED = "unused: "
_MOST_ROWS_LOOKED_AT = 100_000
# Such columns differ from row to row without making series.
_BOOKKEEPING = re.compile(
    r"^(#|№|no|nr|n)\b|note|remark|comment|replic|repeat|date|примеч|коммент|повтор|дата|bemerk|datum"
)


def _settings(table: pd.DataFrame, columns: Sequence[Column]) -> dict[str, "pd.Series[str]"]:
    """For each splitting column that varies, each row's setting. Those with the fewest come first."""
    found = {}
    for column in columns:
        if column.splits and column.name in table:
            values = table[column.name]
            names = group_names(values.to_numpy(float), column) if column.is_numeric else values.astype(str)
            # Rows that state no R or temperature are no group of their own.
            stated = names[names != ""] if column.is_numeric else names
            if stated.nunique() > 1:
                found[column.name] = names.reset_index(drop=True)
    return dict(sorted(found.items(), key=lambda entry: entry[1].nunique()))


def _levels(table: pd.DataFrame, columns: Sequence[Column]) -> "pd.Series[float]":
    """What each curve is fitted against, rounded so that its wavering makes no new levels."""
    name = next((column.name for column in columns if column.is_factor and column.name in table), None)
    values = np.abs(table[name].to_numpy(float)) if name else np.arange(1.0, len(table) + 1)
    return pd.Series(np.round(np.log(np.maximum(values, 1e-300)) / 0.01))


def _has_curves(names: "pd.Series[str]", levels: "pd.Series[float]") -> bool:
    """Whether any group was tested at more than one level, and so could be fitted on its own."""
    is_named = names != ""
    spans = levels[is_named].groupby(names[is_named]).agg(["min", "max"])
    return bool((spans["max"] - spans["min"] > 1).any())


def _follows_the_stress(name: str, table: pd.DataFrame, varying: dict[str, "pd.Series[str]"]) -> bool:
    """At one R the mean stress changes with the stress, and at one mean stress R does."""
    other = {"ratio": "mean_stress", "mean_stress": "ratio"}.get(name)
    return other is not None and other in table and bool(table[other].notna().all()) and other not in varying


def require_one_group(table: pd.DataFrame, columns: Sequence[Column]) -> list[Message]:
    """Check that all rows belong on one curve.

    Args:
        table: The rows to fit.
        columns: The fit's columns. Those with `splits` make the groups.

    Returns:
        Warnings for a setting that drifts, and for groups that are taken together because none could be
        fitted alone.

    Raises:
        QuestionError: There are groups with curves of their own. It offers a --where for each.
    """
    varying = _settings(table, columns)
    warnings = []
    for column in columns:
        # Small steps, each within what a setting wavers, may still add up.
        if column.same_within and column.name in table and column.name not in varying:
            low, high = float(table[column.name].min()), float(table[column.name].max())
            drifts = high - low > _DRIFT * column.same_within
            if drifts and not _follows_the_stress(column.name, table, varying):
                warnings.append(warning("setting_drifts", name=column.name, low=low, high=high))
    for name, names in varying.items():
        if _follows_the_stress(name, table, varying):
            continue
        groups = names.unique().tolist()
        shown = "; ".join(group or "—" for group in groups[:_SHOWN_GROUPS])
        if len(groups) > _SHOWN_GROUPS:
            shown += "; …"
        if _has_curves(names, _levels(table, columns)):
            flags = tuple(
                Message("question.flag", {"name": name, "value": group})
                for group in groups[:_SHOWN_GROUPS]
                if group
            )
            raise QuestionError("which_group", name=name, groups=shown, flags=flags)
        warnings.append(warning("groups_together", name=name, groups=shown))
    return warnings


def with_groups_as_campaigns(table: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """Name each row's group in the column `campaign`, for the fits that compare campaigns."""
    labels = table["campaign"].astype(str).reset_index(drop=True) if "campaign" in table else None
    for name, names in _settings(table, columns).items():
        within = names if labels is None else labels + names
        is_finer = labels is None or within.nunique() > labels.nunique()
        if is_finer and _splits_into_curves(within, labels, _levels(table, columns)):
            symbol = "R" if name == RATIO.name else name
            group_labels = names if name == SERIES.name else f"{symbol} = " + names
            labels = group_labels if labels is None else labels + ", " + group_labels
    return table if labels is None else table.assign(campaign=labels.to_numpy())


def _splits_into_curves(
    finer: "pd.Series[str]", coarser: "pd.Series[str] | None", levels: "pd.Series[float]"
) -> bool:
    """Whether the finer grouping splits a coarser group into parts of which one could be fitted."""
    if coarser is None:
        return _has_curves(finer, levels)
    is_split = finer.groupby(coarser).transform("nunique") > 1
    return _has_curves(finer[is_split], levels[is_split])


def pooled(table: pd.DataFrame, columns: Sequence[Column], reading: Reading) -> pd.DataFrame:
    """Drop the columns that --pool names, so that their groups are fitted together, and warn of it.

    Raises:
        QuestionError: --pool names no column that splits the rows.
    """
    for name in reading.options.pool:
        known = [column for column in columns if column.splits]
        column = next((candidate for candidate in known if candidate.answers_to(normal_text(name))), None)
        if column is None:
            raise QuestionError(
                "pool_unknown", name=name, names=", ".join(candidate.name for candidate in known) or "—"
            )
        if column.name in table:
            reading.warn("pooled", name=column.name)
            # The mean stress and R say the same thing twice.
            alike = ["ratio", "mean_stress"] if column.name in ("ratio", "mean_stress") else [column.name]
            table = table.drop(columns=alike, errors="ignore")
    return table


def unused_columns(grid: Grid, matches: dict[int, Match], columns: Sequence[Column]) -> dict[str, list[str]]:
    """Find the file's unrecognised columns that have only a few values, and so may name series.

    Returns:
        Their cells, under names that no fit's column has. `point_out_unused` takes them out again.
    """
    if not any(column.splits for column in columns) or len(grid.lines) > _MOST_ROWS_LOOKED_AT:
        return {}
    found = {}
    for at, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True)):
        if at in matches or not header or cells is None or _BOOKKEEPING.search(normal_text(header)):
            continue
        names = [str(cell) for cell in filled_down(cells)]
        if 1 < len(set(names)) <= _SHOWN_GROUPS and all(names) and not is_moment(names[0]):
            found[_UNUSED + header] = names
    return found


def point_out_unused(
    table: pd.DataFrame, unused: list[str], columns: Sequence[Column], reading: Reading
) -> pd.DataFrame:
    """Warn if one of the `unused` columns splits the rows into curves. Returns the table without them."""
    unused = [name for name in unused if name in table]
    # While a known column still splits the rows, that is the question to settle first.
    to_check = [] if _settings(table, columns) else unused
    for name in to_check:
        names = table[name].reset_index(drop=True)
        groups = names.unique().tolist()
        if (
            len(groups) > 1
            and names.value_counts().min() >= _FEWEST_ROWS
            and _has_curves(names, _levels(table, columns))
        ):
            reading.warn(
                "unused_groups", header=name.removeprefix(_UNUSED), groups="; ".join(groups), first=groups[0]
            )
    return table.drop(columns=unused) if unused else table
