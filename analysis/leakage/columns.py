"""The columns of a leak table, and the headers by which they are known."""

from dataclasses import replace

import pandas as pd

from analysis.tables import CAMPAIGN, SPECIMEN, Column
from analysis.tables.groups import MATERIAL_WORDS, SERIES, TEMPERATURE
from analysis.tables.reading import Reading
from analysis.tables.words import DIRECTION
from config.physics.gas import LEAK_UNITS, PER_METRE


def _warn_if_in_bar(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Warn if a pressure without a unit is above the stress. No gasket holds that, so it may be bar."""
    if reading.has_assumed_unit("p") and "q_unit" not in table and table["p"].max() > table["q"].min():
        reading.warn("pressure_unit", header=reading.matches["p"].header, p=float(table["p"].max()))
    return table


_SETTING = Column("", positive=True, is_condition=True)
_OF_THE_GASKET = replace(_SETTING, required=False, may_be_empty=True)

GAS_COLUMNS = (
    Column("gas", "medium|газ|среда|prüfgas|prüfmedium", holds="text", required=False, is_condition=True),
    Column("reference", holds="text", required=False),
)
COLUMNS = (
    CAMPAIGN,
    replace(SPECIMEN, is_condition=True),
    replace(
        _SETTING,
        name="q",
        aliases="stress|gasket stress|contact stress|seating stress|contact pressure|surface pressure"
        "|gasket pressure"
        "|удельная нагрузка|удельное давление|контактное давление|контактное напряжение|давление обжатия"
        "|давление на прокладку|flächenpressung|pressung|dichtpressung",
        unit="MPa",
        other_units=("N",),
        fallbacks="force|load|f|p|press force|gasket load|усилие обжатия|усилие пресса|усилие сжатия"
        "|dichtungskraft",
        is_factor=True,
    ),
    replace(
        _SETTING,
        name="p",
        aliases="pressure|internal pressure|gas pressure|air pressure|gauge pressure|давление|давление среды"
        "|давление воздуха|давление газа|внутреннее давление|избыточное давление|рабочее давление"
        "|druck|innendruck|prüfdruck|überdruck",
        unit="MPa",
        finish=_warn_if_in_bar,
    ),
    replace(
        _SETTING,
        name="b",
        aliases="width|contact width|gasket width|ширина|ширина контакта|ширина прокладки|breite"
        "|dichtungsbreite",
        unit="mm",
        required=False,
    ),
    Column(
        "leak",
        "w|leakage|leak rate|leakage rate|specific leak rate|утечка|удельная утечка|величина утечки|протечка"
        "|негерметичность|leckage|leckrate|leckagerate|spezifische leckagerate",
        PER_METRE,
        positive=True,
        bounds="<>",
        other_units=LEAK_UNITS,
        fallbacks="q|l|flow|flow rate|расход|расход воздуха|расход газа|поток|durchfluss|volumenstrom",
        repeats_by="gasket",
    ),
    replace(DIRECTION, is_condition=True),
    Column("q_peak", unit="MPa", required=False, positive=True, may_be_empty=True),
    replace(
        _OF_THE_GASKET,
        name="diameter",
        aliases="outer diameter|диаметр|наружный диаметр|außendurchmesser|aussendurchmesser",
        unit="mm",
    ),
    replace(_OF_THE_GASKET, name="rz", aliases="roughness|шероховатость|rauheit|rautiefe", unit="um"),
    *GAS_COLUMNS,
    TEMPERATURE,
    # Batches of one material are compared within the fit, as campaigns.
    replace(SERIES, aliases=MATERIAL_WORDS),
)
