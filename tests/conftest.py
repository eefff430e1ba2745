"""Fixtures and hooks for all tests. CONTRIBUTING.md says how the tests are run."""

import gc
import json
import os
import shutil
import threading
from pathlib import Path

import pytest

from daq.cli import main
from tests.support.bench import Bench
from tests.support.influxd import Influxd
from tests.support.tools import ROOT, Outcome

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"
NO_REFERENCE_DATA = (
    'the public reference data is not in ../shared/data; see "Reference data" in CONTRIBUTING.md'
)
# These go first, so that no worker is left alone with one at the end.
SLOWEST = ("test_demo", "test_seal_campaigns", "test_browser", "test_service", "test_campaign_sets")


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="Run the long forms of the endurance tests.")


@pytest.fixture
def rounds(request):
    """Chooses how long an endurance test runs: `rounds(usually, with --soak)`."""
    return lambda quick, soak: soak if request.config.getoption("--soak") else quick


def pytest_collection_modifyitems(config, items):
    if config.getoption("--soak"):
        items[:] = [item for item in items if "rounds" in item.fixturenames]
    # Files that compute take turns with files that wait for wires, so that the processor is never idle.
    paths = list(dict.fromkeys(item.path for item in items))
    computing = [path for path in paths if path.is_relative_to(ROOT / "tests" / "analysis")]
    waiting = [path for path in paths if path not in computing]
    turns = {}
    for group in (computing, waiting):
        turns |= {path: place / len(group) for place, path in enumerate(group)}
    items.sort(key=lambda item: (item.path.stem not in SLOWEST, turns[item.path], item.path))


def pytest_collection_finish():
    # Each search of the imported libraries for garbage would halt the emulators in this process.
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip fails, since CI installs every tool. Only the reference data cannot be installed."""
    report = yield
    is_ci = os.environ.get("CI", "").lower() not in ("", "0", "false")
    if not (is_ci and report.skipped):
        return report
    _path, _line, reason = report.longrepr
    is_excused = NO_REFERENCE_DATA in reason and not REFERENCE_DATA.parent.exists()
    if not is_excused:
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI. {reason}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RIGDAQ_")]:
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True)
def _time_for_the_last_report(monkeypatch):
    """Reports yield the processor to the other tests, so a stop's usual wait may be too short."""
    monkeypatch.setattr("daq.reports.writer._LAST_JOBS_S", 300.0)


@pytest.fixture(autouse=True)
def _no_thread_left_behind():
    before = set(threading.enumerate())
    yield
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive(), thread.name


@pytest.fixture(scope="session")
def reference_data():
    if not REFERENCE_DATA.is_dir():
        pytest.skip(NO_REFERENCE_DATA)
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def references(reference_data):
    return json.loads((reference_data / "references.json").read_bytes())["files"]


@pytest.fixture(scope="session")
def make_influxd(tmp_path_factory):
    if not shutil.which("influxd"):
        pytest.skip("influxd is not installed (on Debian: apt-get install influxdb)")
    return lambda **options: Influxd(tmp_path_factory.mktemp("influxd"), **options)


@pytest.fixture
def influxd(make_influxd):
    with make_influxd() as server:
        yield server


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as running:
        yield running


@pytest.fixture
def rigdaq(capsys):
    """The command line, in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
