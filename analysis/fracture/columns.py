"""The columns of a crack growth table, and the headers by which they are known."""

from analysis.tables import OWN_SPECIMEN, Column
from analysis.tables.groups import RATIO, SERIES, TEMPERATURE

COLUMNS = (
    OWN_SPECIMEN,
    Column(
        "cycles",
        "n|cycle|cycle count|cycle number|number of cycles|total cycles|total cycle count"
        "|циклы|цикл|число циклов|количество циклов|номер цикла|наработка"
        "|zyklen|zyklus|zyklenzahl|lastspiele|lastspielzahl|lastwechsel|schwingspiele|schwingspielzahl",
        holds="count",
        repeats_by="specimen",
    ),
    Column(
        "a",
        "l|crack|crack length|length|crack size|half crack length|crack half length|half length"
        "|длина трещины|полудлина трещины|длина|полудлина|размер трещины|трещина"
        "|risslänge|halbe risslänge|risstiefe|länge",
        "mm",
        positive=True,
        repeats_by="specimen",
    ),
    RATIO,
    SERIES,
    TEMPERATURE,
)
