"""The whole product, built as a wheel and installed away from the checkout."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import FITS
from analysis.tables import read_table
from daq.demo import SimulatedLab
from daq.demo.machines import CreepStand
from daq.demo.technicians import CreepTechnician, FatigueTechnician
from daq.journal import Journal
from tests.support.bench import journal_samples
from tests.support.grafana import boards_in, check_schema, found_by, queries_in
from tests.support.manual import typed
from tests.support.tools import ROOT, pdf_pages

STEMS = {"fatigue": "sn-demo-steel", "leak": "leak-demo-gaskets", "creep": "creep-demo-ptfe"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory, make_influxd):
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--target",
        folder / "site",
    ]
    subprocess.run([*install, *folder.glob("*.whl")], check=True)
    options = {
        "cwd": folder,
        "env": os.environ | {"PYTHONPATH": str(folder / "site")},
        "text": True,
        "timeout": 400,
    }
    assert Path(
        subprocess.check_output([sys.executable, "-c", "import daq; print(daq.__file__)"], **options)
    ).is_relative_to(folder)
    (script,) = folder.glob("site/bin/rigdaq*")
    with make_influxd() as influxd:
        command = [script, "demo", "--exit", "--influxdb-url", influxd.url]
        yield folder / "demo-output", subprocess.check_output(command, **options), influxd


def fit_of(demo, kind):
    return json.loads((demo[0] / "reports" / f"{STEMS[kind]}.json").read_bytes())


def test_it_shows_progress_and_marks_every_page(demo):
    assert demo[1].count("of 16 specimens tested") > 3
    for stem in STEMS.values():
        pages = pdf_pages((demo[0] / "reports" / f"{stem}.pdf").read_bytes())
        assert len(pages) > 1
        assert all(
            "SIMULATED DATA" in page
            for page in [*pages, (demo[0] / "reports" / f"{stem}.html").read_text("utf-8")]
        )


@pytest.mark.parametrize(("kind", "count"), [("fatigue", 16), ("leak", 36), ("creep", 12)])
def test_the_intervals_hold_the_simulators_parameters(demo, tmp_path, kind, count):
    fit = fit_of(demo, kind)
    assert (fit["n"], fit["warnings"], fit["n_censored"] > 0) == (count, [], kind != "creep")
    for name, truth in getattr(SimulatedLab(tmp_path, "en", 1), kind).TRUTH.items():
        assert fit["parameters"][name]["low"] < truth < fit["parameters"][name]["high"]


def test_every_life_is_counted_to_the_cycle(demo, tmp_path):
    twin = SimulatedLab(tmp_path, "en", 1).fatigue
    for stress in FatigueTechnician.STRESSES:
        twin.switch_on(stress)
    table = pd.read_csv(demo[0] / "reports" / "sn-demo-steel.csv")
    assert table.cycles.tolist() == np.minimum(twin.lives, 10**7).tolist()


def test_every_creep_curve_is_its_specimens_own(demo, tmp_path):
    twin = SimulatedLab(tmp_path, "en", 1).creep
    for temperature, stress in CreepTechnician.PLAN:
        twin.mount(temperature)
        twin.apply_load(stress)
    fit = FITS["creep"].fit(read_table(demo[0] / "reports" / "creep-demo-ptfe.csv", FITS["creep"].columns))
    found = [(curve.stress, curve.a, curve.n) for curve in fit.overall.curves]
    assert np.array(found) == pytest.approx(np.array(twin.loads), rel=0.01)


def test_b_is_per_hour_of_the_specimens_time(demo):
    truth = CreepStand.TRUTH
    for entry in fit_of(demo, "creep")["temperatures"]:
        t, found = entry["temperature"], entry["parameters"]
        rate = (
            truth["n"]
            * truth["A0"]
            * t ** truth["A_exponent"]
            * 5 ** (truth["m0"] * t ** truth["m_exponent"])
        )
        assert found["B"]["value"] * 5 ** found["m"]["value"] == pytest.approx(rate, rel=0.05)


def test_its_journal_has_every_channel_and_no_alarm(demo):
    channels = {(rig, name) for rig, _, name, _ in journal_samples(demo[0] / "demo-data")}
    assert len(channels) == 26
    assert any(key[2] == "load_peak" for key in journal_samples(demo[0] / "demo-data", "cycles"))
    with Journal(demo[0] / "demo-data") as journal:
        assert "alarm" not in {event.kind for event in journal.events_after(0).values()}


def test_it_never_clears_a_journal_of_real_tests(bench, rigdaq):
    bench.edit('"data"', '"demo-data"')
    bench.client = type(bench.client)(bench.path.with_name("demo-data"))
    with bench.service():
        bench.start()
    outcome = rigdaq("demo", "--exit", "--out", bench.path.parent)
    assert (outcome.status, len(rigdaq("tests", bench.path, "--json").json)) == (2, 1)


@pytest.mark.parametrize(
    ("stem", "rig"),
    [
        ("leak-demo-matrix", "gasket-press"),
        ("relaxation-demo-relaxation", "relaxation-stand"),
        ("moduli-demo-moduli", "cycling-press"),
        ("packing-demo-packing", "packing-rig"),
    ],
)
def test_the_procedures_recover_their_rigs_parameters(demo, tmp_path, stem, rig):
    fitted = json.loads((demo[0] / "reports" / f"{stem}.json").read_bytes())["parameters"]
    truth = SimulatedLab(tmp_path, "en", 1).controlled[rig].TRUTH
    assert {name: fitted[name]["value"] for name in truth} == pytest.approx(truth, rel=0.1)


def test_every_query_of_grafana_finds_data_and_every_dashboard_passes_its_schema(demo, rigdaq, tmp_path):
    rigdaq("dashboards", demo[0] / "demo-lab.toml", "--out", tmp_path)
    queries, now = list(queries_in(tmp_path)), time.time_ns()
    assert len(queries) > 100
    span = now - 900 * 10**9, now
    assert [where for where, query in queries if not found_by(demo[2], query, *span, "rigdaq_demo")] == []
    for board in boards_in(tmp_path).values():
        check_schema(board)


def test_its_fits_give_a_joints_preload_and_time_to_leak(demo, rigdaq, monkeypatch):
    monkeypatch.chdir(demo[0].parent)
    assert "Time to leak" in typed(rigdaq, "rigdaq calc joint")
    case = demo[0] / "joint.toml"
    fitted = rigdaq("calc", "joint", case, "--json").json
    truth = {
        '"reports/leak-demo-gaskets.json"': f'"{(10**-4.6 * 1.6**1.5 * 5**-0.8 / 5e-9) ** (1 / 4.2)} MPa"',
        '"reports/moduli-demo-moduli.json"': (
            '{ Ec = "285.7 MPa", Er = "476.2 MPa", Ec_q = 0.3, Er_q = 0.3, Ec_t = -0.005, Er_t = -0.005 }'
        ),
        '"reports/creep-demo-ptfe.json"': f"{{ A = {3e-5 * 60**0.85}, m = {3.2 * 60**-0.22}, n = 0.16 }}",
        "service_time": f'preload = "{fitted["results"]["preload_used"]["value"]} N"\nservice_time',
    }
    text = case.read_text("utf-8")
    for name, value in truth.items():
        text = text.replace(name, value)
    case.with_name("true.toml").write_text(text, "utf-8")
    true = rigdaq("calc", "joint", case.with_name("true.toml"), "--json").json
    assert (fitted["simulated"], true["simulated"]) == (True, False)
    for name in ("preload_lasting", "time_to_leak"):
        assert (
            fitted["results"][name]["low"] < true["results"][name]["value"] < fitted["results"][name]["high"]
        )
