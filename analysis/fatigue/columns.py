"""The columns of an S-N table, and the headers by which they are known."""

from dataclasses import replace

from analysis.fatigue.outcomes import MENTIONS_RUNOUT, OUTCOME_COLUMNS
from analysis.fatigue.stresses import with_plain_stresses
from analysis.tables import SPECIMEN, Column
from analysis.tables.groups import RATIO, SERIES, TEMPERATURE

_AMPLITUDE = (
    "stress amplitude|amplitude|alternating stress|sa|s a|σa|σа|σ a|σ а|samp|τa|τ a"
    "|амплитуда напряжений цикла"
    "|амплитуда цикла|переменное напряжение|spannungsamplitude|nennspannungsamplitude|ausschlagspannung"
    "|spannungsausschlag"
)
_MAXIMUM = (
    "max stress|peak stress|upper stress|smax|s max|σmax|σмакс|τmax|максимальное напряжение цикла"
    "|oberspannung"
    "|maximalspannung|σo"
)
_RANGE = (
    "stress range|δσ|∆σ|δs|∆s|δτ|delta stress|delta s|sr|размах напряжений цикла"
    "|spannungsschwingbreite|schwingbreite"
)
_LOAD_AMPLITUDE = (
    "load amplitude|force amplitude|moment amplitude|torque amplitude|fa|f a|pa|ma|амплитуда момента"
    "|lastamplitude|kraftamplitude|momentenamplitude"
)
_LOAD_MAXIMUM = (
    "max load|max force|max moment|max torque|peak load|peak force|fmax|f max|pmax|p max|oberlast|oberkraft"
)
_LOAD_RANGE = "load range|force range|moment range|torque range|δf|∆f|δp|∆p"
_LOADS = (
    "load|load level|force|f|p|moment|bending moment|torque|момент|изгибающий момент|крутящий момент"
    "|biegemoment|drehmoment|lastniveau|lasthorizont"
)
_REVERSALS = "reversals|reversals to failure|2nf|2n|полуциклы|число полуциклов"

_OF_THE_TEST = Column("", required=False, positive=True, may_be_empty=True, is_condition=True)
_CONTEXT = Column("", required=False, may_be_empty=True, is_context=True)
_OTHER_STRESS = replace(_CONTEXT, unit="MPa", other_units=("kN", "N·m"), is_condition=True)

COLUMNS = (
    SPECIMEN,
    Column(
        "stress",
        "s|stress level|уровень напряжений|напряжение цикла|nennspannung|spannungsniveau|spannungshorizont",
        "MPa",
        other_units=("kN", "N·m"),
        tells=(
            ("stress_is", "amplitude", f"{_AMPLITUDE}|{_LOAD_AMPLITUDE}"),
            ("stress_is", "maximum", f"{_MAXIMUM}|{_LOAD_MAXIMUM}"),
            ("stress_is", "range", f"{_RANGE}|{_LOAD_RANGE}"),
        ),
        fallbacks=f"{_LOADS}|{_LOAD_AMPLITUDE}|{_LOAD_MAXIMUM}|{_LOAD_RANGE}",
        is_condition=True,
        is_factor=True,
        finish=with_plain_stresses,
    ),
    Column(
        "cycles",
        "n|nf|n f|nр|n cycles|life|lifetime|cycles to failure|cycles to fracture|cycles at failure"
        "|number of cycles"
        "|number of cycles to failure|cycle count|total cycles|load cycles|fatigue life|endurance"
        "|циклы|число циклов|количество циклов|кол во циклов|долговечность|циклическая долговечность"
        "|наработка"
        "|число циклов до разрушения|количество циклов до разрушения|циклов до разрушения"
        "|zyklen|zyklenzahl|lastwechsel|lastwechselzahl|lastspiele|lastspielzahl|schwingspiele"
        "|schwingspielzahl"
        "|bruchschwingspielzahl|bruchlastspielzahl|lebensdauer",
        holds="count",
        positive=True,
        bounds=">",
        tells=(("cycles_are", "reversals", _REVERSALS),),
        fallbacks=f"cycle|cycle number|elapsed cycles|цикл|номер цикла|zyklus|{_REVERSALS}",
        repeats_by="series",
    ),
    Column(
        "runout",
        "run out|runouts|is runout|ro|censored|suspended|survived|не разрушился|durchläufer|durchlaeufer",
        holds="text",
        required=False,
    ),
    Column(
        "failed",
        "failure|fracture|fractured|broken|разрушился|разрушение|разрушен|bruch|gebrochen|ausfall",
        holds="text",
        required=False,
    ),
    Column("outcome", "result|status|исход|результат|ergebnis|befund", holds="text", required=False),
    Column(
        "remark", holds="text", required=False, known_by_words=MENTIONS_RUNOUT, stands_in_for=OUTCOME_COLUMNS
    ),
    Column("stress_is", holds="text", required=False),
    RATIO,
    replace(
        _OF_THE_TEST, name="frequency", aliases="частота|frequenz|prüffrequenz", unit="Hz", is_context=True
    ),
    replace(
        _OF_THE_TEST, name="base", aliases="база|grenzschwingspielzahl|grenzlastspielzahl", holds="count"
    ),
    replace(
        _OF_THE_TEST,
        name="tensile_strength",
        aliases="uts|rm|σb|σв|предел прочности|zugfestigkeit",
        unit="MPa",
    ),
    Column("loading", holds="text", required=False),
    SERIES,
    TEMPERATURE,
    replace(
        _OTHER_STRESS,
        name="mean_stress",
        aliases="mean|sm|s m|σm|σ m|smean|σср|mean load|mean force|fm|среднее напряжение цикла"
        "|mittelspannung|mittellast",
        splits=True,
        same_within=1.0,
    ),
    replace(
        _OTHER_STRESS,
        name="min_stress",
        aliases="smin|s min|σmin|σмин|min load|min force|fmin|f min|pmin|минимальное напряжение цикла"
        "|unterspannung|unterlast|unterkraft|σu",
    ),
    # What a machine's record of one test has besides.
    replace(_CONTEXT, name="strain_amplitude", aliases="εa|dehnungsamplitude", unit="mm/mm"),
    replace(_CONTEXT, name="width", aliases="ширина|breite", unit="mm"),
    replace(_CONTEXT, name="thickness", aliases="толщина|dicke", unit="mm"),
)
