"""The manual's commands and examples, run as they are printed."""

import json
import re
import subprocess
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from config.i18n import catalogue
from daq.client import Client
from daq.demo.seal_rigs import GasketPress
from daq.errors import ServiceError
from daq.rigs import labfile
from drivers import emulators
from tests.support.campaigns import SN_CSV, toughness_table
from tests.support.manual import COMMANDS, EXAMPLES, PAGES, toml_example, typed
from tests.support.seal_bench import SealBench
from tests.support.tools import RIGDAQ, ROOT, pdf_pages, values, wait_for


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_page(path):
    return pdf_pages(Path(path).read_bytes())[0]


def test_from_an_empty_folder_to_the_first_report(rigdaq):
    typed(rigdaq, "rigdaq init")
    lab, counter = Path("lab/lab.toml"), emulators.WbMcm8(debounce_ms=[1] * 8)
    with (
        emulators.serial_wire(emulators.ModbusRtu({1: counter})) as line,
        emulators.serial_wire(emulators.Gsv8(lambda times: np.zeros((len(times), 8)))) as usb,
    ):
        text = lab.read_text("utf-8").replace("/dev/ttyUSB0", line.port).replace("/dev/ttyACM0", usb.port)
        lab.write_text(text.replace(":8750", ":0"), "utf-8")
        assert "count1" in typed(rigdaq, "rigdaq check")
        (command,) = (line for line in COMMANDS if line.startswith("rigdaq run"))
        with subprocess.Popen([*RIGDAQ, *command.split()[1:3]]) as service:
            try:
                first_specimen(Client(Path("lab/data")), counter)
            finally:
                service.terminate()
    assert "1 300 123 Failure" in " ".join(pdf_pages(Path("lab/data/reports/sn-steel.pdf").read_bytes()))


def first_specimen(client, counter):
    def count():
        with suppress(ServiceError):
            return client.status()["rigs"]["urs20"]["channels"]["cycles"]["value"]

    wait_for(lambda: count() == 0)
    test = client.start("urs20", "steel", "1", {"stress": 300})
    for counter.counts[0] in range(124):
        time.sleep(1 / test["conditions"]["frequency"])
    wait_for(lambda: count() == 123)
    counter.inputs[1] = True
    wait_for(Path("lab/data/reports/sn-steel.pdf").exists)


def test_the_fits_of_files(rigdaq):
    Path("results.csv").write_text(SN_CSV, "utf-8")
    typed(rigdaq, "rigdaq fit sn")
    assert "усталост" in first_page("curve.pdf")
    cycles = np.arange(0, 200_000, 5000)
    lengths = {name: (9**-0.5 - rate * cycles) ** -2 for name, rate in {"A": 5e-7, "B": 6e-7}.items()}
    tables = (pd.DataFrame({"specimen": name, "cycles": cycles, "a": a}) for name, a in lengths.items())
    pd.concat(tables).to_csv("growth.csv", index=False)
    typed(rigdaq, "rigdaq fit crack")
    assert values(json.loads(Path("crack.json").read_bytes()))["m"] == pytest.approx(3, abs=0.3)
    toughness_table([(0, 0), (0.2, 20), (0.4, 21)])[["load", "opening"]].to_csv("record.csv", index=False)
    assert "KIc" in typed(rigdaq, "rigdaq fit toughness")


def test_the_calculation(rigdaq):
    typed(rigdaq, "rigdaq calc fatigue")
    assert "Все условия выполнены" in first_page("shaft.pdf")


@pytest.mark.parametrize("code", [text for language, text in EXAMPLES if language == "python"])
def test_python_examples_print_a_result(code, capsys):
    exec(code, {})
    assert re.search(r"\d", capsys.readouterr().out)


def test_the_procedure(rigdaq, tmp_path):
    with SealBench(tmp_path, GasketPress, controlled=False) as bench:
        text = bench.path.read_text("utf-8").replace("[rigs.rig]", "[rigs.leak]")
        bench.path.write_text(
            text + toml_example("controls]").replace("regulator.setpoint", "rig.set2"), "utf-8"
        )
        bench.status = lambda: bench.client.status()["rigs"]["leak"]
        with bench.service():
            typed(rigdaq, "rigdaq start")
            asked = bench.wait(lambda rig: rig["test"]["procedure"]["prompt"])["test"]["procedure"]["step"]
            typed(rigdaq, "rigdaq procedure")
            assert bench.wait(lambda rig: rig["test"]["procedure"]["step"] > asked)


def test_the_correction(rigdaq, bench):
    bench.append(toml_example("load-cell").partition("[rigs")[0].replace("cell-7", "cell-7b"))
    with bench.service():
        for specimen in range(12):
            bench.start(str(specimen))
            wait_for_new_readings(bench)
            rigdaq("stop", "lab.toml", "--rig=urs20", "--outcome=invalid", "--reason=practice")
        typed(rigdaq, "rigdaq recalibrate")
    assert "wrong cell" in rigdaq("events", "lab.toml").out


def wait_for_new_readings(bench):
    def latest():
        return bench.rig()["channels"]["load"]["time_ns"]

    before = latest()
    wait_for(lambda: latest() > before + 2e8)


def test_the_parts_of_a_lab_file_load_together(bench):
    Path("meter.toml").write_text(toml_example("[outputs."), "utf-8")
    bench.add_relay()
    bench.edit('[rigs.urs20]\nkind = "fatigue"\nstop_relay = "relays.relay2"', toml_example("limits]]"))
    bench.edit('load = { source = "amplifier.ch1", unit = "kN", scale = 100.0 }\n', "")
    record, _, channel = toml_example("load-cell").partition("[rigs.urs20.channels]")
    bench.edit("[rigs.urs20.channels]", f"{record}[rigs.urs20.channels]{channel}")
    gauges = (f'channels.{name} = {{ source = "amplifier.ch2", unit = "µε" }}\n' for name in "abc")
    bench.append(f'[rigs.frame]\nkind = "generic"\n{"".join(gauges)}{toml_example("rosettes")}')
    bench.append('[rigs.other]\nkind = "generic"\nchannels.p = { source = "meter.pressure" }\n')
    bench.append(
        f'channels.u = {{ source = "dmm.volts" }}\n{toml_example("ascii")}[buses.bench]\nport = "COM9"\n'
    )
    bench.append('[instruments.meter]\ndriver = "meter.toml"\nbus = "line1"\naddress = 9\n')
    rigs = labfile.load(bench.path).rigs
    assert (rigs["urs20"].limits[0].above, list(rigs["frame"].rosettes)) == (150, ["web"])


def test_the_mutation_settings_name_files_that_exist():
    settings = tomllib.loads(toml_example("cosmic-ray]"))["cosmic-ray"]
    tests = [word for word in settings["test-command"].split() if word.startswith("tests/")]
    assert tests
    assert [path for path in [settings["module-path"], *tests] if not (ROOT / path).exists()] == []


def test_no_example_is_left_out():
    files = ("test_manual.py", "test_extending.py", "daq/demo/test_demo.py")
    tests = "".join((ROOT / "tests" / name).read_text("utf-8") for name in files)
    beginnings = (*re.findall(r'"(rigdaq \w[\w ]*)"', tests), "rigdaq demo --exit")
    assert [line for line in COMMANDS if not line.startswith(beginnings)] == []
    marks = re.findall(r'toml_example\("([^"]+)"\)', tests)
    assert [
        text for kind, text in EXAMPLES if kind == "toml" and not any(mark in text for mark in marks)
    ] == []


def test_links_lead_to_a_file_and_a_heading():
    def leads_somewhere(page, link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        return target.exists() and (not anchor or anchor in anchors)

    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)", page.read_text("utf-8"))]
    links = [(page, link) for page, link in links if not link.startswith("https://")]
    assert links
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_the_russian_page_names_the_consoles_own_buttons():
    shown = [text for code, text in catalogue("ru").items() if code.startswith("console.")]
    named = re.findall(r"\*\*([А-Я][^*—]+)\*\*", (ROOT / "docs/operating.ru.md").read_text("utf-8"))
    assert set(named) - set(shown) == {"Только теперь"}
