"""The second promise: what a release stored is read whole, and gives what it gave then.

`releases/` holds a lab that each release recorded itself, and that release's own answers for it.
"""

import json
import lzma
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from config.i18n import Translator
from daq.client import Client
from daq.console.server import serving
from daq.demo import SimulatedLab
from daq.journal import Journal
from daq.journal.schema import MIGRATIONS
from daq.rigs import labfile
from daq.service.service import Service
from tests.promises import answers
from tests.promises.answers import USERS_WORDS
from tests.support.tools import pdf_pages, wait_for

RELEASES = Path(__file__).with_name("releases")
FORMATS = {"fb4458d": 1, "2cdcf05": 2}


@dataclass
class OldLab:
    file: Path
    # What its release gave. record_journal.py makes it.
    gave: dict

    def journal(self):
        return Journal(self.file.with_name("demo-data"))

    def tests(self, running):
        """Those of a rig, and so no imported ones."""
        return [test for test in self.gave["tests"] if test["rig"] and (test["ended"] is None) == running]


def unpacked(release, folder):
    shutil.copytree(RELEASES / release, folder)
    (folder / "demo-data").mkdir()
    journal = lzma.decompress((folder / "journal.sqlite.xz").read_bytes())
    (folder / "demo-data" / "journal.sqlite").write_bytes(journal)
    gave = json.loads(lzma.decompress((folder / "answers.json.xz").read_bytes()))
    return OldLab(folder / "demo-lab.toml", gave)


@pytest.fixture(params=FORMATS)
def old(request, tmp_path):
    return unpacked(request.param, tmp_path / "lab")


def assert_holds(now, then, place="", rel=0.0):
    """Today's answer may have more keys than the release's, but none less, and no other values."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then:
            assert_holds(now[key], then[key], f"{place}/{key}", rel)
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for number, entry in enumerate(then):
            assert_holds(now[number], entry, f"{place}/{number}", rel)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=rel, abs=0), place
    else:
        assert now == then, place


def test_there_is_a_journal_of_every_earlier_format():
    assert set(FORMATS) == {path.parent.name for path in RELEASES.glob("*/journal.sqlite.xz")}
    assert set(range(1, len(MIGRATIONS))) <= set(FORMATS.values())


@pytest.mark.parametrize("release", FORMATS)
def test_the_journal_has_a_finished_and_a_running_test_of_every_kind_of_its_release(release, tmp_path):
    old = unpacked(release, tmp_path / "lab")
    assert old.gave["format"] == FORMATS[release]
    assert {test["kind"] for test in old.tests(running=False)} == set(old.gave["rig_kinds"])
    assert {test["kind"] for test in old.tests(running=True)} == set(old.gave["rig_kinds"])


def test_the_tests_are_the_same(old):
    assert_holds(answers.tests(old.file), old.gave["tests"])


def test_the_events_are_the_same(old):
    assert answers.events(old.file) == old.gave["events"]


def test_the_readings_are_the_same(old):
    for options, exported in old.gave["exports"].items():
        assert exported["count"] > 2, options
        assert answers.export(old.file, options) == exported, options


def test_the_lines_for_influxdb_are_the_same(old):
    assert answers.influx_lines(old.file) == old.gave["influx_lines"]


def assert_same_rows(old, campaign, rows, rel):
    """Since journal format 2, a creep record is thinned to more rows. The old ones lie on their curve."""
    then = old.gave["tables"][campaign]
    if (old.gave["format"], campaign) != (1, "demo-ptfe"):
        assert_holds(rows, then, campaign, rel)
        return
    curves = pd.DataFrame(rows).groupby("specimen")
    assert set(curves.groups) == {row["specimen"] for row in then}
    for row in then:
        curve = curves.get_group(row["specimen"])
        assert set(curve.stress) == {row["stress"]}
        assert np.interp(row["time"], curve.time, curve.strain) == pytest.approx(row["strain"], rel=0.005)


def test_the_campaigns_have_the_same_rows(old):
    tables = answers.tables(old.file)
    for campaign in old.gave["tables"]:
        assert_same_rows(old, campaign, tables[campaign], rel=1e-9)


def peak_stresses(rows):
    """By specimen."""
    return {row["specimen"]: row["stress"] for row in sorted(rows, key=lambda row: row["stress"])}


def test_the_same_rows_follow_from_the_readings(old):
    """Without their cached results, tests are worked out anew, as after an amendment.

    A moduli test then gets more rows than 2cdcf05 gave it, since each held peak keeps its creep.
    """
    with closing(sqlite3.connect(old.file.with_name("demo-data") / "journal.sqlite")) as db, db:
        db.execute("UPDATE tests SET result = NULL")
    tables = answers.tables(old.file)
    for campaign, rows in old.gave["tables"].items():
        if campaign == "demo-moduli":
            assert len(tables[campaign]) >= len(rows)
            assert peak_stresses(tables[campaign]) == pytest.approx(peak_stresses(rows), rel=0.002)
        else:
            # Readings have single precision, and their sums depend on how the blocks were merged.
            assert_same_rows(old, campaign, tables[campaign], rel=1e-6)


def test_each_campaign_gives_a_report_and_a_fit_within_its_saved_intervals(old, rigdaq, tmp_path):
    """Creep and moduli are estimated otherwise than in the releases, so values need not be equal."""
    saved_fits = sorted(old.file.parent.glob("reports/*.json"))
    assert len(saved_fits) >= 3
    for path in saved_fits:
        kind, _, campaign = path.stem.partition("-")
        saved, report = json.loads(path.read_bytes()), tmp_path / f"{campaign}.html"
        options = ["--campaign", campaign, "--model", saved["model"], "--report", report, "--json"]
        fitted = rigdaq("fit", kind, old.file, *options).json
        assert fitted["n"] == saved["n"], campaign
        for name, then in saved["parameters"].items():
            if None not in (then["low"], then["high"]):
                assert then["low"] <= fitted["parameters"][name]["value"] <= then["high"], (campaign, name)
        assert campaign in report.read_text("utf-8")


def test_a_test_of_each_kind_gets_its_own_report(old, rigdaq, tmp_path):
    first_of_kind = {test["kind"]: test for test in reversed(old.tests(running=False))}
    for kind, test in first_of_kind.items():
        path = tmp_path / f"{kind}.pdf"
        outcome = rigdaq("report", old.file, "--test", test["id"], "--out", path, "--lang", "ru")
        assert outcome.status == 0, outcome.err
        assert test["specimen"] in pdf_pages(path.read_bytes())[0]


def test_saved_fits_give_the_same_joint(rigdaq, tmp_path):
    old = unpacked("2cdcf05", tmp_path / "lab")
    now, then = rigdaq("calc", "joint", old.file.with_name("joint.toml"), "--json").json, old.gave["joint"]
    assert [entry["code"] for entry in now.pop("warnings")] == [
        entry["code"] for entry in then.pop("warnings")
    ]
    assert_holds(now, then, rel=1e-9)


def connect_to(old, simulated, influx_url):
    """Points the old lab file at emulators and a server of this test's own."""
    text = old.file.read_text("utf-8")
    ports = {bus.port: simulated.lab.buses[name].port for name, bus in labfile.load(old.file).buses.items()}
    ports[labfile.load(old.file).influxdb.url] = influx_url
    old.file.write_text(
        re.sub(r'"([^"\n]*)"', lambda text: f'"{ports.get(text[1], text[1])}"', text), "utf-8"
    )


def test_running_tests_go_on_and_influxdb_gets_the_same_tags_and_fields(old, tmp_path):
    running = {test["rig"]: test["id"] for test in old.tests(running=True)}
    with old.journal() as journal:
        last_old_block = journal.last_block_id()
        last_count = journal.test(running["urs20"]).state["reading"]

    def recorded_anew():
        with old.journal() as journal:
            return {stored.test_id for stored in journal.blocks_after(last_old_block, 10**9)}

    with SimulatedLab(tmp_path, "en", 1) as simulated, answers.influx_stand_in() as (url, influx_keys):
        connect_to(old, simulated, url)
        simulated.leak.set_point(5, 1, 3)
        simulated.fatigue.counter = lambda: (int(last_count), False)
        with Service(labfile.load(old.file)) as service, serving(service):
            client = Client(service.lab.data_dir)
            wait_for(lambda: set(running.values()) <= recorded_anew())
            rigs = client.status()["rigs"]
            assert {name: rigs[name]["test"]["id"] for name in running} == running
            wait_for(lambda: set(old.gave["influx_keys"]) <= influx_keys)
            client.stop("oven")
    outcomes = {test["id"]: test["outcome"] for test in answers.tests(old.file)}
    assert outcomes[running["oven"]] == "completed"


def texts_of(old):
    """Of its events, and the reasons of its tests."""
    with old.journal() as journal:
        texts = [event.text for event in journal.events_after(0).values()]
        return texts + [test.reason for test in journal.tests() if test.reason]


def names_in(old):
    """The Latin words that belong in a Russian text: what things and people in this lab are called."""
    lab = labfile.load(old.file)
    names = {"InfluxDB", "Modbus", "rigdaq", "exp", "demo", "Shift", "old", "csv"}
    names |= {*lab.rigs, *lab.instruments, *lab.calibrations}
    for rig in lab.rigs.values():
        names |= set(rig.channels)
    for test in old.gave["tests"]:
        names |= {test["campaign"], test["specimen"]}
    return names


def english_words(text, names):
    for words in USERS_WORDS.values():
        text = text.replace(words, "")
    # A report's event ends by quoting the report, which is in the lab's language.
    text = re.sub(r"\.pdf\. .*", "", text)
    text = text.replace("Write timeout", "")  # pyserial's words.
    without_paths_and_settings = re.sub(r"\S*[/=]\S*", "", text)
    return set(re.findall(r"[A-Za-z][A-Za-z0-9-]{2,}", without_paths_and_settings)) - names


def test_old_events_and_reasons_come_in_russian(old):
    names = names_in(old)
    russian = {Translator("ru").render(text) for text in texts_of(old)}
    assert len(russian) > 50
    untranslated = sorted(text for text in russian if english_words(text, names))
    assert not untranslated, "\n".join(untranslated)


def test_what_people_wrote_is_not_translated(old):
    texts = texts_of(old)
    found = [(words, text) for words in USERS_WORDS.values() for text in texts if words in text]
    expected = USERS_WORDS.keys() if old.gave["format"] > 1 else ["stop", "invalid"]
    assert {words for words, _ in found} == {USERS_WORDS[key] for key in expected}
    for words, text in found:
        assert words in Translator("ru").render(text)
