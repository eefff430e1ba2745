"""Has a release record a journal in its simulated lab, and keeps what that release gives for it.

add_release.py runs this with the release's packages on the path. It takes a few minutes.
"""

import json
import lzma
import re
import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import answers
from answers import USERS_WORDS, command
from daq.api import serving

from daq import labfile
from daq.client import Client
from daq.demo import SimulatedLab, technicians
from daq.journal.schema import MIGRATIONS
from daq.rigs import RIG_KINDS
from daq.service import Service

# The release of format 1 has no notes, tares, limits, calibration records, imports or amendments.
IS_FORMAT_1 = len(MIGRATIONS) == 1
GENERIC_RIG = """
[rigs.oven]
kind = "generic"
channels = { warmth = { source = "analog.input3", unit = "°C", offset = 21.5 } }
"""
LIMIT_AND_CALIBRATION = """limits = [{ channel = "warmth", action = "warn", above = 20 }]

[calibrations.cell-7]
kind = "load-cell"
date = 2026-03-01
unit = "kN"
rated_load = 200.0
rated_mv_v = 2.004
"""
OLD_RESULTS = "specimen,stress [MPa],cycles,runout\nold-1,380,61000,no\nold-2,280,720000,no\n"
RUNNING = {
    "urs20": {"stress": 210, "frequency": 50},
    "leak-rig": {"b": 3, "diameter": 100},
    "creep-stand": {"stress": 4, "temperature": 20, "area": 100},
    "oven": {},
}


def record(folder):
    """Returns the lab file, and the tags and fields that went to InfluxDB."""
    technicians._PATIENCE_S = 600
    with SimulatedLab(folder, "en", 1) as simulated, answers.influx_stand_in() as (url, influx_keys):
        lab_file = simulated.lab.path
        with lab_file.open("a", encoding="utf-8") as file:
            file.write(GENERIC_RIG if IS_FORMAT_1 else GENERIC_RIG + LIMIT_AND_CALIBRATION)
            file.write(f'\n[influxdb]\nurl = "{url}"\ndatabase = "rigs"\n')
        with Service(labfile.load(lab_file)) as service, serving(service):
            client = Client(simulated.lab.data_dir)
            crew = [technician(simulated, threading.Event()) for technician in technicians.TECHNICIANS]
            with ThreadPoolExecutor(3) as pool:
                list(pool.map(lambda technician: technician.work(), crew))
            work_by_hand(simulated, client)
            if not IS_FORMAT_1:
                amend(lab_file, client)
            wait_for_reports(simulated.lab.data_dir)
            leave_tests_running(simulated, client, crew)
    return lab_file, sorted(influx_keys)


def work_by_hand(simulated, client):
    """A generic test, and two fatigue tests that a person ends with a reason."""
    client.start("oven", "drying", "D-1", {})
    time.sleep(1)
    client.stop("oven")
    for specimen, outcome, reason in (("H-1", "failure", "stop"), ("H-2", "invalid", "invalid")):
        if not IS_FORMAT_1:
            client.post("tare", rig="urs20", channel="load")
        client.start("urs20", "by-hand", specimen, {"stress": 210, "frequency": 50})
        if not IS_FORMAT_1:
            client.post("note", rig="urs20", text=USERS_WORDS["note"])
        simulated.fatigue.switch_on(210)
        while not client.status()["rigs"]["urs20"]["test"]["cycles"]:
            time.sleep(0.02)
        client.stop("urs20", outcome, USERS_WORDS[reason])
        simulated.fatigue.switch_off()
        time.sleep(2)


def amend(lab_file, client):
    """An import, an exclusion, a later calibration, and a calibration made in the console."""
    ids = {test["specimen"]: test["id"] for test in answers.tests(lab_file)}
    old = lab_file.with_name("old.csv")
    old.write_text(OLD_RESULTS, "utf-8")
    command("import", lab_file, old, "--campaign", "demo-steel")
    command("exclude", lab_file, "--test", ids["S-03"], "--reason", USERS_WORDS["exclude"])
    correction = ["--channel", "load", "--calibration", "cell-7", "--reason", USERS_WORDS["recalibrate"]]
    command("recalibrate", lab_file, "--test", ids["S-01"], *correction)
    client.post("calibrate", rig="oven", channel="warmth", points=[[0, 22], [1, 23]])
    client.post("acknowledge", rig="oven", time_ns=time.time_ns())


def wait_for_reports(data_dir):
    """Until every campaign with a fit has had a report, and none has been written for a while."""
    client, states = Client(data_dir), None
    while True:
        time.sleep(20)
        earlier, states = states, client.status()["reports"]
        with answers.Journal(data_dir) as journal:
            due = {name for name, (kind, _) in journal.campaigns().items() if RIG_KINDS[kind].fit}
        if states == earlier and due <= states.keys():
            return


def leave_tests_running(simulated, client, crew):
    """One on each rig. The service is stopped before any of them ends."""
    for rig, conditions in RUNNING.items():
        client.start(rig, f"running-{rig}", "last", conditions)
    simulated.creep.apply_load(4)
    simulated.leak.set_point(5, 1, 3)
    time.sleep(2)
    for technician in crew:
        if technician.rig not in RUNNING:
            rig = simulated.controlled[technician.rig]
            rig.mount()
            conditions = getattr(rig, "CONDITIONS", {}) | technician.PLAN[0]
            client.start(technician.rig, f"running-{technician.rig}", "last", conditions)
    simulated.fatigue.switch_on(210)
    time.sleep(0.3)


def thin(db):
    """Drops most readings from between tests, and from each campaign's later fatigue tests."""
    firsts = "SELECT min(id) FROM tests WHERE id > 0 GROUP BY campaign"
    thinned = f"SELECT id FROM tests WHERE kind = 'fatigue' AND id NOT IN ({firsts})"
    db.execute(f"""
        DELETE FROM blocks WHERE id IN (
            SELECT id FROM (
                SELECT id, row_number() OVER (PARTITION BY stream_id, test_id ORDER BY id DESC) AS from_end
                FROM blocks WHERE test_id IS NULL OR test_id IN ({thinned})
            ) WHERE from_end > 1
        )
    """)


def without_this_machine(text, folder):
    text = text.replace(str(folder), "/lab")
    return re.sub(r"/dev/pts/(\d+)", r"/dev/ttyUSB\1", text)


def scrub(db, folder):
    """Takes this machine's paths out of every text in the journal."""
    db.create_function("scrubbed", 1, lambda text: without_this_machine(text, folder))
    for (table,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        for _, column, kind, *_ in db.execute(f"PRAGMA table_info({table})").fetchall():
            if kind == "TEXT":
                db.execute(f"UPDATE {table} SET {column} = scrubbed({column}) WHERE {column} NOTNULL")


def exports_of(lab_file):
    """The options of each export that is compared."""
    options = [f"--rig {rig} --quality" for rig in labfile.load(lab_file).rigs]
    first = next(test["id"] for test in answers.tests(lab_file) if test["specimen"] == "S-01")
    options.append(f"--rig urs20 --test {first} --channel load")
    if not IS_FORMAT_1:
        options += [f"--rig urs20 --test {first} --original", "--rig urs20 --cycles"]
    return options


def keep(lab_file, influx_keys, out):
    folder = lab_file.parent
    journal = labfile.load(lab_file).data_dir / "journal.sqlite"
    with closing(sqlite3.connect(journal, isolation_level=None)) as db:
        thin(db)
        scrub(db, folder)
        db.execute("VACUUM")
    (out / "journal.sqlite.xz").write_bytes(lzma.compress(journal.read_bytes(), preset=9))
    (out / "reports").mkdir(exist_ok=True)
    for path in [*folder.glob("*.toml"), *folder.glob("reports/*.json")]:
        text = without_this_machine(path.read_text("utf-8"), folder)
        (out / path.relative_to(folder)).write_text(text, "utf-8")
    given = {
        "format": len(MIGRATIONS),
        "rig_kinds": list(RIG_KINDS),
        "tests": answers.tests(lab_file),
        "events": answers.events(lab_file),
        "exports": {options: answers.export(lab_file, options) for options in exports_of(lab_file)},
        "influx_lines": answers.influx_lines(lab_file),
        "influx_keys": influx_keys,
        "tables": answers.tables(lab_file),
    }
    if not IS_FORMAT_1:
        given["joint"] = json.loads(command("calc", "joint", folder / "joint.toml", "--json"))
    text = without_this_machine(json.dumps(given, ensure_ascii=False, indent=0), folder)
    (out / "answers.json.xz").write_bytes(lzma.compress(text.encode(), preset=9))


if __name__ == "__main__":
    work = Path(tempfile.mkdtemp())
    print(f"Recording in {work}, which stays if anything fails.", flush=True)
    keep(*record(work), Path(sys.argv[1]))
    shutil.rmtree(work)
