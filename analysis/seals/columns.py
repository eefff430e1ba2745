"""Headers that the tables of moduli, approach and packings share."""

STRESS_HEADERS = (
    "q|σ|sigma|stress|gasket stress|contact stress|surface pressure|напряжение|напряжение сжатия"
    "|удельная нагрузка|удельное давление|контактное давление|контактное напряжение|давление обжатия"
    "|spannung|druckspannung|flächenpressung|flaechenpressung|pressung"
)
STRAIN_HEADERS = (
    "ε|eps|compressive strain|деформация|относительная деформация|деформация сжатия|относительное сжатие"
    "|dehnung|stauchung|verformung"
)
