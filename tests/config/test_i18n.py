import re
import string

import pytest

from config.i18n import Translator, catalogue
from tests.support.tools import ROOT


def placeholders(language):
    parse = string.Formatter().parse
    return {key: {part[1:3] for part in parse(text) if part[1]} for key, text in catalogue(language).items()}


def test_russian_has_every_sentence_with_the_same_values():
    assert placeholders("ru") == placeholders("en")


def test_every_sentence_that_the_code_names_is_in_the_catalogue():
    source = "".join(
        path.read_text("utf-8") for folder in ("analysis", "daq") for path in (ROOT / folder).rglob("*.py")
    )
    patterns = {
        "": r'\b(?:tr|Message)\("(\w+\.\w+)"',
        "warning.": r'(?:\bwarning\(|warnings\.append\(\()"(\w+)"',
    }
    patterns["refusal."] = r'FitError\("(\w+)"'
    named = {prefix + key for prefix, pattern in patterns.items() for key in re.findall(pattern, source)}
    assert len(named) > 80
    assert named - catalogue("en").keys() == set()


@pytest.mark.parametrize(
    ("value", "english", "russian"),
    [
        (0.1, "0.100", "0,100"),
        (-16.05, "−16.1", "−16,1"),
        (999.7, "1000", "1000"),
        (5.31e-10, "5.31·10⁻¹⁰", "5,31·10⁻¹⁰"),
    ],
)
def test_numbers(value, english, russian):
    assert [Translator(language).number(value) for language in ("en", "ru")] == [english, russian]
