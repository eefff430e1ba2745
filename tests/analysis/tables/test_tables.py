import re

import pytest

from analysis import FITS
from analysis.tables import read_table
from analysis.tables.options import ReadOptions
from config import InputError
from tests.support.campaigns import SN_CSV
from tests.support.tools import values


@pytest.fixture
def fit(rigdaq, tmp_path):
    def write_and_fit(text, *options, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return rigdaq("fit", "sn", tmp_path / "table.csv", "--json", *options)

    return write_and_fit


def rewritten(header, row):
    cells = [line.split(",") for line in SN_CSV.splitlines()[1:]]
    return "\n".join([header, *(row(float(s), int(n), int(r)) for s, n, r in cells)])


RUSSIAN = rewritten(
    "Протокол № 7\n\nσ, кгс/мм²;Долговечность, тыс. циклов;Исход",
    lambda s, n, r: f"{s / 9.80665:.9f};{n / 1000:.4f};{'не разрушился' if r else 'Разрушился'}".replace(
        ".", ","
    ),
)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (RUSSIAN, "utf-8-sig"),
        (RUSSIAN.replace("σ, кгс/мм²", "Напряжение, кгс/мм2").replace("\n", "\r\n"), "cp1251"),
        (SN_CSV.replace(",", "\t"), "utf-16"),
        (SN_CSV.replace(",", "   "), "utf-8"),
        (SN_CSV.replace("runout\n", "runout\n(MPa),-,\n"), "utf-8"),
        (SN_CSV + "\n,,\nChecked on Monday\nTotal,18000000,1\n", "utf-8"),
        (SN_CSV.replace("runout\n", "runout\n(first batch)\n") + "Temperature,20 °C\n", "utf-8"),
        (rewritten("N,Cycles,Stress_Pa,Failed", lambda s, n, r: f'1,"{n:,}",{s * 1e6},{not r}'), "utf-8"),
        (
            rewritten("stress;N", lambda s, n, r: f"{s};{'>10⁷' if r else f'{n:,}'.replace(',', chr(0xA0))}"),
            "utf-8",
        ),
        (rewritten("σ;N;runout\nMPa;10³", lambda s, n, r: f"{s};{n / 1000:.4f};{r}"), "utf-8"),
        (
            rewritten("σ;N;Note", lambda s, n, r: f"{s} MPa;>{n} cycles" if r else f"{s};{n}"),
            "utf-8",
        ),
    ],
    ids=range(11),
)
def test_an_ordinary_file_fits_like_a_clean_one(fit, text, encoding):
    assert values(fit(text, encoding=encoding).json) == pytest.approx(values(fit(SN_CSV).json), rel=1e-7)


@pytest.mark.parametrize(
    ("header", "factor", "options"),
    [
        ("N×10⁵", 1e5, []),
        ("N, 10³", 1e3, []),
        ("N*1e3", 1e3, []),
        ("cycles x 1000", 1e3, []),
        ("Cycles (x1000)", 1e3, []),
        ("Thousands of cycles", 1e3, []),
        ("млн циклов", 1e6, []),
        ("kcycles", 1e3, []),
        ("Revs x 1000", 1e3, ["--column=cycles=2"]),
        ("millions", 1e6, ["--column=cycles=2"]),
        ("N/1000", 1e3, ["--column=cycles=2", "--unit=cycles=thousands"]),
    ],
)
def test_a_factor_in_the_header_is_applied(fit, header, factor, options):
    text = rewritten(f"stress;{header};runout", lambda s, n, r: f"{s};{n / factor:.7f};{r}")
    assert values(fit(text, *options).json) == pytest.approx(values(fit(SN_CSV).json), rel=1e-7)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("stress;N/1000", '--unit "cycles=thousands"'),
        ("stress;Revs ('000)", '--unit "cycles=thousands"'),
        ("stress;N·103", '--unit "cycles=thousands"'),
        ("stress;Тыс. оборотов", '--unit "cycles=thousands"'),
        ("σ·10⁻¹, МПа;cycles", '--unit "stress=10^-3 MPa"'),
        ("σ·10⁻¹ МПа;cycles", '--unit "stress=10^-3 MPa"'),
        ("stress;lg N [-]", "logarithms"),
        ("log10(S);cycles", "logarithms"),
    ],
)
def test_naming_a_column_does_not_drop_its_factor(fit, header, said):
    outcome = fit(rewritten(header, lambda s, n, _: f"{s};{n}"), "--column=stress=1", "--column=cycles=2")
    assert outcome.status == 2
    assert said in outcome.err


@pytest.mark.parametrize(
    ("factor", "options", "warns"), [(1e6, [], True), (1e6, ["--unit=cycles=млн"], False), (2, [], False)]
)
def test_fractions_of_a_cycle_are_pointed_out(fit, factor, options, warns):
    found = fit(rewritten("stress,cycles,runout", lambda s, n, r: f"{s},{n / factor:.7f},{r}"), *options).json
    assert ("fractional_count" in [warning["code"] for warning in found["warnings"]]) == warns


@pytest.mark.parametrize(
    ("caption", "flags"),
    [
        ("Таблица 3. Напряжения в кгс/мм².", ["stress=кгс/мм²"]),
        ("(ksi),thousands", ["stress=ksi", "cycles=thousands"]),
        ("Steel of 120 ksi in air, base 10 million, carbon in %, stress in N/mm2", []),
    ],
)
def test_a_unit_that_only_the_caption_names_is_pointed_out(fit, caption, flags):
    warnings = fit(f"{caption}\n{SN_CSV}").json["warnings"]
    assert re.findall(r"--unit (\S+)\.", " ".join(warning["text"] for warning in warnings)) == flags


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        ("Log time (min);strain/%", {"strain": "4"}),
        ("time_min;strain 10^-2 mm/(mm)", {}),
        ("time;strain\n;;min;%", {"strain": "4"}),
        ("minutes;percent", {"time": "3", "strain": "4"}),
    ],
)
def test_a_header_whose_scale_is_plain_is_not_doubted(tmp_path, headers, options):
    (path := tmp_path / "t.csv").write_text(f"temperature;stress;{headers}\n20;1;30;1.5")
    read = read_table(path, FITS["creep"].columns, options=ReadOptions(headers=options))
    assert (read.table[["time", "strain"]].iloc[0].tolist(), read.warnings) == (
        pytest.approx([0.5, 0.015]),
        (),
    )


def test_symbols_may_be_typed_in_cyrillic(tmp_path):
    (path := tmp_path / "t.csv").write_text("Т, °С;q;т, мин;strain_pct\n20;1;30;1.5", "utf-8")
    row = read_table(path, FITS["creep"].columns).table.iloc[0]
    assert row[["temperature", "time", "strain"]].tolist() == pytest.approx([20, 0.5, 0.015])


def test_a_power_of_ten_that_lost_its_raised_exponent_is_pointed_out(fit):
    first = fit(SN_CSV.replace("10000000", ">107")).json["warnings"][0]
    assert (first["code"], "Line 10" in first["text"], "1e7" in first["text"]) == (
        "flattened_power",
        True,
        True,
    )


def test_a_strain_times_a_thousand_is_read_only_as_told(tmp_path):
    (path := tmp_path / "t.csv").write_text("stress;ε ×10³\n1;1.5\n2;2.5", "utf-8")
    with pytest.raises(InputError, match="factor is in doubt"):
        read_table(path, FITS["moduli"].columns)
    told = read_table(path, FITS["moduli"].columns, options=ReadOptions(units={"strain": "10^-3"}))
    assert told.table["strain"].tolist() == pytest.approx([0.0015, 0.0025])


@pytest.mark.parametrize(
    ("header", "options", "warns"),
    [
        ("Sig (hbar)", [], True),
        ("Sig (hbar)", ["--unit=stress=10^1 MPa"], False),
        ("Max 100", [], False),
    ],
)
def test_an_unknown_unit_of_a_named_column_is_pointed_out(fit, header, options, warns):
    found = fit(SN_CSV.replace("stress", header), "--column=stress=1", *options).json
    assert ("unknown_unit" in [warning["code"] for warning in found["warnings"]]) == warns


@pytest.mark.parametrize("runout", ["Образец не разрушился.", "run-out", "did not fail"])
def test_runouts_are_found_among_the_remarks(fit, runout):
    text = rewritten("σ;N;Примечание", lambda s, n, r: f"{s};{n};{runout if r else 'целиком' * (n % 2)}")
    assert values(fit(text).json) == values(fit(SN_CSV).json)


def test_an_outcome_column_outranks_the_remarks(fit):
    text = rewritten("σ;N;runout;Note;Site", lambda s, n, r: f"{s};{n};{r};interrupted once;no fracture")
    assert values(fit(text).json) == values(fit(SN_CSV).json)


def test_a_doubtful_remark_is_refused_until_the_outcomes_are_given(fit):
    text = rewritten("σ;N;Note", lambda s, n, r: f"{s};{n};{'interrupted overnight' * r}")
    assert "--set runout=0" in fit(text).err
    assert fit(text, "--set=runout=0").json["n_censored"] == 0


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("stress,cycles,runout\n300,1e5,0\n300,2e5,0\n300,3e5,0\n200,1e7,1", "one stress level"),
        ("stress,cycles,runout\n300,1e7,1\n250,1e7,1\n200,1e7,1", "no failures"),
        ("stress,cycles,runout\n300,1e5,0\n200,1e6,0", "at least 3 failures"),
        ("stress,cycles,runout\n100,1e7,0\n1000,1e5,0\n10000,1e3,0", "exactly on one line"),
        (SN_CSV.replace("90433", "broke early"), 'line 5, column "cycles": "broke early" is not a number'),
        (SN_CSV.replace("90433", ""), 'line 5, column "cycles": the cell is empty'),
        (SN_CSV.replace("90433", "-5"), "must be above zero"),
        (SN_CSV.replace("90433", "<90433"), "is a bound"),
        (SN_CSV.replace("90433", ">90433"), "line 5: is marked both"),
        (SN_CSV.replace("90433", "90.433"), "--decimal"),
        (SN_CSV.replace("90433", "90.433").replace("cycles", "N [cycles]"), "--decimal"),
        (SN_CSV.replace("runout\n", "runout\n[hbar],,\n"), '"hbar" is not a known unit'),
        (SN_CSV.replace("90433,0", "90433,0\nksi,,"), '"ksi" is not a number'),
        (SN_CSV.replace("90433", "90433*"), "write it as in >1e7"),
        (SN_CSV.replace("90433,0", "90433,2"), "neither yes nor no"),
        (SN_CSV.replace("300.5", "300,5"), "line 6: has 4 cells under 3 headers"),
        (SN_CSV.replace("runout", "status"), "does not say whether it failed"),
        (SN_CSV.replace("stress", "stress [mm]"), '"mm" is the wrong kind of unit'),
        (SN_CSV.replace("cycles", "revs"), "no column for cycles"),
        (SN_CSV.replace("stress", "max stress,stress amplitude"), "both mean stress"),
        (SN_CSV.replace("cycles", "N (10^-3)"), "--unit cycles=thousands"),
        (
            SN_CSV.replace("stress,cycles,runout", "stress [MPa],cycles,runout\nksi,,"),
            "Keep one of the two units",
        ),
        (SN_CSV.replace("90433,0", "90433,"), 'line 5, column "runout": the cell is empty'),
        ("stress,cycles\n", "no rows"),
        ("", "is empty"),
        ("PK\x03\x04", "cannot be read as a workbook"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_data_gets_status_2_and_a_sentence(fit, text, said):
    outcome = fit(text)
    assert (outcome.status, outcome.out) == (2, "")
    assert re.fullmatch(rf".*table\.csv.*{re.escape(said)}.*\.\n", outcome.err), outcome.err


def test_the_decimal_option_settles_a_doubtful_column(fit):
    assert values(fit(SN_CSV.replace("90433", '"90,433"'), "--decimal", "point").json) == values(
        fit(SN_CSV).json
    )


def test_without_outcomes_or_with_skipped_lines_it_warns(fit):
    found = fit(rewritten("stress,cycles", lambda s, n, _: f"{s},{n}") + "\na note").json
    assert [warning["code"] for warning in found["warnings"]] == [
        "lines_skipped",
        "no_outcomes",
        "no_endurance_limit",
    ]
