"""The columns of a load history, a log of peaks and valleys, or a block spectrum."""

from dataclasses import replace
from itertools import product

from analysis.tables import Column

# What is measured, as it stands before or after a word such as "maximum".
_LOADS = "stress|load|force|moment|torque|axial force|axial load|axial stress"
_RUSSIAN_LOADS = "напряжение|нагрузка|сила|усилие|момент"
_RUSSIAN_OF_LOADS = "напряжения|напряжений|нагрузки|силы|усилия|момента|цикла|напряжений цикла"
_GERMAN_LOADS = "spannung|last|kraft|moment"
_SYMBOLS = "σ|sigma|s|f|p"


def _joined(firsts: str, seconds: str, gaps: tuple[str, ...] = (" ",)) -> str:
    """Each of the first words with each of the second, as aliases."""
    return "|".join(map("".join, product(firsts.split("|"), gaps, seconds.split("|"))))


def _aliases(english: str, subscripts: str, *others: str) -> str:
    """The English words alone and on either side of a load, each symbol with the subscripts, and others."""
    named = [english, _joined(english, _LOADS), _joined(_LOADS, english)]
    return "|".join([*named, _joined(_SYMBOLS, subscripts, ("", " ")), *others])


_AMPLITUDE = _aliases(
    "amplitude|amp",
    "a|а",
    "alternating stress|амплитуда|амплитудное напряжение",
    _joined("амплитуда", _RUSSIAN_OF_LOADS),
    _joined("spannungs|last|kraft|momenten", "amplitude", ("",)),
)
_RANGE = _aliases(
    "range",
    "range",
    "размах|schwingbreite",
    _joined("δ|∆|delta", _SYMBOLS, ("", " ")),
    _joined("размах", _RUSSIAN_OF_LOADS),
    _joined("spannungs|last|kraft", "schwingbreite", ("",)),
)
_PEAK = _aliases(
    "maximum|max|max.|peak|peaks|upper",
    "max|макс",
    "максимум|макс|пик|oberspannung|oberlast|oberkraft|σo|σ o",
    _joined("максимальное|максимальная|максимальный|макс|макс.", _RUSSIAN_LOADS),
    _joined(_RUSSIAN_LOADS, "макс|max"),
    _joined("максимум", _RUSSIAN_OF_LOADS),
    _joined("maximale|max|max.", _GERMAN_LOADS),
    _joined(_GERMAN_LOADS, "max|maximum"),
)
_VALLEY = _aliases(
    "minimum|min|min.|valley|valleys|trough|lower",
    "min|мин",
    "минимум|мин|впадина|unterspannung|unterlast|unterkraft|σu|σ u",
    _joined("минимальное|минимальная|минимальный|мин|мин.", _RUSSIAN_LOADS),
    _joined(_RUSSIAN_LOADS, "мин|min"),
    _joined("минимум", _RUSSIAN_OF_LOADS),
    _joined("minimale|min|min.", _GERMAN_LOADS),
    _joined(_GERMAN_LOADS, "min|minimum"),
)
_MEAN = _aliases(
    "mean",
    "m|mean|ср",
    "среднее|mittelwert|mittelspannung|mittellast|mittelkraft",
    _joined("среднее|средняя|средний", _RUSSIAN_LOADS),
)

_LOAD = Column("", unit="MPa", required=False, other_units=("kN", "N·m"), known_by=("N", "N·m"))

# A history's readings, or a spectrum's levels.
STRESS = replace(
    _LOAD,
    name="stress",
    aliases="s|σ|sigma|напряжение|напряжения|spannung|stress level|уровень напряжений|уровень напряжения",
    required=True,
    # Peaks without valleys are a spectrum in maximum stress.
    replaced_by=("peak",),
    tells=(("stress_is", "amplitude", _AMPLITUDE), ("stress_is", "range", _RANGE)),
)
LOADS = (
    STRESS,
    replace(_LOAD, name="peak", aliases=_PEAK),
    replace(_LOAD, name="valley", aliases=_VALLEY),
    replace(_LOAD, name="mean", aliases=_MEAN, may_be_empty=True),
)

_NUMBER = Column("", required=False, may_be_empty=True)

# Either each block's cycles or a running counter: labs use these headers for both.
CYCLES_OR_COUNTER = (
    replace(_NUMBER, name="count", aliases="counts|cycle count|cyclecount"),
    replace(
        _NUMBER,
        name="cycles",
        aliases="n|ni|n i|number of cycles|no of cycles|no. of cycles|applied cycles|cycles applied"
        "|cycles per block|n cycles|repeats|repetitions|occurrences"
        "|циклы|циклов|число циклов|количество циклов|кол во циклов|число циклов в блоке|число повторений"
        "|наработка|zyklen|zyklenzahl|anzahl|häufigkeit|lastspiele|lastspielzahl|lastwechsel"
        "|schwingspiele|schwingspielzahl",
        holds="count",
    ),
)
# Always a running counter. A machine may give both: the second starts anew with each step of its program.
COUNTERS = (
    replace(
        _NUMBER,
        name="cycle",
        aliases="cycle number|cycle no|cycle #|cycle index|cycle counter|total cycles|total cycle count"
        "|цикл|номер цикла|№ цикла|счетчик циклов"
        "|zyklus|zyklusnummer|zyklus nr|lastspiel",
    ),
    replace(_NUMBER, name="elapsed_cycles", aliases="cycles elapsed"),
)
# The cycles of all blocks so far, as spectra are often published.
CUMULATIVE = replace(
    _NUMBER,
    name="cumulative",
    aliases="cumulative cycles|cumulative count|exceedances|накопленное число циклов|summenhäufigkeit",
    holds="count",
)

COLUMNS = (
    *LOADS,
    *CYCLES_OR_COUNTER,
    *COUNTERS,
    CUMULATIVE,
    replace(
        _NUMBER,
        name="ratio",
        aliases="r|r ratio|stress ratio|load ratio|коэффициент асимметрии|spannungsverhältnis",
    ),
    Column("stress_is", holds="text", required=False),
    Column("table_is", holds="text", required=False),
)

# Counting alone needs no S-N curve, so it takes a travel or a strain too.
RAINFLOW_COLUMNS = tuple(
    replace(column, other_units=("N", "N·m", "mm", "mm/mm")) if column in LOADS else column
    for column in COLUMNS
)
