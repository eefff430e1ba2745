"""The files around the code."""

import re
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement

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
