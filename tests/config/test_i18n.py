import re
import string
import tomllib

import pytest

from config.i18n import Translator, catalogue
from config.phrases import SECTION, retell
from daq.rigs import RIG_KINDS
from drivers import Quality
from tests.support.sentences import service_sentences
from tests.support.tools import ROOT


def placeholders(language):
    parse = string.Formatter().parse
    texts = {key: text for key, text in catalogue(language).items() if not key.startswith(SECTION)}
    return {key: {part[1:3] for part in parse(text) if part[1]} for key, text in texts.items()}


def test_russian_has_every_sentence_with_the_same_values():
    assert placeholders("ru") == placeholders("en")


@pytest.mark.parametrize("language", ["en", "ru"])
def test_no_sentence_stands_in_two_files(language):
    files = [
        tomllib.loads(path.read_text("utf-8")) for path in (ROOT / "config/messages" / language).iterdir()
    ]
    assert sum(len(section) for file in files for section in file.values()) == len(catalogue(language))


def test_every_sentence_that_the_code_names_is_in_the_catalogue():
    source = "".join(
        path.read_text("utf-8")
        for folder in ("analysis", "daq", "dashboards")
        for path in (ROOT / folder).rglob("*.py")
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


def test_every_word_of_the_console_is_in_the_catalogue():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "daq/console/static").glob("*.js"))
    named = {f"console.{key}" for key in re.findall(r'\bt\("(\w+)"', source)}
    named |= {f"quality.{quality.label}" for quality in Quality}
    for name, kind in RIG_KINDS.items():
        named |= {f"rig_kind.{name}", *(f"outcome.{outcome}" for outcome in kind.outcomes)}
        named |= {f"field.{field}" for field in (*kind.conditions, *kind.labels) if field != "operator"}
        named |= {f"choice.{word}" for label in kind.labels.values() for word in label.choices}
    assert len(named) > 150
    assert named - catalogue("en").keys() == set()


def test_every_sentence_of_the_service_is_in_the_russian_catalogue():
    sentences = service_sentences()
    assert len(sentences) > 300
    assert [text for text in sentences if SECTION + text not in catalogue("ru")] == []
    for text in sentences:
        assert all(
            int(at) <= text.count("{}") for at in re.findall(r"\{(\d)", catalogue("ru")[SECTION + text])
        )


@pytest.mark.parametrize(
    ("english", "russian"),
    [
        (
            "Specimen 1.5 ended: failure (limit switch at 500 cycles).",
            "Испытание образца 1.5 завершено: разрушение (концевой выключатель на цикле 500).",
        ),
        ("1 200 to 1 250 of 10 000 000 cycles", "от 1 200 до 1 250 из 10 000 000 циклов"),
        (
            "urs20: Machine stopped: load reached 30.5 kN, above its limit of 30 kN.",
            "urs20: Машина остановлена: load достиг 30,5 kN, выше предела 30 kN.",
        ),
        (
            "The test was not started:\n  stress: must be above 0, not -1.",
            "Испытание не начато:\n  напряжение: должно быть больше 0, а не -1.",
        ),
        ("went to lunch", "went to lunch"),
    ],
)
def test_nested_sentences_are_retold_and_names_left_alone(english, russian):
    assert retell(english, "ru") == russian
