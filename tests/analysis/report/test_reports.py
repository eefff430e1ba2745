import base64
import hashlib
import html
import re

import pytest

from analysis import FITS, fit_leak
from analysis.report.compose import compose
from analysis.report.render import to_html, to_pdf
from analysis.tables import Dataset
from config.i18n import Translator, catalogue
from tests.support.campaigns import SN_CSV, creep_table, leak_table
from tests.support.tools import pdf_pages

SECTIONS = ("result", "parameters", "residuals", "warnings", "specimens", "method", "record")


def leak_csv(table):
    leaks = [f"{'<' * row.under_floor}{row.leak}" for row in table.itertuples()]
    return table.assign(leak=leaks).drop(columns="under_floor").to_csv(index=False)


TABLES = {
    "sn": SN_CSV,
    "leak": leak_csv(leak_table()),
    "creep": creep_table(scatter=0.03).to_csv(index=False),
    "leak one width": leak_csv(leak_table(widths=(3,))),
    "leak many widths": leak_csv(leak_table(widths=range(1, 12))),
    "creep two specimens": creep_table((20,), (3, 9)).to_csv(index=False),
    "creep frost": creep_table((-20, 0, 20, 40, 60), (3, 9), a=lambda t: 1e-3, m=lambda t: 1.5).to_csv(
        index=False
    ),
}


@pytest.fixture
def report(rigdaq, tmp_path):
    def write(kind, text, *options):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        files = [tmp_path / "report.pdf", tmp_path / "report.html"]
        fit = rigdaq(
            "fit", kind, tmp_path / "table.csv", "--json", *options, *(f"--report={f}" for f in files)
        ).json
        return fit, pdf_pages(files[0].read_bytes()), files[1].read_text("utf-8")

    return write


@pytest.mark.parametrize(
    ("name", "language"),
    [*((name, "en") for name in TABLES), *((name, "ru") for name in ("sn", "leak", "creep"))],
)
def test_both_forms_hold_the_result_in_order_and_mark_simulated_data(report, name, language):
    fit, pages, page = report(name.split()[0], TABLES[name], "--simulated", "--lang", language)
    tr = Translator(language)
    headings = [tr(f"section.{section}") for section in SECTIONS]
    assert re.findall("<h2>(.*)</h2>", page) == headings
    assert re.search(".*".join(headings), " ".join(pages))
    for text in [tr.number(parameter["value"], 4) for parameter in fit["parameters"].values()]:
        assert text in page
        assert text in " ".join(pages)
    assert all(warning["text"] in html.unescape(page) for warning in fit["warnings"])
    assert all(tr("report.simulated") in text for text in [*pages, page])


def test_the_page_is_self_contained_and_measured_data_has_no_mark(report):
    _, pages, page = report("sn", SN_CSV)
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [
        base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))[:4] for source in sources
    ] == [b"<svg"] * 3
    assert not re.search(r"<script|<link|url\(|@import", page)
    assert catalogue("en")["report.simulated"] not in page + " ".join(pages)


def test_names_stay_text():
    name = '<b>#panic("x") $a$ *Ж* ^(2) \\'
    table = leak_table().assign(specimen=name, leak_bound=0)
    composed = compose(FITS["leak"], Dataset(table=table, title=name), fit_leak(**leak_table()), Translator())
    page = to_html(composed).decode()
    assert "<b>#" not in page
    assert html.unescape(page).count(name) > len(table)
    assert name in pdf_pages(to_pdf(composed))[0]


def test_each_of_several_files_is_named_beside_its_digest(rigdaq, tmp_path):
    header, *rows = SN_CSV.splitlines()
    files = [tmp_path / "first.csv", tmp_path / "second.csv"]
    for file, own_rows in zip(files, (rows[::2], rows[1::2]), strict=True):
        file.write_text("\n".join([header, *own_rows]), "utf-8")
    rigdaq("fit", "sn", *files, "--report", tmp_path / "report.pdf")
    text = " ".join(pdf_pages((tmp_path / "report.pdf").read_bytes()))
    for file in files:
        assert f"{file.name} {hashlib.sha256(file.read_bytes()).hexdigest()[:32]}" in text


def test_a_report_of_another_type_is_refused(rigdaq, tmp_path):
    outcome = rigdaq("fit", "sn", tmp_path / "table.csv", "--report", tmp_path / "report.doc")
    assert outcome.status == 2
    assert ".pdf or .html" in outcome.err
