"""The columns of creep and relaxation tables, and the headers by which they are known."""

from dataclasses import replace

from analysis.creep.gauges import DIALS, LENGTHS, with_plain_strains
from analysis.tables import OWN_SPECIMEN, Column
from analysis.tables.groups import SERIES
from analysis.tables.timing import DATE

_TIME_UNITS = "seconds|minutes|hours|days|секунды|минуты|часы|сутки|дни|день|sekunden|minuten|stunden|tage"
_STRAIN = Column(
    "strain",
    "total strain|creep strain|относительная деформация|полная деформация|общая деформация"
    "|деформация ползучести"
    "|относительное удлинение|gesamtdehnung|kriechdehnung|zeitdehnung|stauchung",
    "mm/mm",
    known_by=("mm",),
    tells=(("strain_is", "dial", DIALS), ("strain_is", "length", LENGTHS)),
    fallbacks=f"{DIALS}|{LENGTHS}",
    repeats_by="specimen",
    may_be_missed=True,
    finish=with_plain_strains,
)
COLUMNS = (
    OWN_SPECIMEN,
    Column("temperature", "t|ϑ|θ", "°C", is_condition=True),
    Column(
        "stress",
        "q|удельная нагрузка|удельное давление|контактное давление|gasket stress|prüfspannung"
        "|flächenpressung",
        "MPa",
        known_by=("N",),
        fallbacks="load",
        is_condition=True,
        is_factor=True,
    ),
    Column(
        "time",
        "t|τ|tau|время|elapsed time|running time|total time|duration|x value|время выдержки"
        "|время под нагрузкой"
        "|время от начала|продолжительность|длительность|zeit|laufzeit|prüfzeit|dauer|beanspruchungsdauer"
        f"|{_TIME_UNITS}",
        "h",
        known_by=("h",),
        fallbacks="date time|datetime|date/time|date and time|timestamp|time of day|дата и время|дата/время"
        "|время замера"
        "|время суток|uhrzeit|zeitstempel|datum/zeit|datum und uhrzeit",
    ),
    _STRAIN,
    Column("mode", "вид нагружения|beanspruchungsart", holds="text", required=False, is_condition=True),
    DATE,
    SERIES,
)
RELAXATION_COLUMNS = (
    *COLUMNS[:2],
    replace(COLUMNS[2], is_condition=False, is_factor=False, may_be_missed=True, repeats_by="specimen"),
    COLUMNS[3],
    Column("strain", _STRAIN.aliases, "mm/mm", required=False, known_by=("mm",), is_condition=True),
    Column(
        "modulus",
        "e|модуль|модуль упругости|e modul",
        "MPa",
        required=False,
        positive=True,
        is_condition=True,
        greatest=1e6,
    ),
    DATE,
    SERIES,
)
