"""Mistakes in users' files and test conditions, as a Russian reader gets them."""

import re
from typing import Literal

import pytest
from pydantic import Field

from config import InputError
from config.files import read_toml
from config.i18n import Message, Translator
from config.lab.calibration import Points
from config.lab.conditions import parse_conditions, parse_label
from config.lab.kinds import Condition, Label
from config.lab.mistakes import Mistakes
from config.lab.procedure import load_procedure
from config.physics.gas import Gas
from config.physics.units import parse_quantity
from config.settings import Settings
from daq.rigs import labfile
from drivers.modbus import profile_type

RU = Translator("ru")
# The rig and one bus have names that are also words of our English messages.
FAULTY_LAB = """
[lab]
name = ""
datadir = "data"
language = "de"
low_disk_gb = -1
[consol]
listen = "8750"
[influxdb]
url = "http://db:99999"
database = "rigs"
token = "x"
[buses."is missing"]
port = "COM3"
baud = "fast"
stop_bits = 3
timeout_s = 31
[buses.usb]
port = "COM3"
pause_s = nan
[instruments.counter]
driver = "wb-mcm8"
bus = "is mising"
rate_hz = 0
[instruments.meter]
driver = "alicat"
bus = "usb"
address = "a"
[calibrations.cell]
kind = "points"
date = "1 May"
unit = "kN"
points = [[1.0, 2.0]]
[rigs."at 2 cycles"]
kind = "fatigue"
defaults = { stress = "5 mm", frequency = -1 }
limits = [{ channel = "load", action = "stop", above = 1 }]
channels.cycles = { source = "counter.cuont1" }
channels.time = { source = "count1" }
"""


def refusal(function, *arguments):
    with pytest.raises(InputError) as refused:
        function(*arguments)
    return str(refused.value)


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def english_in(lines):
    """Lines whose explanation has no Russian, or two English words in a row outside quotation marks."""
    texts = [re.sub("«.*?»", "", line.partition(": ")[2]) for line in lines]
    return [text for text in texts if not re.search("[а-я]", text) or re.search("[a-z]+ [a-z]+", text)]


def test_a_lab_file_with_many_mistakes(tmp_path):
    path = written(tmp_path / "lab.toml", FAULTY_LAB)
    message = refusal(labfile.load, path)
    heading, *lines = RU.render(message).split("\n  ")
    assert message.startswith(f"{path} has 26 mistakes:\n")
    assert heading == f"{path}: 26 ошибок:"
    assert english_in(lines) == []
    assert 'buses."is missing".stop_bits: должно быть 1 или 2.' in lines
    assert 'buses."is missing".timeout_s: должно быть не больше 30.' in lines
    assert "instruments.counter.bus: нет шины «is mising». Возможно, «is missing»?" in lines
    assert 'rigs."at 2 cycles".defaults.frequency: должно быть больше 0, а не -1.' in lines


def test_the_mistakes_stay_translatable_once_stored(tmp_path):
    message = refusal(labfile.load, written(tmp_path / "lab.toml", FAULTY_LAB))
    assert RU.render(Message.from_json(message.to_json())) == RU.render(message)


@pytest.mark.parametrize(
    ("count", "english", "russian"),
    [(1, "1 mistake", "1 ошибка"), (3, "3 mistakes", "3 ошибки"), (21, "21 mistakes", "21 ошибка")],
)
def test_the_count_has_its_plural(count, english, russian):
    mistakes = Mistakes("a.toml")
    for number in range(count):
        mistakes.add([number], "a plugin's own words")
    message = refusal(mistakes.raise_if_any)
    assert message.startswith(f"a.toml has {english}:\n")
    assert RU.render(message).startswith(f"a.toml: {russian}:\n  0: a plugin's own words")


def test_the_rarer_constraints_of_a_plugins_settings():
    class Options(Settings):
        step: float = Field(multiple_of=0.5)
        tag: str = Field(max_length=1)
        code: str = Field(pattern="^a$")
        version: Literal[2]
        pair: tuple[int, int]

    mistakes = Mistakes("a.toml")
    mistakes.validate(Options, {"step": 0.7, "tag": "ab", "code": "b", "version": 1, "pair": 1})
    message = refusal(mistakes.raise_if_any)
    assert message.split("\n  ")[1:] == [
        "step: must be a multiple of 0.5.",
        "tag: must have at most 1 character.",
        "code: must match pattern '^a$'.",
        "version: must be 2.",
        "pair: must be a valid tuple.",
    ]
    assert english_in(RU.render(message).split("\n  ")[1:]) == []


def test_a_procedure_file(tmp_path):
    text = """
        description = "d"
        rig = "leak"
        values.q = "much"
        steps = [{}, { set = "q" }, { hold = 1, to = 2 }]
    """
    written(tmp_path / "procedures" / "ours.toml", text)
    _, *lines = RU.render(refusal(load_procedure, tmp_path / "lab.toml", "ours")).split("\n  ")
    assert len(lines) == 4
    assert english_in(lines) == []


def test_a_profile(tmp_path):
    text = """
        description = "d"
        baud = 9600
        outputs.a = { function = 5, address = 0, type = "u16" }
        outputs.b = { function = 1, address = 0, type = "u16" }
    """
    _, *lines = RU.render(refusal(profile_type, written(tmp_path / "meter.toml", text))).split("\n  ")
    assert lines == [
        "outputs.a.function: должно быть 1, 2, 3 или 4.",
        'outputs.b: читается функцией 1 или 2, поэтому type должен быть "bit".',
    ]


@pytest.mark.parametrize(
    ("text", "position"), [("a = 1\nscale = 1,5\n", "строка 2, позиция 10"), ("a = [", "конец файла")]
)
def test_broken_toml_gives_its_position(tmp_path, text, position):
    message = refusal(read_toml, written(tmp_path / "lab.toml", text))
    assert re.search(r"not valid TOML: \w+ .*\(at ", message)
    assert f"lab.toml: ошибка в записи TOML: {position}. " in RU.render(message)


def test_a_file_that_is_not_there(tmp_path):
    message = refusal(read_toml, tmp_path / "gone.toml")
    assert "cannot be read (No such file or directory)" in message
    assert "не читается (нет такого файла или папки)" in RU.render(message)


def test_conditions_are_named_as_the_console_names_them():
    conditions = {
        "stress": Condition("stress amplitude", "MPa"),
        "frequency": Condition("cycles a second", "Hz"),
        "spin": Condition("turns of the drum"),
    }
    message = refusal(parse_conditions, {"stress": "-1"}, conditions)
    assert message.split("\n  ") == [
        "The test was not started:",
        "stress: must be above 0, not -1.",
        "frequency: is missing. Add frequency=VALUE (cycles a second, in Hz).",
        "spin: is missing. Add spin=VALUE (turns of the drum).",
    ]
    assert RU.render(message).split("\n  ") == [
        "Испытание не начато:",
        "Напряжение (stress): должно быть больше 0, а не -1.",
        "Частота: не задано. Укажите значение frequency (Гц).",
        "turns of the drum: не задано. Укажите значение spin.",
    ]


@pytest.mark.parametrize(
    ("function", "arguments", "russian"),
    [
        (parse_quantity, ("5 mm", "MPa"), "Единица «mm» здесь не подходит. Используйте МПа или"),
        (parse_quantity, ("5 cubits", ""), "Единица «cubits» неизвестна. Используйте число без единицы"),
        (parse_quantity, ("five", "MPa"), "«five» — не число."),
        (Gas.stated, ("air", "20 °C"), "«20 °C» — не температура с давлением."),
        (Gas().convert, (1.0, "ml/s", "m3/(s*m)"), "Для перевода из ml/s в m3/(s*m) нужен наружный диаметр."),
        (parse_label, ("gas", "ari", {"gas": Label("gas", ("air",))}), "Не найдено: Газ (gas) «ari»."),
    ],
)
def test_units_and_labels(function, arguments, russian):
    assert RU.render(refusal(function, *arguments)).startswith(russian)


def test_a_calibrations_remark_and_expiry():
    table = {"kind": "points", "date": "2026-01-01", "valid_until": "2026-06-01", "unit": "kN"}
    record = Points.model_validate(table | {"points": [[0, 0], [1, 1], [2, 2]]}, strict=False)
    assert RU.render(record.remark()) == "нелинейность 0,000 % диапазона"
    notice = record.expiry_notice("cell 1.5", "urs20", "load")
    assert RU.render(notice) == "Срок градуировки «cell 1.5» канала urs20.load истёк 2026-06-01."
