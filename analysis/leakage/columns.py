"""The columns of a leak table, and the headers by which they are known."""

from analysis.tables import CAMPAIGN, SPECIMEN, Column
from analysis.tables.words import DIRECTION
from config.gas import LEAK_UNITS, PER_METRE

GAS_COLUMNS = (
    Column("gas", "газ|среда", holds="text", required=False),
    Column("reference", holds="text", required=False),
)
COLUMNS = (
    CAMPAIGN,
    SPECIMEN,
    Column(
        "q",
        "stress|gasket stress|contact stress|удельная нагрузка|force|усилие",
        "MPa",
        positive=True,
        other_units=("N",),
    ),
    Column("p", "pressure|давление|давление среды", "MPa", positive=True),
    Column("b", "width|contact width|ширина|ширина контакта", "mm", required=False, positive=True),
    Column(
        "leak",
        "w|leakage|leak rate|утечка|удельная утечка",
        PER_METRE,
        positive=True,
        bounds="<>",
        other_units=LEAK_UNITS,
    ),
    DIRECTION,
    Column(
        "diameter",
        "outer diameter|диаметр|наружный диаметр",
        "mm",
        required=False,
        positive=True,
        may_be_empty=True,
    ),
    Column("rz", "roughness|шероховатость", "um", required=False, positive=True, may_be_empty=True),
    *GAS_COLUMNS,
)
