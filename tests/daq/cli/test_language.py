"""Which language the terminal speaks."""

import logging
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from analysis import FITS
from config.i18n import catalogue, say
from daq.cli import app, fit
from daq.rigs import labfile
from tests.support.campaigns import SN_CSV

COMMANDS = typer.main.get_command(app).commands


def is_russian(text):
    return bool(re.search("[а-я]", text))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lab_in(language, rest=""):
    Path("lab.toml").write_text(f'[lab]\nname = "Lab"\nlanguage = "{language}"\n{rest}', "utf-8")


@pytest.mark.parametrize(
    ("of_lab", "variable", "arguments", "russian"),
    [
        ("en", "", ["status", "lab.toml"], False),
        ("ru", "", ["status", "lab.toml"], True),
        ("ru", "", ["status", "lab.toml", "--json"], False),
        ("ru", "en", ["status", "lab.toml"], False),
        ("en", "ru", ["status", "lab.toml", "--json"], True),
        ("en", "ru_RU.UTF-8", ["status", "lab.toml"], True),
        ("ru", "ru", ["status", "--lang=en", "lab.toml"], False),
        ("en", "en", ["--lang", "ru", "status", "lab.toml"], True),
        ("ru", "klingon", ["status", "lab.toml"], True),
    ],
)
def test_the_order_of_flag_variable_and_lab_file(rigdaq, monkeypatch, of_lab, variable, arguments, russian):
    lab_in(of_lab)
    monkeypatch.setenv("RIGDAQ_LANG", variable)
    outcome = rigdaq(*arguments)
    assert outcome.status == 1
    assert is_russian(outcome.err) == russian


def test_one_commands_language_does_not_outlast_it(rigdaq):
    assert is_russian(rigdaq("init", "first", "--lang=ru").out)
    assert not is_russian(rigdaq("init", "second").out)


@pytest.mark.parametrize("arguments", [["--lang=de"], ["--lang"]])
def test_an_unknown_language_is_refused(rigdaq, arguments):
    outcome = rigdaq("ports", *arguments)
    assert outcome.status == 2
    assert "Choose from: en, ru." in outcome.err


@pytest.mark.parametrize("mistake", ["colour = 1", "data_dir = no quotes"])
def test_a_lab_files_mistakes_come_in_its_language(rigdaq, mistake):
    lab_in("ru", mistake)
    outcome = rigdaq("check", "lab.toml")
    assert outcome.status == 2
    assert is_russian(outcome.err)


def test_results_follow_the_variable_but_not_the_lab_file(rigdaq, bench, monkeypatch):
    bench.edit("[lab]", '[lab]\nlanguage = "ru"')
    Path("old.csv").write_text(SN_CSV, "utf-8")
    assert "добавлено образцов" in rigdaq("import", bench.path, "old.csv", "--campaign=old").out
    assert "Parameter" in rigdaq("fit", "sn", bench.path, "--model=e739").out
    monkeypatch.setenv("RIGDAQ_LANG", "ru")
    assert "Параметр" in rigdaq("fit", "sn", bench.path, "--model=e739").out


def test_a_test_from_start_to_finish_in_russian(rigdaq, bench):
    bench.edit("[lab]", '[lab]\nlanguage = "ru"')
    words = "cracked at 2 cycles"
    with bench.service():
        bench.start("1")
        assert "испытание 1, образец 1 серии" in rigdaq("status", bench.path).out
        stopped = rigdaq("stop", bench.path, "--rig=urs20", "--outcome=invalid", "--reason", words)
        assert "Испытание 1 завершено" in stopped.out
    header, row = rigdaq("tests", bench.path).out.splitlines()
    assert header.split()[:3] == ["№", "стенд", "серия"]
    assert words in row
    assert words in rigdaq("events", bench.path).out
    events = rigdaq("events", bench.path, "--json").json
    (started,) = (event for event in events if event["kind"] == "test_started")
    assert started["code"] in catalogue("en")
    assert started["values"]["specimen"] == "1"
    assert not is_russian(started["text"])


def test_log_records_are_translated(rigdaq, monkeypatch, caplog):
    monkeypatch.setattr(labfile, "load", lambda _: logging.getLogger("daq").info(say("terminal.stopping")))
    rigdaq("check", "lab.toml", "--lang=ru")
    assert caplog.messages == [catalogue("ru")["terminal.stopping"]]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["stop", "lab.toml"], "Не задано: --rig."),
        (["stop", "lab.toml", "--rigg=a"], "«--rig»"),
        (["stop", "lab.toml", "--rig"], "У ключа --rig не хватает значения"),
        (["events", "lab.toml", "--last=0"], "Недопустимое значение --last."),
        (["status", "lab.toml", "more"], "Лишние аргументы."),
        (["fit", "sn", "lab.toml", "--bass=1"], "«--base»"),
        (["--lang=ru", "stpo"], "«stop»"),
    ],
)
def test_mistakes_of_usage_come_in_russian(rigdaq, arguments, expected):
    lab_in("ru")
    outcome = rigdaq(*arguments)
    assert outcome.status == 2
    assert expected in outcome.err


def test_every_command_parameter_and_option_has_a_help_message():
    codes = [command.help for command in COMMANDS.values()]
    codes += [parameter.help for command in COMMANDS.values() for parameter in command.params]
    codes += [option.help for kind in FITS.values() for option in kind.typed_options.values()]
    assert [code for code in codes if code not in catalogue("ru")] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_neither_a_code_nor_typers_english(rigdaq, name):
    outcome = rigdaq(name, "--help", "--lang=ru")
    assert outcome.status == 0, outcome.err
    assert not re.search(r"\b(flag|help|option_help)\.\w|Usage|Options|required|default", outcome.out)


def test_every_option_of_a_kind_has_a_flag(rigdaq, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    flags = set(re.findall(r"--([a-z-]+)", rigdaq("fit", "--help").out))
    assert "runout-mark" in flags
    assert {name.replace("_", "-") for kind in FITS.values() for name in kind.options} <= flags


def test_the_released_fit_function_serves_a_program_of_ones_own(capsys):
    Path("results.csv").write_text(SN_CSV, "utf-8")
    program = typer.Typer()
    program.command()(fit.fit)
    program(["sn", "results.csv", "--model=lognormal", "--survival=99"], standalone_mode=False)
    assert "99" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [["--help"], ["status", "lab.toml"]])
def test_help_and_status_load_no_numerical_library(arguments):
    lab_in("ru")
    code = (
        "import atexit, sys, daq.cli\n"
        "atexit.register(lambda: print({'numpy', 'pandas', 'scipy'} & set(sys.modules)))\n"
        f"daq.cli.main({arguments})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert done.stdout.splitlines()[-1] == b"set()"
