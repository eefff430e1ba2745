import copy
import json
import pickle

import numpy as np
import pytest

from config import InputError
from config.i18n import Message, Translator, add_messages, catalogue, joined, say, text_of
from config.i18n.phrases import retell

RUSSIAN = Translator("ru")


@pytest.fixture(autouse=True)
def _own_wordings():
    add_messages(
        {
            "trial.count": {"en": "{n:g} {n:cycle|cycles}", "ru": "{n:g} {n:цикл|цикла|циклов}"},
            "trial.ended": {"en": "Ended at {load:.4g} kN: {why}.", "ru": "Конец при {load:.4g} кН: {why}."},
            "trial.english": {"en": "{n} {n:dent|dents}"},
        }
    )
    yield
    catalogue.cache_clear()


@pytest.mark.parametrize(
    ("count", "english", "russian"),
    [
        (1, "1 cycle", "1 цикл"),
        (1.0, "1 cycle", "1 цикл"),
        (3, "3 cycles", "3 цикла"),
        (11, "11 cycles", "11 циклов"),
        (21, "21 cycles", "21 цикл"),
        (np.int64(112), "112 cycles", "112 циклов"),
        (1.5, "1.5 cycles", "1,5 цикла"),
    ],
)
def test_plurals(count, english, russian):
    message = say("trial.count", n=count)
    assert message == english
    assert RUSSIAN.render(message) == russian


def test_english_stands_in_for_a_missing_russian_wording():
    assert RUSSIAN.render(say("trial.english", n=5)) == "5 dents"


@pytest.mark.parametrize("words", ["cracked at 2 cycles", "by hand", "{load} 1.5", "Recording stopped."])
def test_a_users_words_are_never_altered(words):
    assert RUSSIAN.render(say("trial.ended", load=2.5, why=words)) == f"Конец при 2,5 кН: {words}."
    assert RUSSIAN.render(text_of(words)) == words


@pytest.mark.parametrize(
    "carried",
    [
        lambda message: Message.from_json(json.loads(json.dumps(message.to_json()))),
        lambda message: pickle.loads(pickle.dumps(message)),
        copy.deepcopy,
        lambda message: text_of(InputError(message)),
    ],
)
def test_a_nested_message_stays_translatable(carried):
    why = joined([say("trial.count", n=np.int64(2)), "", "own words"], "; ")
    message = carried(say("trial.ended", load=np.float64(0.5), why=InputError(why)).at("a.csv"))
    assert message == "a.csv: Ended at 0.5 kN: 2 cycles; own words."
    assert RUSSIAN.render(message) == "a.csv: Конец при 0,5 кН: 2 цикла; own words."


def test_a_stored_message_of_a_package_that_is_gone_keeps_its_english():
    stored = {"code": "gone.dent", "values": {"depth": 2}, "text": "A dent of 2 mm."}
    assert RUSSIAN.render(Message.from_json(stored)) == "A dent of 2 mm."


def test_a_message_without_a_wording_still_shows_its_values():
    with pytest.warns(RuntimeWarning, match="trial.unknown"):
        assert say("trial.unknown", depth=2) == "trial.unknown depth=2"


@pytest.mark.parametrize(
    ("english", "russian"),
    [
        (
            "Specimen 1.5 ended: failure (limit switch at 500 cycles).",
            "Испытание образца 1.5 завершено: разрушение (концевой выключатель на цикле 500).",
        ),
        (
            "Specimen 7 ended: failure (cracked at 2 cycles).",
            "Испытание образца 7 завершено: разрушение (cracked at 2 cycles).",
        ),
        ("1 200 to 1 250 of 10 000 000 cycles", "от 1 200 до 1 250 из 10 000 000 циклов"),
        (
            "urs20: Machine stopped: load reached 30.5 kN, above its limit of 30 kN.",
            "urs20: Машина остановлена: load достиг 30,5 kN, выше предела 30 kN.",
        ),
        ("urs20: Machine stopped: 1 to 5. Lunch: zero.", "urs20: Машина остановлена: 1 to 5. Lunch: zero."),
        (
            "The test was not started:\n  stress: must be above 0, not -1.",
            "Испытание не начато:\n  напряжение: должно быть больше 0, а не -1.",
        ),
        ("went to lunch", "went to lunch"),
    ],
)
def test_old_rows_are_translated_by_pattern_and_their_users_words_left_alone(english, russian):
    assert retell(english, "ru") == russian
