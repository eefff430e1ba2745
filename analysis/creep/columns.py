"""The columns of creep and relaxation tables, and the headers by which they are known."""

from dataclasses import replace

from analysis.tables import OWN_SPECIMEN, Column

COLUMNS = (
    OWN_SPECIMEN,
    Column("temperature", "t|temp|температура", "°C"),
    Column("stress", "q|σ|sigma|напряжение|удельная нагрузка", "MPa", known_by=("N",)),
    Column(
        "time", "t|τ|tau|время|elapsed time|running time|zeit|laufzeit|prüfzeit|x value", "h", known_by=("h",)
    ),
    Column(
        "strain", "ε|eps|total strain|деформация|относительная деформация|dehnung", "mm/mm", known_by=("mm",)
    ),
    Column("mode", "вид нагружения", holds="text", required=False),
)
RELAXATION_COLUMNS = (
    *COLUMNS[:4],
    replace(COLUMNS[4], required=False),
    Column("modulus", "e|модуль", "MPa", required=False, positive=True),
)
