"""Parting a table into the S-N curves of a Haigh diagram: one for each R, or for each mean stress."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from analysis.fatigue import conditions, history
from analysis.options import numbers
from analysis.results import FitError, warning
from analysis.stats.levels import by_temperature
from config import InputError
from config.i18n import Message, say


def cycle_name(ratio: float | None, mean: float | None) -> str | None:
    """Return a curve's name, such as "R = -1" or "σm = 100"; None if its tests were held at neither."""
    if ratio is not None:
        return f"R = {ratio:g}"
    return None if mean is None else f"σm = {mean:g}"


def with_ratios(rows: pd.DataFrame, option: str | Sequence[float] | None) -> pd.DataFrame:
    """Return the table with a column `ratio` from the option --ratios, which has one R for each campaign.

    Raises:
        InputError: The option does not hold as many numbers as there are campaigns.
    """
    given = numbers("ratios", option, above=-math.inf)
    if not given:
        return rows
    campaigns = rows["campaign"] if "campaign" in rows else pd.Series("", rows.index)
    if len(given) != campaigns.nunique():
        raise InputError(say("fatigue_error.ratios_count", given=len(given), tables=campaigns.nunique()))
    return rows.assign(ratio=campaigns.map(dict(zip(campaigns.unique(), given, strict=True))).to_numpy())


def curves_of(rows: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    """Return the rows of each curve by its name, and a warning for each that joins several campaigns.

    Raises:
        FitError: The campaigns ran at different temperatures, or one has neither an R nor a mean stress.
    """
    temperatures = conditions.values_of(rows, "temperature")
    campaigns = [rows[mask] for mask in history.campaigns_of(rows)]
    if temperatures:
        held = [float(one["temperature"].median()) for one in campaigns if one["temperature"].notna().any()]
        if len(by_temperature(held)) > 1:
            raise FitError("haigh_temperatures", low=min(held), high=max(held))
    parts = defaultdict(list)
    for campaign in campaigns:
        for part in _held_alike(campaign):
            name = cycle_name(*conditions.ratio_and_mean(part))
            if name is None:
                raise FitError("haigh_needs_ratios")
            parts[name].append(part)
    warnings = [
        warning("haigh_joined", name=name, count=len(tables))
        for name, tables in parts.items()
        if len(tables) > 1
    ]
    return {name: pd.concat(tables) for name, tables in parts.items()}, warnings


def _held_alike(campaign: pd.DataFrame) -> list[pd.DataFrame]:
    """The campaign whole; or, if it has several settings, parted by the column that has the fewest."""
    columns = [name for name in ("ratio", "mean_stress") if conditions.values_of(campaign, name)]
    if not columns or cycle_name(*conditions.ratio_and_mean(campaign)):
        return [campaign]
    column = min(columns, key=lambda name: campaign[name].nunique())
    return [part for _, part in campaign.groupby(column, dropna=False)]
