"""The reader's refusals come in Russian, and leave the user's own words as they are."""

import json
import re

import pytest

from analysis import FITS
from analysis.tables import read_table
from analysis.tables.inspection import inspect_file
from analysis.tables.options import ReadOptions
from config import InputError
from config.i18n import Translator

RUSSIAN = Translator("ru")
# It has a number with a point, and phrases of the reader's own.
NAME = "line 2 is empty 1.5.csv"


@pytest.fixture
def table_file(tmp_path):
    def write(content):
        path = tmp_path / NAME
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_table(path, FITS["sn"].columns, options=ReadOptions(**options))
    return str(caught.value)


def test_a_bad_cell_is_quoted_as_typed_in_both_languages(table_file):
    path = table_file("stress;cycles\n300;1000\n250;cracked at 2.5 cycles {x}\n200;9000\n")
    message = refusal(path)
    assert message == (
        f'{path}, line 3, column "cycles": "cracked at 2.5 cycles {{x}}" is not a number. Correct it.'
    )
    assert RUSSIAN.render(message) == (
        f"{path}, строка 3, столбец «cycles»: ячейка «cracked at 2.5 cycles {{x}}» не читается как число. "
        "Исправьте её."
    )


@pytest.mark.parametrize(
    ("content", "options", "russian"),
    [
        ("", {}, ": файл пуст."),
        (b"a\0\1\2b\3\0\0\0\7c", {"encoding": "utf-8"}, ": это не текст, не книга"),
        (b"PK\x03\x04 spoilt", {}, ": файл не читается как книга ("),
        ("stress;cycles\n", {}, ": есть заголовок, но нет строк."),
        ("stress;cycles\n300;1000\n;2000\n200;9000\n", {}, ", строка 3, столбец «stress»: ячейка пуста."),
        ("stress;cycles\n300;1000\n250;-5\n", {}, ", строка 3, столбец «cycles»: ячейка «-5» должна"),
        ("stress;cycles\n300;1000\n250;2000;7\n200;9000\n", {}, ", строка 3: 3 ячейки на 2 заголовка."),
        ("S;σ;cycles\n300;1;1000\n250;2;2000\n", {}, ", строка 1: столбцы «S» и «σ» означают одно и то же"),
        ("or;and\n300;1000\n250;2000\n", {}, ", строка 1: нет столбца stress или cycles среди «or, and»."),
        (
            "stress;lg N\n300;4\n250;5\n",
            {"headers": {"cycles": "lg N"}},
            ", столбец «lg N»: похоже, что в нём логарифмы.",
        ),
    ],
)
def test_a_refusal_names_its_place_and_cause_in_russian(table_file, content, options, russian):
    path = table_file(content)
    assert RUSSIAN.render(refusal(path, **options)).startswith(f"{path}{russian}")


def test_what_inspect_says_can_be_translated(table_file):
    path = table_file("S;cycles;line 7\n300;1000;a\n250;2000;b\nTotal;3000\n")
    found = inspect_file(path, {"sn": FITS["sn"].columns}, ReadOptions())
    (english,) = json.loads(json.dumps(found))["tables"]
    (russian,) = RUSSIAN.render_all(found)["tables"]
    assert "Columns not used: line 7." in english["read"]
    assert "Не использованы столбцы: line 7." in russian["read"]
    assert [doubt["code"] for doubt in russian["warnings"]] == ["lines_skipped"]
    assert re.fullmatch("These lines .*: 4.", english["warnings"][0]["text"])
    assert re.fullmatch("Эти строки .*: 4.", russian["warnings"][0]["text"])
    assert russian["columns"] == english["columns"]


def test_the_refusal_that_inspect_shows_can_be_translated(table_file):
    path = table_file("stress;cycles\n300;1000\n250;the cell\n200;9000\n")
    (table,) = RUSSIAN.render_all(inspect_file(path, {"sn": FITS["sn"].columns}, ReadOptions()))["tables"]
    assert table["refusal"].startswith(f"{path}, строка 3, столбец «cycles»: ячейка «the cell» не читается")
