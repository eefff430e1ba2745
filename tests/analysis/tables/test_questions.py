"""Tables that could be read in two ways. Each must be asked about or doubted."""

import pytest

from analysis import FITS
from config import InputError
from tests.support.tools import codes
from tests.support.typed_tables import CREEP_HEAD, SIDE_BY_SIDE, SN, SN_ROWS, lines, rows

TWO = [*SN_ROWS, *(f"{stress - 100};{cycles}" for stress, cycles in SN)]


def two_groups(header, first, second):
    return lines(f"{header};σ;N", *(f"{first if at < 6 else second};{row}" for at, row in enumerate(TWO)))


TWO_SERIES = {
    "materials": (two_groups("Материал", "Ст3", "40Х"), "Материал=ст3"),
    "a notch factor": (two_groups("Kt", "1", "2,5"), "kt=1.0"),
    "temperatures": (two_groups("Температура, °C", "20", "400"), "temperature=20"),
    "temperatures in kelvin": (two_groups("T [K]", "293", "673"), "T=293"),
    "temperatures in words": (two_groups("Temperature", "room", "hot"), "series=room"),
    "two columns": (two_groups("Alloy;Surface", "A;ground", "A;peened"), "series=A, ground"),
    "a series typed once": (
        two_groups("Serie", "", "")
        .replace("\n;300;150", "\nglatt;300;150")
        .replace("\n;200;150", "\ngekerbt;200;150"),
        "serie=glatt",
    ),
    "titles": (lines("σ;N", "Гладкие", *TWO[:6], "С надрезом", *TWO[6:]), "series=гладкие"),
    "titles with R": (lines("R = -1", "σ;N", *TWO[:6], "", "R = 0,1", "σ;N", *TWO[6:]), "R=-1"),
    "side by side": (
        lines("smooth;;notched;", "S;N;S;N", *map(";".join, zip(TWO[:6], TWO[6:], strict=True))),
        "series=smooth",
    ),
    "two materials side by side": (
        lines("Сталь 45;;;40Х;", "σ;N;;σ;N", *map(";;".join, zip(TWO[:6], TWO[6:], strict=True))),
        "series=Сталь 45",
    ),
    "indented titles": (
        lines(
            "№;σ;N",
            ";Серия А",
            *(f"7;{row}" for row in TWO[:6]),
            ";Серия Б",
            *(f"8;{row}" for row in TWO[6:]),
        ),
        "series=серия а",
    ),
    "least stresses": (
        lines("Smin;Smax;N", *(f"0;{row}" for row in TWO[:6]), *(f"-{row[:3]};{row}" for row in TWO[6:])),
        "ratio=0",
    ),
}


@pytest.mark.parametrize("shape", TWO_SERIES)
def test_two_series_are_asked_about_and_one_can_be_chosen(read, shape):
    text, where = TWO_SERIES[shape]
    with pytest.raises(InputError, match="--where"):
        FITS["sn"].fit(read("sn", text))
    assert rows(read("sn", text, where=[where]), "stress", "cycles") == SN


def test_series_may_be_pooled_on_purpose(read):
    fit = FITS["sn"].fit(read("sn", two_groups("batch", "1", "2"), pool=["batch"]))
    assert fit.n == 12
    assert "pooled" in codes(fit)


def test_a_measured_temperature_wavers_without_parting_the_rows(read):
    text = lines(
        "temperature;σ;N", *(f"{t};{row}" for t, row in zip((21, 24, 19, 22, 25, 20) * 2, TWO, strict=True))
    )
    assert FITS["sn"].fit(read("sn", text)).n == 12
    assert len(read("sn", text, where=["temperature=20"]).table) == 12


def test_an_unknown_column_that_parts_the_rows_is_pointed_out(read):
    text = two_groups("Lubricant", "oil", "dry")
    assert codes(read("sn", text)) == ["unused_groups"]
    assert rows(read("sn", text, where=["Lubricant=oil"]), "stress", "cycles") == SN


def test_faults_in_rows_that_are_not_chosen_do_no_harm(read):
    text = two_groups("valid", "yes", "no").replace("no;300;41000", "no;300;broke in the grips")
    assert rows(read("sn", text, where=["valid=yes"]), "stress", "cycles") == SN


QUESTIONS = {
    "a forgotten stress": ("sn", lines("σ;N", *SN_ROWS).replace("350;70000", ";70000"), "line 4.*is empty"),
    "a forgotten life": ("sn", lines("σ;N", *SN_ROWS).replace("350;70000", "350;"), "line 4.*is empty"),
    "a row of words": ("sn", lines("σ;N", *SN_ROWS[:3], "n/a;n/a", *SN_ROWS[3:]), "line 5.*not a number"),
    "one stress with a minus": (
        "sn",
        lines("σ;N", *SN_ROWS).replace("400;3", "-400;3"),
        "line 6.*above zero",
    ),
    "no header": ("sn", lines(*SN_ROWS), "--column stress=N --column cycles=N"),
    "stresses in psi": ("sn", lines("S;N", "45000;1e5", "40000;3e5", "35000;1e6"), "--unit stress=UNIT"),
    "a force without its unit": ("sn", lines("Усилие;N", *SN_ROWS), "--unit stress=UNIT"),
    "lives to a crack and to the end": ("sn", "σ;Cycles;\n;to crack;in all\n300;5;7\n200;50;70", "cycles"),
    "bare numbers as headers": ("creep", lines("T = 20 °C", "Время, ч;3;6", *SIDE_BY_SIDE), "bare numbers"),
    "two gauges": ("creep", "specimen;temperature;stress;time;strain 1;strain 2\nA;20;3;0;1;2", "strain"),
    "day or month": (
        "creep",
        lines(CREEP_HEAD, "20;3;02/03/2026 9:00;0", "20;3;03/03/2026 9:00;0"),
        "--dates",
    ),
    "times of day over a night": (
        "creep",
        lines(CREEP_HEAD, "20;3;9:00;0", "20;3;17:00;0", "20;3;9:00;0"),
        "dates",
    ),
    "a date without its time": (
        "creep",
        lines(CREEP_HEAD, "20;3;02.03.2026 9:00;0", "20;3;03.03.2026;0"),
        "line 3",
    ),
    "a date that never was": ("creep", lines(CREEP_HEAD, "20;3;28.02.2026;0", "20;3;30.02.2026;0"), "line 3"),
    "seconds since 1970": ("creep", lines(CREEP_HEAD, "20;3;1772442000;0", "20;3;1772445600;0"), "years"),
    "the temperature of a treatment": (
        "creep",
        lines("Annealing temperature: 600 °C", "stress;time;strain", "3;0;0"),
        "--set temperature",
    ),
    "a dial without its unit": (
        "creep",
        lines("temperature;stress;time;dial", "20;3;0;4.9"),
        "--unit strain",
    ),
    "times of day with a dot": (
        "creep",
        lines(
            "temperature;stress;date;time;strain",
            "20;3;01.03.2026;9.00;0",
            "20;3;01.03.2026;9.30;0",
            "20;3;03.03.2026;9.00;0",
        ),
        "colon",
    ),
    "day numbers without a unit": (
        "creep",
        lines(CREEP_HEAD, "20;3;46083.25;0", "20;3;46084.5;0"),
        "--unit time=d",
    ),
    "a blank leak": ("leak", lines("q;p;leak [ml/s]", "2;1;0.1", "4;1;0.01", "8;1;"), "line 4.*is empty"),
    "a row without its gasket": (
        "leak",
        lines("gasket;q;p;leak [ml/s]", "A;2;1;1", "A;4;1;1", ";8;1;1"),
        "line 4",
    ),
    "one number or two": ("damage", lines("12,5", "-13,25", "17,75", "-11,5"), "--decimal comma"),
    "a spoilt reading": ("damage", lines("stress", "10", "-1O", "12"), "line 3"),
}


@pytest.mark.parametrize("shape", QUESTIONS)
def test_what_could_be_read_two_ways_is_asked(read, shape):
    kind, text, asked = QUESTIONS[shape]
    with pytest.raises(InputError, match=asked) as refusal:
        read(kind, text)
    assert "delete" not in str(refusal.value)


DOUBTS = {
    "kelvins": ("creep", lines(CREEP_HEAD, "1073;3;0;0", "1073;3;1;0.001")),
    "very_long": ("creep", lines(CREEP_HEAD, "20;3;0;0", "20;3;86400;0.001")),
    "whole_days": (
        "creep",
        lines("temperature;stress;Дата;strain", "20;3;01.03.2026;0", "20;3;05.03.2026;0.001"),
    ),
    "pressure_unit": ("leak", lines("q;p;leak [ml/s]", "20;40;0.1", "40;40;0.01")),
    "load_as_stress": ("sn", lines("load;cycles", *SN_ROWS)),
    "twin_columns": ("sn", lines("σ, МПа;N1;N2", "300;150000;210000", "350;70000;90000", "400;30000;41000")),
    "note_among_rows": ("sn", lines("σ;N", *TWO[:6], "С надрезом", *TWO[6:])),
    "few_blanks_filled": (
        "sn",
        lines("σ;N", *(f"{s};{9e7 // s}" for s in range(300, 400, 10)), ";8000", ";9000"),
    ),
    "header_in_part": ("sn", lines("Residual;Final", "stress;cycles", *SN_ROWS)),
}


@pytest.mark.parametrize("code", DOUBTS)
def test_what_is_read_on_a_guess_is_doubted(read, code):
    assert code in codes(read(*DOUBTS[code]))


def test_small_steps_of_temperature_that_add_up_are_doubted(read):
    text = lines("temperature;σ;N", *(f"{20 + 5 * at};{row}" for at, row in enumerate(TWO)))
    assert "setting_drifts" in codes(FITS["sn"].fit(read("sn", text)))


@pytest.mark.parametrize(("order", "hours"), [("day-first", 24), ("month-first", 28 * 24)])
def test_the_order_of_dates_can_be_given(read, order, hours):
    assert read("creep", QUESTIONS["day or month"][1], dates=order).table["time"].tolist() == [0, hours]
