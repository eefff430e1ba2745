"""The files around the code."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from analysis import FITS
from daq.rigs import RIG_KINDS
from tests.support.tools import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_bytes())


def test_the_lock_file_pins_every_dependency_and_holds_versions_only():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]):
        pins = [line.split()[0].split("==")[1] for line in lines if line.startswith(f"{wanted.name}==")]
        assert pins, wanted
        assert all(pin in wanted.specifier for pin in pins), wanted


def test_the_javascript_tools_are_pinned():
    pins = json.loads((ROOT / "package.json").read_bytes())["devDependencies"]
    assert pins
    assert all(re.fullmatch(r"\d+\.\d+\.\d+", pin) for pin in pins.values())


def test_the_console_names_no_kind_of_rig_or_fit():
    """A lab's own kinds must get all that ours do, so the API says what a kind needs."""
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "daq/console/static").glob("*.js"))
    assert [kind for kind in (*RIG_KINDS, *FITS) if f'"{kind}"' in scripts] == []


def test_the_commit_hooks_download_nothing_and_name_tools_that_are_installed():
    (source,) = yaml.safe_load((ROOT / ".pre-commit-config.yaml").read_bytes())["repos"]
    assert source["repo"] == "local"
    assert {hook["language"] for hook in source["hooks"]} == {"system", "pygrep"}
    for hook in source["hooks"]:
        if hook["language"] == "system":
            tool = hook["entry"].split()[0].removeprefix(".venv/bin/")
            assert shutil.which(tool, path=sysconfig.get_path("scripts")), tool


def test_the_quick_tests_exist():
    lines = (ROOT / "tests/quick.txt").read_text().splitlines()
    assert [line for line in lines if not (ROOT / line).exists()] == []


@pytest.mark.parametrize(
    ("fixture", "has_shared", "ci", "passes"),
    [
        ("reference_data", False, "true", True),
        ("reference_data", True, "true", False),
        ("make_influxd", False, "true", False),
        ("make_influxd", False, "", True),
    ],
)
def test_ci_lets_only_the_lack_of_shared_data_skip_a_test(tmp_path, fixture, has_shared, ci, passes):
    tests = tmp_path / "clone" / "checks"
    tests.mkdir(parents=True)
    shutil.copy(ROOT / "tests/conftest.py", tests)
    (tests / "test_one.py").write_text(f"def test_one({fixture}): pass")
    if has_shared:
        (tmp_path / "shared").mkdir()
    environment = os.environ | {"CI": ci, "PATH": str(tmp_path), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "pytest", "-q"]
    ended = subprocess.run(command, cwd=tests, env=environment, capture_output=True, text=True)
    assert ("1 skipped" if passes else "No test may be skipped in CI") in ended.stdout
    assert (ended.returncode == 0) == passes


def test_the_compose_file_passes_its_schema():
    command = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        "docker-compose.yml",
    ]
    assert subprocess.run(command, cwd=ROOT).returncode == 0


def test_containers_are_pinned_checked_on_loopback_and_without_default_secrets():
    for name, service in COMPOSE["services"].items():
        assert "build" in service or re.search(r":\d+\.\d+", service["image"])
        assert service["volumes"]
        assert "healthcheck" in service or name == "dashboards"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        secrets = [
            value for key, value in service["environment"].items() if key.endswith(("PASSWORD", "TOKEN"))
        ]
        assert secrets
        assert all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in secrets)
