"""Parting a table into the S-N curves of a Haigh diagram: one for each R, or for each mean stress."""

import math
from collections import defaultdict

import pandas as pd

from analysis.fatigue import conditions, history
from analysis.options import numbers
from analysis.results import FitError, warning
from analysis.stats.levels import by_temperature
from config import InputError
from config.i18n import Message


def cycle_name(ratio: float | None, mean: float | None) -> str | None:
    """None if the tests were held at neither."""
    if ratio is not None:
        return f"R = {ratio:g}"
    return None if mean is None else f"σm = {mean:g}"


def with_ratios(rows: pd.DataFrame, option: str | None) -> pd.DataFrame:
    """`option` is the text of --ratios, which has one R for each campaign."""
    given = numbers("ratios", option, above=-math.inf)
    if not given:
        return rows
    campaigns = rows["campaign"] if "campaign" in rows else pd.Series("", rows.index)
    if len(given) != campaigns.nunique():
        raise InputError(
            f"--ratios has {len(given)} values for {campaigns.nunique()} tables. Give one for each."
        )
    return rows.assign(ratio=campaigns.map(dict(zip(campaigns.unique(), given, strict=True))).to_numpy())


def curves_of(rows: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    """The rows of each curve by its name; and a warning for each curve that joins several campaigns."""
    temperatures = conditions.values_of(rows, "temperature")
    campaigns = [rows[own] for own in history.campaigns_of(rows)]
    if temperatures:
        held = [float(own["temperature"].median()) for own in campaigns if own["temperature"].notna().any()]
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
        warning("haigh_joined", name=name, count=len(own)) for name, own in parts.items() if len(own) > 1
    ]
    return {name: pd.concat(own) for name, own in parts.items()}, warnings


def _held_alike(campaign: pd.DataFrame) -> list[pd.DataFrame]:
    """The campaign whole; or, if it has several settings, parted by the column that has the fewest."""
    columns = [name for name in ("ratio", "mean_stress") if conditions.values_of(campaign, name)]
    if not columns or cycle_name(*conditions.ratio_and_mean(campaign)):
        return [campaign]
    column = min(columns, key=lambda name: campaign[name].nunique())
    return [part for _, part in campaign.groupby(column, dropna=False)]
