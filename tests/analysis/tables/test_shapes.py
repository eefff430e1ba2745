"""One small table of each kind, in the many shapes that labs give it. Each must read like the plain one."""

import pandas as pd
import pytest

from analysis import FITS
from analysis.tables import read_table
from analysis.tables.options import stated_options
from config import InputError
from tests.support.forms import write_workbook
from tests.support.tools import codes
from tests.support.typed_tables import CREEP_HEAD, HOURS, PER_CENT, SIDE_BY_SIDE, SN, SN_ROWS, lines, rows

SN_SHAPES = {
    "name, symbol and unit in three rows": lines("Напряжение;Число циклов", "σ;N", "МПа;циклы", *SN_ROWS),
    "words broken over two rows": lines("Stress;Cycles to", "amplitude;failure", *SN_ROWS),
    "a heading over two columns": lines(
        "No;Results;", ";S [MPa];Nf", *(f"{at};{row}" for at, row in enumerate(SN_ROWS, 7))
    ),
    "facts above": lines(
        "Сталь 45", "Диаметр;7,5;мм", "Дата;12.03.2026", "Частота, Гц;50", "σ, МПа;N", *SN_ROWS
    ),
    "text facts right above": lines("Материал;Сталь 45", "σ, МПа;N", *SN_ROWS),
    "a title that names the columns": lines("Stress and cycles of batch 7", "", "S;N", *SN_ROWS),
    "German": lines("Spannungsamplitude σa in N/mm²;Bruchschwingspielzahl N", *SN_ROWS),
    "German, short": lines("Nennspannung [MPa];Lastwechsel", *SN_ROWS),
    "a programmer's names": lines("stress_amp_MPa;cycles_to_failure", *SN_ROWS),
    "abbreviations": lines("Max. Stress (MPa);No. of Cycles", *SN_ROWS),
    "a comment as header": lines(
        "# exported 2026", "# stress cycles", *(row.replace(";", " ") for row in SN_ROWS)
    ),
    "on its side": lines("σ, МПа;300;300;350;350;400;400", "N;150000;210000;70000;90000;30000;41000"),
    "on its side, with a title": lines(
        "Таблица 2", "№;1;2;3;4;5;6", "σ, МПа;300;300;350;350;400;400", "N, тыс. циклов;150;210;70;90;30;41"
    ),
    "lives side by side": lines("σ, МПа;N1;N2", "300;150000;210000", "350;70000;90000", "400;30000;41000"),
    "lives under one heading": lines(
        "σ, МПа;Число циклов;", ";1;2", "300;150000;210000", "350;70000;90000", "400;30000;41000"
    ),
    "a column for each stress": lines(
        "σ = 300 МПа;σ = 350 МПа;σ = 400 МПа", "150000;70000;30000", "210000;90000;41000"
    ),
    "a column for each stress, in thousands": lines(
        "Долговечность, тыс. циклов", "№;300 МПа;350 МПа;400 МПа", "1;150;70;30", "2;210;90;41"
    ),
    "ragged columns": lines(
        "N at 300 MPa,N at 350 MPa,N at 400 MPa", "150000,70000,30000", "210000,90000,", ",,41000"
    ),
    "printed in two halves": lines(
        "σ;N;σ;N", "300;150000;350;90000", "300;210000;400;30000", "350;70000;400;41000"
    ),
    "a stress typed once": lines(
        "σ;N", "300;150000", ";210000", "350;70000", ";90000", "400;30000", ";41000"
    ),
    "ditto marks": lines(
        "σ;N", "300;150000", "-//-;210000", "350;70000", "то же;90000", "400;30000", "»;41000"
    ),
    "a title for each stress": lines(
        "№;N",
        "σ = 300 МПа",
        "1;150000",
        "2;210000",
        "σ = 350 МПа",
        "3;70000",
        "4;90000",
        "σ = 400 МПа",
        "5;30000",
        "6;41000",
    ),
    "the header again on each page": lines("σ;N", *SN_ROWS[:3], "", "Page 2", "σ;N", *SN_ROWS[3:]),
    "tests that are only planned": lines("σ;N", *SN_ROWS, "280;", "260;-"),
    "beside a force and a time": lines(
        "Time;Force;Stress;Cycles", "s;kN;MPa;-", *(f"9;7;{row}" for row in SN_ROWS)
    ),
    "a radius that is no ratio": lines("R, mm;σ;N", *(f"2;{row}" for row in SN_ROWS)),
    "wide, with tabs and remarks": lines(
        "300 MPa\t350 MPa\t400 MPa\tRemarks", "150000\t70000\t30000\tok", "210000\t90000\t41000\tok"
    ),
    "wide, with spaces after commas": lines(
        "300 MPa, 350 MPa, 400 MPa", "150000, 70000, 30000", "210000, 90000, 41000"
    ),
    "reversals": lines("Sa;Reversals to failure 2Nf", *(f"{s};{2 * n}" for s, n in SN)),
    "plus and minus": lines("σ;N", *(f"±{row}" for row in SN_ROWS)),
    "statistics below": lines(
        "specimen;σ;N", *(f"S{at};{row}" for at, row in enumerate(SN_ROWS)), "Max;400;210000", "SD;45;7"
    ),
    "wide, with means below": lines(
        "№;300 МПа;350 МПа;400 МПа", "1;150000;70000;30000", "2;210000;90000;41000", "ср.;180000;80000;35500"
    ),
    "wide, with a column of means": lines(
        "σ;N1;N2;Nср", "300;150000;210000;180000", "350;70000;90000;80000", "400;30000;41000;35500"
    ),
    "a Markdown table": lines("| stress | cycles |", "|---|---|", *(f"| {s} | {n} |" for s, n in SN)),
    "a ruled table": lines("stress   cycles", "------   ------", *(f"{s}      {n}" for s, n in SN)),
}


@pytest.mark.parametrize("shape", SN_SHAPES)
def test_shapes_of_a_fatigue_table(read, shape):
    dataset = read("sn", SN_SHAPES[shape])
    assert rows(dataset, "stress", "cycles") == SN
    assert FITS["sn"].fit(dataset).n == len(SN)


@pytest.mark.parametrize(
    ("header", "measure"),
    [
        ("Размах напряжений Δσ, МПа", "range"),
        ("stress_max", "maximum"),
        ("Напряжение, σa", "amplitude"),
        ("Oberspannung in MPa", "maximum"),
        ("Load range [kN]", "range"),
        ("σ max, МПа", "maximum"),
    ],
)
def test_a_header_says_what_the_stress_is(read, header, measure):
    text = lines(f"{header};N", *SN_ROWS)
    assert set(read("sn", text).table["stress_is"]) == {measure}
    assert set(read("sn", text, column=["stress=1"]).table["stress_is"]) == {measure}


def test_the_least_stress_gives_the_ratio(read):
    text = lines("Напряжение, МПа;;N", "max;min;", *(f"{s};{s / 10:g};{n}".replace(".", ",") for s, n in SN))
    table = read("sn", text).table
    assert set(table["ratio"]) == {0.1}
    assert set(table["stress_is"]) == {"maximum"}


CREEP = [
    (stress, hours, float(f"{stress * strain:.5g}"))
    for stress in (3, 6)
    for hours, strain in ((0, 0.001), (1, 0.002), (30, 0.003), (72, 0.004))
]
CLOCK = ("02.03.2026 09:00", "02.03.2026 10:00", "03.03.2026 15:00", "05.03.2026 09:00")
LATER = ("06.03.2026 23:30", "07.03.2026 00:30", "08.03.2026 05:30", "09.03.2026 23:30")


def readings(stress, times=HOURS, first="", others=None):
    others = first if others is None else others
    return [f"{others if at else first}{time};{PER_CENT[stress][at]}" for at, time in enumerate(times)]


def long_form(header, times, later=None):
    return lines(
        f"Образец;t, °C;σ, МПа;{header};ε, %",
        *readings(3, times, "A;20;3;"),
        *readings(6, later or times, "B;20;6;"),
    )


CREEP_SHAPES = {
    "each on its own days": long_form("Дата и время", CLOCK, LATER),
    "dates with two digits of the year": long_form(
        "Время", [moment.replace("2026", "26") for moment in CLOCK]
    ),
    "American dates": long_form(
        "Timestamp", ("3/12/2026 11:00 AM", "3/12/2026 12:00 PM", "3/13/2026 5:00 PM", "3/15/2026 11:00 AM")
    ),
    "a date typed once a day": long_form(
        "Datum;Uhrzeit", ("02.03.2026;09:00", ";10:00", "03.03.2026;15:00", "05.03.2026;9:00")
    ),
    "dates beside elapsed hours": long_form(
        "Дата;Время, ч", [f"{day[:10]};{hours}" for day, hours in zip(CLOCK, HOURS, strict=True)]
    ),
    "hours and minutes": long_form("Время", ("0:00", "1:00", "30:00", "72:00")),
    "durations with days": long_form("time", ("0:00:00", "1:00:00", "1 day, 6:00:00", "3 days 00:00:00")),
    "durations in words": long_form("Время", ("0", "60 мин", "1 сут 6 ч", "3 сут")),
    "an hour meter": long_form(
        "time", ("812:10", "813:10", "842:10", "884:10"), ("900:00", "901:00", "930:00", "972:00")
    ),
    "days in the header": long_form("Zeit in Tagen", ("0", "0,041666667", "1,25", "3")),
    "a title for each specimen": lines(
        "Температура: 20 °C",
        "τ, ч;ε, %",
        "Образец 1, σ = 3 МПа",
        *readings(3),
        "Образец 2, σ = 6 МПа",
        *readings(6),
    ),
    "a block for each specimen": lines(
        "Specimen;A",
        "Temperature, °C;20",
        "Stress, MPa;3",
        "time, h;strain, %",
        *readings(3),
        "",
        "Specimen;B",
        "Temperature, °C;20",
        "Stress, MPa;6",
        "time, h;strain, %",
        *readings(6),
    ),
    "no specimen, and time starts again": lines(
        "T [°C];stress;time;strain [%]", *readings(3, HOURS, "20;3;"), *readings(6, HOURS, "20;6;")
    ),
    "conditions in the headers": lines(
        "time [h];strain (20 °C, 3 MPa) [%];strain (20 °C, 6 MPa) [%]", *SIDE_BY_SIDE
    ),
    "conditions in rows above the header": lines(
        "Образец;1;2", "Напряжение, МПа;3;6", "Температура, °C;20;20", "Время, ч;ε, %;ε, %", *SIDE_BY_SIDE
    ),
    "stresses under a heading": lines("T = 20 °C", "Время, ч;Деформация, %;", ";3 МПа;6 МПа", *SIDE_BY_SIDE),
    "a pair of columns for each": lines(
        "3 MPa, 20 °C;;6 MPa, 20 °C;",
        "time;strain;time;strain",
        "h;%;h;%",
        *(f"{first};{second}" for first, second in zip(readings(3), readings(6), strict=True)),
    ),
    "wide and on its side": lines(
        "t = 20 °C",
        "Время, ч;" + ";".join(HOURS),
        *(f"ε при {stress} МПа, %;" + ";".join(PER_CENT[stress]) for stress in (3, 6)),
    ),
    "days by their number": long_form("День;Время", ("1;9:00", "1;10:00", "2;15:00", "4;9:00")),
    "loaded at midnight": long_form(
        "Date;Time", ("2026-03-01;0:00", "2026-03-01;1:00", "2026-03-02;6:00", "2026-03-04;0:00")
    ),
    "a spreadsheet's day numbers": long_form(
        "time [d]", ("46083,25", "46083,2916666667", "46084,5", "46086,25")
    ),
    "a unit in each cell": long_form("time", ("0", "60 мин", "30 ч", "3 сут")),
    "a programmer's headers": lines(
        "temperature = 20", "time_h;strain_3MPa_pct;strain_6MPa_pct", *SIDE_BY_SIDE
    ),
    "a reading that was missed": long_form("Время, ч", HOURS) + "B;20;6;96;—\n",
}


@pytest.mark.parametrize("shape", CREEP_SHAPES)
def test_shapes_of_a_creep_table(read, shape):
    dataset = read("creep", CREEP_SHAPES[shape])
    assert rows(dataset, "stress", "time", "strain") == CREEP
    assert set(dataset.table["temperature"]) == {20}
    assert dataset.table.groupby("specimen")["stress"].agg(["nunique", "size"]).to_numpy().tolist() == [
        [1, 4],
        [1, 4],
    ]


LEAK = [(2, 0.5, 8e-9), (2, 1, 2e-8), (4, 0.5, 5e-10), (4, 1, 1e-9), (8, 0.5, 1e-10), (8, 1, 1e-10)]
MATRIX = ["2;0,008;0,02", "4;0,0005;0,001", "8;<0,0001;{}"]
LEAK_SHAPES = {
    "a corner that names both": lines("Утечка, мл/с", "q, МПа \\ p, МПа;0,5;1", *MATRIX).format("нет"),
    "pressures in bar": lines("q [MPa];leak at 5 bar [ml/s];leak at 10 bar [ml/s]", *MATRIX).format("n.d."),
    "German": lines(
        "Flächenpressung;Leckrate bei 5 bar;Leckrate bei 10 bar", "MPa;ml/s;ml/s", *MATRIX
    ).format("unter 0,0001"),
    "a title for each pressure": lines(
        "q, МПа;Расход, мл/с",
        "p = 0,5 МПа",
        "2;0,008",
        "4;0,0005",
        "8;менее 0,0001",
        "p = 1 МПа",
        "2;0,02",
        "4;0,001",
        "8;0",
    ),
}


@pytest.mark.parametrize("shape", LEAK_SHAPES)
def test_shapes_of_a_leak_table(read, shape):
    dataset = read("leak", LEAK_SHAPES[shape])
    assert rows(dataset, "q", "p", "leak") == LEAK
    assert (dataset.table["leak_bound"] == -1).sum() == 2


@pytest.mark.parametrize(
    "text",
    [
        lines("a, mm;Specimen 1;Specimen 2", "9;0;0", "10;5000;6000"),
        lines("specimen;a;cycles", "1;9;0", ";10;5000", "2;9;0", ";10;6000"),
        lines("Specimen 1;;Specimen 2;", "N;a;N;a", "0;9;0;9", "5000;10;6000;10"),
    ],
)
def test_shapes_of_a_crack_table(read, text):
    table = read("crack", text).table
    assert table[["specimen", "a", "cycles"]].to_numpy().tolist() == [
        ["1", 9, 0],
        ["1", 10, 5000],
        ["2", 9, 0],
        ["2", 10, 6000],
    ]


def test_cracks_at_two_ratios_are_asked_about(read):
    text = lines("specimen;R;a;cycles", "1;0.1;9;0", "1;0.1;10;5000", "2;0.5;9;0", "2;0.5;10;3000")
    with pytest.raises(InputError, match=r"ratio=0\.5"):
        FITS["crack"].fit(read("crack", text))


def test_a_counter_in_segments_beside_a_history(read):
    dataset = read("damage", lines("Force;Count", "kN;segments", "1;1", "-1;2", "1;3"))
    assert dataset.table["count"].tolist() == [0.5, 1, 1.5]


def test_loading_and_unloading_side_by_side(read):
    table = read(
        "leak", lines("q;p;Утечка, мл/с;", ";;нагружение;разгрузка", "2;1;0,1;0,01", "4;1;0,03;0,003")
    ).table
    assert table["direction"].tolist() == ["loading", "loading", "unloading", "unloading"]
    assert table["leak"].tolist() == pytest.approx([1e-7, 3e-8, 1e-8, 3e-9])


def test_a_dial_in_divisions_and_a_load_in_kilograms(read):
    text = lines(
        "temperature;Нагрузка, кг;time;Индикатор, 0,01 мм", "20;100;0;490", "20;100;1;480", "20;100;2;470"
    )
    table = read("creep", text, gauge_length="20", area="100").table
    assert table["strain"].tolist() == pytest.approx([0, 0.005, 0.01])
    assert table["stress"].tolist() == pytest.approx([9.80665] * 3)


def test_times_of_day_count_from_the_first_but_durations_from_zero(read):
    def hours(*times):
        return read("creep", lines(CREEP_HEAD, *(f"20;3;{time};0" for time in times))).table["time"].tolist()

    assert hours("09:00", "09:30", "17:00") == [0, 0.5, 8]
    assert hours("0:15", "0:30", "8:00") == [0.25, 0.5, 8]


def test_a_column_of_decimal_commas_is_one_column(read):
    assert read("damage", lines("σ, МПа", "12,5", "-13,25", "17,75")).table["stress"].tolist() == [
        12.5,
        -13.25,
        17.75,
    ]
    assert read("damage", lines("12,5", "-13", "17,75")).table["stress"].tolist() == [12.5, -13, 17.75]


def test_a_second_table_is_not_passed_over_in_silence(read):
    text = lines("σ;N", *SN_ROWS, "", "Level;Mean life;Count", "1;180000;2", "2;80000;2")
    assert codes(read("sn", text)) == ["table_unused"]


def test_conditions_in_a_files_name(read):
    dataset = read("creep", lines("time;strain [%]", *readings(3)), "ptfe_60C_3MPa.csv")
    assert rows(dataset, "temperature", "stress")[0] == (60, 3)
    assert codes(dataset) == ["from_name", "from_name"]


def test_a_sheet_for_each_specimen(tmp_path):
    def sheet(stress):
        return [
            ["Stress, MPa", stress],
            ["Temperature, °C", 20],
            ["time", "strain"],
            *[row[1:] for row in CREEP if row[0] == stress],
        ]

    write_workbook(path := tmp_path / "t.xlsx", A=sheet(3), B=sheet(6))
    with pytest.raises(InputError, match="--sheet all"):
        read_table(path, FITS["creep"].columns)
    dataset = read_table(path, FITS["creep"].columns, options=stated_options({"sheet": "all"}))
    assert rows(dataset, "stress", "time", "strain") == CREEP
    assert dataset.table["specimen"].unique().tolist() == ["A", "B"]


def test_a_long_file_with_its_conditions_in_the_first_row_only(tmp_path):
    table = pd.DataFrame({"time": range(30_000), "strain": 0.01, "stress": None, "temperature": None})
    table.loc[0, ["stress", "temperature"]] = 5, 20
    table.to_csv(path := tmp_path / "t.csv", index=False)
    found = read_table(path, FITS["creep"].columns).table
    assert len(found) == 30_000
    assert set(found["stress"]) == {5}
