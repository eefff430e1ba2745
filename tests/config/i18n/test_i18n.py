import re
import string
import tomllib

import pytest

from config.i18n import Translator, catalogue
from daq.rigs import RIG_KINDS
from drivers import Quality
from tests.support.tools import ROOT
from tests.support.wordings import PACKAGES, bare_sentences, named_messages

# Names of facts and keys, what other programs or old journals say, and a line of OpenAPI.
NO_SENTENCES = {
    "influxdb x x",
    "making safe x",
    "kind of rig",
    "kind of calibration",
    "outside lower center",
    "did not fail",
    "returned no data",
    "Machine stopped: the test ended",
    "Service or instrument fault",
}


def blanks(wording):
    return [(name, form) for _, name, form, _ in string.Formatter().parse(wording) if name]


def placeholders(language):
    return {key: {name for name, _ in blanks(text)} for key, text in catalogue(language).items()}


def number_forms(language):
    return {
        key: {(name, form) for name, form in blanks(text) if "|" not in form and form != "unit"}
        for key, text in catalogue(language).items()
    }


def test_russian_has_every_sentence_with_the_same_values():
    assert number_forms("ru") == number_forms("en")


@pytest.mark.parametrize(("language", "count"), [("en", 2), ("ru", 3)])
def test_every_plural_has_the_forms_of_its_language(language, count):
    plurals = [
        (key, form) for key, text in catalogue(language).items() for _, form in blanks(text) if "|" in form
    ]
    assert [key for key, form in plurals if len(form.split("|")) != count] == []


@pytest.mark.parametrize("language", ["en", "ru"])
def test_no_sentence_stands_in_two_files(language):
    files = [
        tomllib.loads(path.read_text("utf-8"))
        for path in (ROOT / "config/i18n/messages" / language).iterdir()
    ]
    assert sum(len(section) for file in files for section in file.values()) == len(catalogue(language))


def test_every_message_that_the_code_names_has_a_wording_and_is_given_its_values():
    named, needed = list(named_messages()), placeholders("en")
    assert len(named) > 500
    assert [(place, code) for place, code, _ in named if code not in needed] == []
    lacking = [(place, code) for place, code, given in named if given is not None and needed[code] - given]
    assert lacking == []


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


def test_no_sentence_for_users_stands_in_the_source_without_a_code():
    found = {line.partition(": ")[2] for package in PACKAGES for line in bare_sentences(package)}
    assert found == NO_SENTENCES
