"""The first promise: every released name, import path, command, flag and route keeps working."""

import importlib
import inspect
import json
import subprocess
import sys
from collections import defaultdict
from inspect import Parameter
from pathlib import Path

import pytest

from config.moved import MOVED
from tests.promises import public_names

RECORDS = sorted(Path(__file__).parent.glob("releases/*/names.txt"))
_BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    """The lines of a release's record by their first word. Those of names come with their module."""
    lines = defaultdict(list)
    for line in request.param.read_text("utf-8").splitlines():
        sort, _, rest = line.partition(" ")
        lines[sort].append((lines["module"][-1], rest) if sort == "name" else rest)
    return lines


def parsed(signature):
    """From the text of a record, such as "(a, b=)"."""
    return inspect.signature(eval(f"lambda {signature[1:-1].replace('=', '=None')}: None"))


def broken_calls(old, new):
    """Says how a call that fitted the signature `old` could fail, or mean something else, with `new`."""
    before = list(old.parameters.values())
    faults = []
    kinds_now = {parameter.kind for parameter in new.parameters.values()}
    positional_now = [name for name, parameter in new.parameters.items() if parameter.kind in _BY_POSITION]
    for place, parameter in enumerate(before):
        now = new.parameters.get(parameter.name)
        if (
            parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
            and parameter.kind not in kinds_now
        ):
            faults.append(f"{parameter} is gone")
        if parameter.kind in _BY_NAME and (now is None or now.kind not in _BY_NAME):
            faults.append(f"{parameter.name} cannot be given by name")
        elif (
            parameter.kind == Parameter.POSITIONAL_OR_KEYWORD
            and parameter.name not in positional_now[place:][:1]
        ):
            faults.append(f"{parameter.name} has left its place")
    required = [parameter for parameter in before if parameter.default is parameter.empty]
    by_position = [None for parameter in required if parameter.kind in _BY_POSITION]
    by_name = {parameter.name: None for parameter in required if parameter.kind == Parameter.KEYWORD_ONLY}
    try:
        new.bind(*by_position, **by_name)
    except TypeError as error:
        faults.append(str(error))
    return faults


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ("(a, b=, *, c=)", False),
        ("(a, b=, d=, *, c=, e=)", False),
        ("(a=, b=, c=)", False),
        ("(a, d=, b=, *, c=)", True),
        ("(a, b, *, c=)", True),
        ("(a, b=)", True),
        ("(x, b=, *, c=)", True),
        ("(a, *, b=, c=)", True),
        ("(a, b=, *, c=, d)", True),
    ],
)
def test_which_changes_of_a_signature_count_as_breaking(new, is_broken):
    assert bool(broken_calls(parsed("(a, b=, *, c=)"), parsed(new))) == is_broken


def faults_of_name(module, line):
    name, _, signature = line.partition(" ")
    *classes, last = name.split(".")
    owner = importlib.import_module(module)
    for class_name in classes:
        owner = getattr(owner, class_name, None)
    if not hasattr(owner, last):
        return [] if last in public_names.fields_of(owner) else ["is gone"]
    if not signature:
        return []
    if not callable(getattr(owner, last)):
        return ["cannot be called"]
    return broken_calls(parsed(signature), inspect.signature(getattr(owner, last)))


def test_every_module_can_be_imported(released):
    assert len(released["module"]) > 150
    for module in released["module"]:
        importlib.import_module(module)


def test_every_name_is_there_and_takes_its_arguments(released):
    assert len(released["name"]) > 1000
    faults = [
        f"{module}: {line}: {fault}"
        for module, line in released["name"]
        for fault in faults_of_name(module, line)
    ]
    assert not faults, "\n".join(faults)


def test_an_old_import_path_gives_the_very_same_module():
    """A copy would have classes of its own, which `except` and `isinstance` would not know."""
    for old, new in MOVED.items():
        if not new.startswith(f"{old}."):  # Otherwise a package has taken the old name.
            assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.parametrize("module", ["analysis.laws", "config.units", "daq.names", "drivers.base"])
def test_an_old_path_works_as_a_programs_first_import(module, tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import {module} as m; print(m.__name__)"], cwd=tmp_path
    )
    assert printed.decode().strip() == MOVED[module]


def test_a_service_that_was_running_during_the_upgrade_can_still_start_its_jobs(tmp_path):
    """It runs `python -m daq.jobs`, as below."""
    command = [sys.executable, "-P", "-m", "daq.jobs", "config.files:safe_file_name", '{"name": "steel"}']
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert json.loads(ended.stdout) == {"result": "steel"}


def faults_of_words(old, new):
    """Compares two lists of flags or parameters, in which `!` marks the required."""
    names_now = [word.removesuffix("!") for word in new]
    gone = [f"{word} is gone" for word in old if old.count(word) > names_now.count(word.removesuffix("!"))]
    required = [f"{word} is new" for word in new if word.endswith("!") and new.count(word) > old.count(word)]
    return gone + required


def test_every_command_takes_its_flags(released):
    commands = public_names.commands()
    assert len(released["command"]) > 25
    for name, *words in map(str.split, released["command"]):
        assert faults_of_words(words, commands[name]) == [], name


def test_every_route_takes_its_parameters(released, tmp_path):
    routes = public_names.routes(public_names.served_openapi(tmp_path))
    assert len(released["route"]) > 20
    for method, path, *words in map(str.split, released["route"]):
        assert faults_of_words(words, routes[f"{method} {path}"]) == [], path
