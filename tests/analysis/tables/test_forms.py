"""Every ordinary form of a file gives the clean file's table, and a doubtful one a message."""

import itertools
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from odf import opendocument, style
from odf.text import P, Span

from analysis import FITS
from analysis.tables import read_table
from analysis.tables.options import ReadOptions
from config import InputError
from config.encodings import decode
from tests.support.campaigns import SN_CSV
from tests.support.forms import NUMBERS, SAMPLES, as_text, rows_of, write_workbook
from tests.support.tools import values


@pytest.fixture(scope="module", params=SAMPLES)
def kind(request):
    return request.param


def assert_same(path, kind, **options):
    table, clean = (
        read_table(path, FITS[kind].columns, options=ReadOptions(**options)).table,
        SAMPLES[kind].table,
    )
    for name in clean:
        if name in ("specimen", "runout"):
            assert table[name].tolist() == clean[name].astype(str).tolist()
        else:
            assert table[name].tolist() == pytest.approx(clean[name].tolist(), rel=1e-7, abs=0)


@pytest.mark.parametrize(("delimiter", "numbers"), list(itertools.product(",;\t ", NUMBERS)))
def test_delimiters_and_numbers(tmp_path, kind, delimiter, numbers):
    for language, units_row, line_end in (("russian", True, "\r"), ("english", False, "\r\n")):
        text = as_text(rows_of(SAMPLES[kind], language, units_row, True), delimiter, numbers, line_end)
        (path := tmp_path / "t.txt").write_bytes(text.encode())
        assert_same(path, kind)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866", "koi8-r"]
)
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_russian_encodings(tmp_path, kind, encoding, case):
    rows = rows_of(SAMPLES[kind], "russian")
    (path := tmp_path / "t.csv").write_bytes(
        as_text([list(map(case, rows[0])), *rows[1:]], ";", "comma").encode(encoding)
    )
    assert_same(path, kind)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Próbka;Siła [N];Wydłużenie", "cp1250"),
        ("Vzorek;Napětí;Počet cyklů", "cp1250"),
        ("Prüfkraft;Höhe;N/mm²;°C;µm", "cp1252"),
        ("leak [m³/s];Éprouvette", "cp1252"),
        ("stress;runout\n1;да\n2;нет", "cp1251"),
        ("stress;runout\n1;да\n2;нет", "koi8-r"),
        ("time, ч;strain", "cp1251"),
    ],
)
def test_code_pages_are_told_apart_by_a_few_words(text, encoding):
    assert decode(text.encode(encoding)) == (text, encoding)


@pytest.mark.parametrize("ending", [".xlsx", ".xls", ".ods"])
def test_workbooks(tmp_path, kind, ending):
    path, rows = tmp_path / f"t{ending}", rows_of(SAMPLES[kind], "russian", True, True)
    write_workbook(path, Титул=[["Протокол"]], Данные=rows)
    assert_same(path, kind)
    write_workbook(path, old=rows[:8], new=rows)
    with pytest.raises(InputError, match=r"old \(3\), new .* --sheet"):
        assert_same(path, kind)
    assert_same(path, kind, sheet="NEW")


def test_parquet_gives_the_clean_files_fit(tmp_path, kind, rigdaq):
    SAMPLES[kind].table.to_parquet(tmp_path / "t.parquet")
    SAMPLES[kind].table.to_csv(tmp_path / "t.csv", index=False)
    found = [values(rigdaq("fit", kind, tmp_path / name, "--json").json) for name in ("t.parquet", "t.csv")]
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SN_CSV.replace(",0", ",").replace(",1\n", ",x\n"), []),
        (SN_CSV.replace("runout", "fracture").replace(",0", ",да").replace(",1\n", ",нет\n"), []),
        (SN_CSV.replace("runout", "result").replace(",0", ",").replace(",1\n", ",Run-out\n"), []),
        (SN_CSV.replace("runout\n", "runout\n1,2,3\n"), []),
        (SN_CSV.replace("400,", "400 MPa,").replace("350,", "0.35 GPa,"), []),
        (SN_CSV.replace("stress,cycles", '"Амплитуда напряжений σa, МПа","Число циклов, N"'), []),
        (SN_CSV.replace(",", " ").replace("stress", "stress [MPa]"), []),
        (
            SN_CSV.replace("stress,cycles", "Sig (Pa),Revs"),
            ["--column=stress=sig", "--column=cycles=2", "--unit=stress=MPa"],
        ),
    ],
    ids=range(8),
)
def test_habits_of_typing(tmp_path, rigdaq, text, options):
    for name, content in (("a.csv", text), ("b.csv", SN_CSV)):
        (tmp_path / name).write_text(content, "utf-8")
    found = rigdaq("fit", "sn", tmp_path / "a.csv", "--json", *options)
    assert values(found.json) == pytest.approx(
        values(rigdaq("fit", "sn", tmp_path / "b.csv", "--json").json)
    ), found.err


def test_cells_formatted_as_per_cent_are_asked_about(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["stress", "strain, %"])
        sheet.write(1, 0, 5)
        sheet.write(1, 1, 0.015, book.add_format({"num_format": 10}))
    with pytest.raises(InputError, match="--unit strain=1"):
        read_table(path, FITS["moduli"].columns)
    assert (
        read_table(
            path, FITS["moduli"].columns, options=ReadOptions(units={"strain": "1"})
        ).table.strain.item()
        == 0.015
    )


RAISED = [("10", "5"), ("1,2·10", "6"), (">10", "7")]


def assert_raised_digits_are_exponents(path):
    table = read_table(path, FITS["sn"].columns).table
    assert (table.cycles.tolist(), table.cycles_bound.tolist()) == ([1e5, 1.2e6, 1e7], [0, 0, 1])


@pytest.mark.parametrize("inline", [False, True])
def test_digits_formatted_as_raised_in_xlsx(tmp_path, inline):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx", {"constant_memory": inline}) as book:
        sheet, raised = book.add_worksheet(), book.add_format({"font_script": 1})
        sheet.write_row(0, 0, ["stress", "cycles"])
        for row, (base, exponent) in enumerate(RAISED, 1):
            sheet.write(row, 0, 300)
            sheet.write_rich_string(row, 1, base, raised, exponent)
    assert_raised_digits_are_exponents(path)


@pytest.mark.parametrize("position", ["super 58%", "33% 58%"])
def test_digits_formatted_as_raised_in_ods(tmp_path, position):
    write_workbook(
        path := tmp_path / "t.ods", data=[["stress", "cycles"], *([300, base] for base, _ in RAISED)]
    )
    book, raised = opendocument.load(path), style.Style(name="T1", family="text")
    raised.addElement(style.TextProperties(textposition=position))
    book.automaticstyles.addElement(raised)
    for paragraph, (_, exponent) in zip(book.getElementsByType(P)[3::2], RAISED, strict=True):
        paragraph.addElement(Span(stylename=raised, text=exponent))
        paragraph.parentNode.removeAttribute("stringvalue")
    book.save(path)
    assert_raised_digits_are_exponents(path)


def test_a_cell_merged_over_several_results_holds_for_each(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for cells, value in {"A1:A2": "specimen", "B1:B2": "strain", "A3:A5": "A7", "C3:C4": 2}.items():
            sheet.merge_range(cells, value)
        sheet.write_column("B3", [0.1, 0.2, 0.3])
        sheet.write_column("C1", ["stress", "bar"])
        sheet.write("C5", 3)
    table = read_table(path, FITS["moduli"].columns).table
    assert (set(table.specimen), table.stress.tolist()) == ({"A7"}, pytest.approx([0.2, 0.2, 0.3]))


@pytest.mark.parametrize(("form", "first"), [("[h]:mm", 0), ("dd.mm.yyyy hh:mm", 44000)])
def test_cells_formatted_as_durations_or_dates(tmp_path, form, first):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["temperature", "stress", "strain", "time, min"])
        for row, days in enumerate((0, 0.25, 1.5), 1):
            sheet.write_row(row, 0, [20, 5, 0.01])
            sheet.write(row, 3, first + days, book.add_format({"num_format": form}))
    assert read_table(path, FITS["creep"].columns).table.time.tolist() == pytest.approx([0, 6, 36])


def test_workbooks_that_unpack_hugely_are_refused(tmp_path):
    with xlsxwriter.Workbook(corner := tmp_path / "corner.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "stress")
        sheet.write("XFD1000000", 1)
    with zipfile.ZipFile(
        packed := tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(301 * 10**6))
    with zipfile.ZipFile(repeated := tmp_path / "repeated.ods", "w") as archive:
        cell = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float"/>'
        archive.writestr("content.xml", f'<table:table-row table:number-rows-repeated="1000000">{cell}')
    for path in (corner, packed, repeated):
        with pytest.raises(InputError, match="too large"):
            read_table(path, FITS["sn"].columns)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda lines: lines, None),
        (lambda lines: [*lines, "End of data"], None),
        (lambda lines: [line.replace(",", ";").replace(".", ",") + ";" for line in lines], None),
        (lambda lines: [*lines[:15_000], "A,1,5,2,0.1", *lines[15_000:]], "line 15001: has 5 cells"),
        (lambda lines: [*lines[:15_000], "A,,0.1", *lines[15_000:]], "line 15001.*empty"),
        (lambda lines: [*lines[:15_000], "A,inf,0.1", *lines[15_000:]], "line 15001.*not a number"),
    ],
    ids=range(6),
)
def test_a_long_table_is_read_as_strictly_as_a_short_one(tmp_path, monkeypatch, spoil, said):
    monkeypatch.setattr("analysis.tables.bulk._AT_ONCE_BYTES", 0 if said else 10**9)
    table = pd.DataFrame(
        {"specimen": "007", "stress": np.linspace(1, 9, 20_000), "strain": np.linspace(0, 0.1, 20_000)}
    )
    (path := tmp_path / "t.csv").write_text("\n".join(spoil(table.to_csv(index=False).splitlines())))
    if said:
        with pytest.raises(InputError, match=said):
            read_table(path, FITS["moduli"].columns)
    else:
        assert read_table(path, FITS["moduli"].columns).table.reset_index(drop=True).equals(table)


def test_a_long_table_is_converted_and_named_after_its_file(tmp_path):
    celsius = np.linspace(20, 90, 20_000)
    table = pd.DataFrame(
        {"time [s]": 36 * celsius, "stress": 5.0, "strain [%]": celsius, "temperature [K]": celsius + 273.15}
    )
    table.to_csv(path := tmp_path / "A7.csv", index=False)
    read = read_table(path, FITS["creep"].columns).table
    assert read[["time", "strain", "temperature"]].to_numpy() == pytest.approx(
        np.outer(celsius, [0.01, 0.01, 1])
    )
    assert set(read["specimen"]) == {"A7"}


def test_a_unit_may_stand_in_the_header_and_again_under_it(tmp_path):
    (path := tmp_path / "t.csv").write_text("stress [ksi],strain\nksi,%\n1,3\n")
    assert read_table(path, FITS["moduli"].columns).table.iloc[0, :2].tolist() == pytest.approx(
        [6.894757, 0.03]
    )
