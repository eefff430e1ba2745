"""The manual's worked example, installed with pip and used as a lab would use it."""

import math
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import pytest

from daq.client import Client
from daq.errors import ServiceError
from drivers.emulators import tcp_wire
from drivers.emulators.lines import LinePeer
from tests.support.manual import toml_example, typed
from tests.support.tools import RIGDAQ, ROOT, Outcome, pdf_pages, values, wait_for

EXAMPLE = ROOT / "docs" / "examples" / "rigdaq-wear"
# Of the rows of its wear.csv.
TABLE_RATE = geometric_mean([0.21 / 10e3, 0.38 / 20e3, 0.43 / 20e3, 0.77 / 40e3, 0.82 / 40e3])


def install(source, target):
    options = [
        "--no-index",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
        "--quiet",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "--target", target, source], check=True)
    return target


@dataclass
class Terminal:
    """Runs rigdaq in processes of its own, which find the packages in `sites`."""

    sites: list[Path]

    @property
    def environment(self):
        return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*self.sites, ROOT])), "PYTHONUTF8": "1"}

    def __call__(self, *arguments):
        done = subprocess.run(
            [*RIGDAQ, *arguments], env=self.environment, capture_output=True, encoding="utf-8"
        )
        return Outcome(done.returncode, done.stdout, done.stderr)


@pytest.fixture(scope="module")
def example_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    return install(shutil.copytree(EXAMPLE, folder / "source"), folder / "site")


@pytest.fixture
def terminal(example_site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE / "wear.csv", tmp_path)
    return Terminal([example_site])


def pdf_text(path):
    return " ".join(pdf_pages(Path(path).read_bytes()))


def as_printed(rate):
    return f"{rate * 1e5:.3f}·10⁻⁵".replace(".", ",")


def test_the_manual_shows_the_examples_own_entry_points():
    assert toml_example("entry-points") in (EXAMPLE / "pyproject.toml").read_text("utf-8")


def test_the_fit_gives_its_pdf_in_russian(terminal):
    assert "K = " in typed(terminal, "rigdaq fit wear")
    text = pdf_text("wear.pdf")
    for expected in (
        "Износ при скольжении",
        "Коэффициент износа",
        as_printed(TABLE_RATE),
        "Объём износа, мм³",
        "P5",
    ):
        assert expected in text


def test_the_fit_gets_its_option_in_its_own_unit(terminal):
    fitted = values(terminal("fit", "wear", "wear.csv", "--hardness", "2 GPa", "--json").json)
    assert fitted == pytest.approx({"k": TABLE_RATE, "K": 2 * TABLE_RATE})


def test_the_help_lists_the_fit_and_its_option(terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    shown = terminal("fit", "--help", "--lang", "ru").out
    assert "toughness, wear." in shown
    assert re.search("--hardness .* wear: твёрдость пальца, для расчёта K. Единица: МПа.", shown)


@dataclass
class Tribometer(LinePeer):
    answer: str = "0,0"

    def reply(self, line):
        return f"{self.answer}\n" if line == "READ? 2" else ""


def write_lab_file(port):
    text = (EXAMPLE / "lab.toml").read_text("utf-8").replace("/dev/ttyUSB0", port).replace(":8750", ":0")
    Path("lab.toml").write_text(text.replace("[lab]", '[lab]\nlanguage = "ru"'), "utf-8")


def slide(client, tribometer, specimen, depth_um):
    def reading():
        with suppress(ServiceError):
            return client.status()["rigs"]["disc"]["channels"]["distance"]

    tribometer.answer = "0,0"
    wait_for(lambda: reading() and reading()["value"] == 0)
    client.start("disc", "bronze", specimen, {"normal_force": "0.02 kN"})
    started_ns = client.status()["time_ns"]
    wait_for(lambda: reading()["time_ns"] > started_ns)
    tribometer.answer = f"1000,{depth_um}"
    wait_for(lambda: client.status()["rigs"]["disc"]["test"] is None)


def test_from_the_driver_through_the_rig_to_the_automatic_report(terminal):
    tribometer, client = Tribometer(), Client(Path("data"))
    with tcp_wire(tribometer) as wire, Path("log").open("wb") as log:
        write_lab_file(wire.port)
        with subprocess.Popen([*RIGDAQ, "run", "lab.toml"], env=terminal.environment, stderr=log) as service:
            try:
                slide(client, tribometer, "P1", depth_um=10)
                slide(client, tribometer, "P2", depth_um=40)
                wait_for(lambda: client.status()["reports"].get("bronze", {}).get("tests") == 2, 180)
                tribometer.answer = "LID OPEN"
                wait_for(lambda: client.status()["instruments"]["head"]["fault"])
                status = terminal("status", "lab.toml").out
            finally:
                service.terminate()
    assert "Крышка поста 2 открыта." in status
    assert "пройден заданный путь 1000 м" in Path("log").read_text("utf-8")

    # The geometric mean of the depths is 0.02 mm, on a pin of 6 mm, under 20 N over 1000 m.
    rate = math.pi * 3**2 * 0.02 / (20 * 1000)
    report = pdf_text("data/reports/wear-bronze.pdf")
    for expected in ("Износ при скольжении", as_printed(rate), "в 4,00 раза"):
        assert expected in report

    events = terminal("events", "lab.toml").out
    assert "пройден заданный путь 1000 м" in events
    assert "Крышка поста 2 открыта." in events
    assert terminal("report", "lab.toml", "--test=1", "--out=P1.pdf").status == 0
    assert "Normal force 20 N" in pdf_text("P1.pdf")

    without_package = Terminal([])
    assert "slid the set 1000 m" in without_package("tests", "lab.toml").out


def test_the_lab_file_is_checked_against_the_examples_settings(terminal):
    write_lab_file("COM9")
    text = Path("lab.toml").read_text("utf-8").replace("station = 2", "station = 5")
    Path("lab.toml").write_text(text.replace("pin_diameter_mm = 6.0", ""), "utf-8")
    outcome = terminal("check", "lab.toml", "--offline")
    assert outcome.status == 2
    assert "instruments.head.station" in outcome.err
    assert "rigs.disc.pin_diameter_mm" in outcome.err


FAULTY = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "faulty"
version = "1"

[project.entry-points."rigdaq.fits"]
sn = "rigdaq_wear.fit:WEAR_FIT"
absent = "faulty.absent:FIT"
other = "faulty:NO_FIT"
"""


def test_broken_and_clashing_entry_points_are_named_and_left_out(terminal, tmp_path):
    (tmp_path / "source" / "faulty").mkdir(parents=True)
    (tmp_path / "source" / "faulty" / "__init__.py").write_text("NO_FIT = 1")
    (tmp_path / "source" / "pyproject.toml").write_text(FAULTY)
    terminal.sites.append(install(tmp_path / "source", tmp_path / "site"))
    outcome = terminal("fit", "wear", "wear.csv", "--json")
    assert outcome.json["n"] == 5
    assert '"sn" of the package faulty cannot be loaded (that name is taken)' in outcome.err
    assert '"absent" of the package faulty cannot be loaded (No module named' in outcome.err
    assert '"other" of the package faulty cannot be loaded (it is no FitKind)' in outcome.err
