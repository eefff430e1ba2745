"""A journal that was put back, or has lost its end, resumes no old test unasked and gives no id twice."""

import shutil

import pytest

from daq.journal import FILE_NAME, Journal, JournalWriter
from daq.reports.backup import back_up
from daq.service.crash_marks import CrashMarks
from daq.service.folder_lock import sole_use_of
from daq.service.live import Live
from daq.service.logbook import Logbook
from tests.daq.journal.test_damage import pages_of, zero
from tests.support.bench import Bench
from tests.support.replay import Replay
from tests.support.tools import wait_for


def start(replay, specimen):
    replay.start(specimen)
    CrashMarks(replay.data_dir, replay.journal, replay.recorder.logbook).mark(replay.test)


@pytest.fixture
def lab(tmp_path):
    """A backup was made after 100 cycles of A. Then A ended, and B began."""
    with Replay(tmp_path) as replay:
        start(replay, "A")
        replay.run(2)
        replay.backup, replay.backed_up_at = back_up(replay.path, tmp_path / "backups"), replay.time
        replay.run(1)
        replay.stop()
        start(replay, "B")
        replay.run(1)
        replay.log = (replay.data_dir / f"{FILE_NAME}-wal").read_bytes()
    return replay


def start_up(replay):
    """What the service does first. Returns its new alarms, the running tests and the next id."""
    with JournalWriter(replay.data_dir) as journal:
        logbook = Logbook(journal, replay, Live())
        earlier = len(logbook.alarms.pending(""))
        CrashMarks(replay.data_dir, journal, logbook).check()
        alarms = [alarm["text"] for alarm in logbook.alarms.pending("")[earlier:]]
        return alarms, [test.specimen for test in journal.running_tests()], journal.next_test_id()


def assert_a_was_ended(lab, rigdaq, code="restored"):
    (test,) = rigdaq("tests", lab.path, "--json").json
    assert (test["outcome"], [doubt["code"] for doubt in test["doubts"]]) == ("interrupted", [code])
    with Journal(lab.data_dir) as journal:
        assert journal.test(1).state["cycles"] == pytest.approx(100, abs=5)
        assert "bounds" in journal.test(1).state
        assert journal.test(1).ended_ns == pytest.approx(lab.backed_up_at, abs=1000, rel=0)


def test_restore_ends_the_old_test_and_keeps_the_present_journal(lab, rigdaq):
    present = (lab.data_dir / FILE_NAME).read_bytes()
    (lab.data_dir / "overview.sqlite").touch()
    with Journal(lab.backup) as journal:
        journal.move_cursor("report steel", 5)
    outcome = rigdaq("restore", lab.path, lab.backup)
    assert outcome.status == 0
    assert "specimen B of steel" in outcome.out
    assert [path.read_bytes() for path in lab.data_dir.glob(f"replaced-*/{FILE_NAME}")] == [present]
    assert not (lab.data_dir / "overview.sqlite").exists()
    with Journal(lab.data_dir) as journal:
        assert journal.cursor("report steel") < journal.changes("steel")
    assert_a_was_ended(lab, rigdaq)
    assert start_up(lab) == ([], [], 3)


@pytest.mark.parametrize(
    ("gone", "next_id"), [(["started"], 3), ([FILE_NAME], 3), (["started", FILE_NAME], 1002)]
)
def test_no_id_is_given_twice_whatever_survives(lab, rigdaq, gone, next_id):
    for name in gone:
        (lab.data_dir / name).rename(lab.data_dir.with_name(name))
    assert rigdaq("restore", lab.path, lab.backup / FILE_NAME).status == 0
    assert start_up(lab) == ([], [], next_id)


def test_a_test_goes_on_only_if_asked_and_is_doubted_if_another_has_followed_it(lab, rigdaq):
    assert rigdaq("restore", lab.path, lab.backup, "--resume").status == 0
    assert start_up(lab) == ([], ["A"], 3)
    (test,) = rigdaq("tests", lab.path, "--json").json
    assert [doubt["code"] for doubt in test["doubts"]] == ["resumed_after_another"]


def test_restore_refuses_and_changes_nothing(lab, rigdaq, tmp_path):
    present = (lab.data_dir / FILE_NAME).read_bytes()

    def refusal(backup):
        outcome = rigdaq("restore", lab.path, backup)
        assert outcome.status == 2
        return outcome.err

    with sole_use_of(lab.data_dir):
        assert "service is running" in refusal(lab.backup)
    assert "no such backup" in refusal(tmp_path / "nowhere")
    assert "present journal" in refusal(lab.data_dir)
    assert "not a database" in refusal(lab.path)
    (tmp_path / "empty").touch()
    assert "not a journal" in refusal(tmp_path / "empty")
    zero(lab.backup / FILE_NAME, pages_of(lab.backup / FILE_NAME, "blocks")[2])
    assert "is damaged" in refusal(lab.backup)
    assert (lab.data_dir / FILE_NAME).read_bytes() == present
    assert not list(lab.data_dir.glob("replaced-*"))


def test_a_backup_copied_in_by_hand_is_safe_even_beside_the_log_of_a_crash(lab, rigdaq):
    shutil.copy(lab.backup / FILE_NAME, lab.data_dir)
    (lab.data_dir / f"{FILE_NAME}-wal").write_bytes(lab.log)
    alarms, running, next_id = start_up(lab)
    assert [alarm.key for alarm in alarms] == ["repair.restored", "repair.ended", "repair.test_lost"]
    assert (running, next_id) == ([], 3)
    assert_a_was_ended(lab, rigdaq)
    assert start_up(lab) == ([], [], 3)


def test_a_backup_copied_into_an_empty_folder_leaves_a_margin_of_ids(lab, rigdaq):
    shutil.rmtree(lab.data_dir)
    lab.data_dir.mkdir()
    shutil.copy(lab.backup / FILE_NAME, lab.data_dir)
    assert start_up(lab)[1:] == ([], 1002)
    assert start_up(lab) == ([], [], 1002)
    assert_a_was_ended(lab, rigdaq)


def test_a_started_test_outlives_the_log(tmp_path):
    with Replay(tmp_path) as replay:
        start(replay, "A")
        without_log = (replay.data_dir / FILE_NAME).read_bytes()
    (replay.data_dir / FILE_NAME).write_bytes(without_log)
    assert start_up(replay) == ([], ["A"], 2)


def test_a_lost_log_names_the_test_it_took_and_ends_the_one_before(tmp_path, rigdaq):
    with Replay(tmp_path) as replay:
        start(replay, "A")
        replay.run(2)
        replay.backed_up_at = replay.time
        replay.journal._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        without_log = (replay.data_dir / FILE_NAME).read_bytes()
        replay.stop()
        start(replay, "B")
    (replay.data_dir / FILE_NAME).write_bytes(without_log)
    alarms, running, next_id = start_up(replay)
    assert "Test 2 is not in the journal: specimen B of steel, started in urs20" in alarms[-1]
    assert "stress=100" in alarms[-1]
    assert (running, next_id) == ([], 3)
    assert_a_was_ended(replay, rigdaq, "end_lost")
    assert start_up(replay) == ([], [], 3)


def test_a_real_service_records_past_damage_and_does_not_resume_a_backup(tmp_path, rigdaq):
    def start_test(service, specimen):
        return service.start_test("urs20", "steel", specimen, {"stress": 100, "frequency": 50})["id"]

    def blocks_written():
        with Journal(bench.data_dir) as journal:
            return journal.last_block_id()

    with Bench(tmp_path) as bench:
        with bench.service() as service:
            start_test(service, "A")
            bench.run_counter(40, 50)
            backup = back_up(bench.path, tmp_path / "backups")
            assert rigdaq("verify", bench.path).status == 0
            assert rigdaq("restore", bench.path, backup).status == 2
            service.stop_test("urs20", "invalid", "a trial")
            assert start_test(service, "B") == 2
        path = bench.data_dir / FILE_NAME
        zero(path, pages_of(path, "blocks")[-1])
        with bench.service() as service:
            written = blocks_written()
            wait_for(lambda: blocks_written() > written)
            assert service.status()["journal"]["fault"] is None
            assert "repair.mended" in [alarm["text"].key for alarm in service.status()["unacknowledged"]]
        shutil.copy(backup / FILE_NAME, bench.data_dir)
        with bench.service() as service:
            assert service.running_test("urs20") is None
            assert start_test(service, "C") == 3
