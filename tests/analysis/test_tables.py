import re

import pytest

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
        (rewritten("N,Cycles,Stress_Pa,Failed", lambda s, n, r: f'1,"{n:,}",{s * 1e6},{not r}'), "utf-8"),
        (
            rewritten("stress;N", lambda s, n, r: f"{s};{'>10⁷' if r else f'{n:,}'.replace(',', chr(0xA0))}"),
            "utf-8",
        ),
    ],
    ids=range(8),
)
def test_an_ordinary_file_fits_like_a_clean_one(fit, text, encoding):
    assert values(fit(text, encoding=encoding).json) == pytest.approx(values(fit(SN_CSV).json), rel=1e-7)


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
        (SN_CSV.replace("90433,0", "90433,2"), "neither yes nor no"),
        (SN_CSV.replace("300.5", "300,5"), "line 6: has 4 cells under 3 headers"),
        (SN_CSV.replace("runout", "status"), "does not say whether it failed"),
        (SN_CSV.replace("stress", "stress [kN]"), '"kN" is the wrong kind of unit'),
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
