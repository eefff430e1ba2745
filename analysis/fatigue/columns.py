"""The columns of an S-N table, and the headers by which they are known."""

from analysis.fatigue.outcomes import MENTIONS_RUNOUT, OUTCOME_COLUMNS
from analysis.tables import SPECIMEN, Column

COLUMNS = (
    SPECIMEN,
    Column(
        "stress",
        "s|σ|sigma|напряжение|stress amplitude|amplitude|sa|σa|σ a|амплитуда|амплитуда напряжений"
        "|амплитуда напряжения"
        "|max stress|maximum stress|smax|σmax|σ max|максимальное напряжение"
        "|stress range|δσ|размах напряжений|load|force|moment|torque",
        "MPa",
        positive=True,
        other_units=("kN", "N·m"),
        known_by=("N",),
    ),
    Column(
        "cycles",
        "n|nf|life|cycles to failure|number of cycles|циклы|число циклов|количество циклов|долговечность"
        "|число циклов до разрушения|количество циклов до разрушения|fatigue life",
        holds="count",
        positive=True,
        bounds=">",
    ),
    Column("runout", "run out|censored|suspended|survived|не разрушился", holds="text", required=False),
    Column("failed", "failure|fracture|fractured|broken|разрушился|разрушение", holds="text", required=False),
    Column("outcome", "result|status|исход|результат", holds="text", required=False),
    Column(
        "remark", holds="text", required=False, known_by_words=MENTIONS_RUNOUT, stands_in_for=OUTCOME_COLUMNS
    ),
    Column("stress_is", holds="text", required=False),
    Column("ratio", "stress ratio|коэффициент асимметрии", required=False, may_be_empty=True),
    Column("frequency", "частота", "Hz", required=False, positive=True, may_be_empty=True),
    Column("base", "база", holds="count", required=False, positive=True, may_be_empty=True),
    Column(
        "tensile_strength",
        "uts|rm|σb|σв|предел прочности",
        "MPa",
        required=False,
        positive=True,
        may_be_empty=True,
    ),
    Column("loading", holds="text", required=False),
)
