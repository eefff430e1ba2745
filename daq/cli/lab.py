"""Commands that make, check and run a lab file."""

import time
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config import InputError
from config.files import replace_file
from config.i18n import Message, joined, say
from daq.cli.shared import AsJson, LabFile, logging_aside, print_json, print_table, show, stop_requests
from daq.client import Client, NotRunningError
from daq.errors import ServiceError
from daq.times import utc_day

if TYPE_CHECKING:
    from config.lab import Lab
    from config.lab.schema import InfluxDb

InfluxUrl = Annotated[str | None, typer.Option(envvar="RIGDAQ_INFLUXDB_URL", help="flag.influxdb_url")]
InfluxDatabase = Annotated[
    str | None,
    typer.Option(envvar="RIGDAQ_INFLUXDB_DATABASE", help="flag.influxdb_database"),
]


def influxdb_setting(table: dict[str, object]) -> "InfluxDb":
    """The released name of `config.lab.overrides.influxdb_setting`."""
    from config.lab import overrides

    return overrides.influxdb_setting(table)


def with_influxdb(lab: "Lab", url: str | None, database: str | None) -> "Lab":
    """The released name of `config.lab.overrides.with_influxdb`."""
    from config.lab import overrides

    return overrides.with_influxdb(lab, url, database)


def _load(path: Path, url: str | None, database: str | None) -> "Lab":
    from config.lab import overrides
    from daq.rigs import labfile

    return overrides.with_influxdb(labfile.load(path), url, database)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="flag.init_folder")]) -> None:
    """Write a commented lab file to start from."""
    # Every other command takes the file's own name, so people give it here too.
    path = folder if folder.suffix == ".toml" and not folder.is_dir() else folder / "lab.toml"
    if path.exists():
        raise InputError(say("terminal.exists", path=str(path)))
    replace_file(path, resources.files("config").joinpath("examples/lab.toml").read_bytes())
    show(say("terminal.wrote_lab_file", path=str(path)))


def check(
    lab_file: LabFile,
    offline: Annotated[bool, typer.Option("--offline", help="flag.offline")] = False,
    scan: Annotated[bool, typer.Option("--scan", help="flag.scan")] = False,
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
) -> None:
    """Validate a lab file, compare it with the running tests, then ask each instrument for one reading."""
    from daq.console.access import required_secret

    lab = _load(lab_file, influxdb_url, influxdb_database)
    show(say("terminal.valid", path=str(lab_file), rigs=len(lab.rigs), instruments=len(lab.instruments)))
    _print_remarks(lab)
    required_secret(lab)
    may_spoil_a_result = _print_changes(lab)
    silent = [] if offline else _probe(lab, scan)
    if may_spoil_a_result:
        raise InputError(say("terminal.changes_may_spoil"))
    if silent:
        raise ServiceError(say("terminal.no_reading", names=", ".join(silent)))


def _print_changes(lab: "Lab") -> bool:
    """Print how the lab file has changed under running tests. Returns whether that may spoil a result."""
    from daq.service.running_changes import changes_under_running_tests

    changes = changes_under_running_tests(lab)
    for test, change in changes:
        code = "terminal.harmful_change" if change.may_spoil_the_result else "terminal.change"
        show(say(code, test=test.id, specimen=test.specimen, text=change.text))
    return any(change.may_spoil_the_result for _, change in changes)


def _probe(lab: "Lab", scan: bool) -> list[str]:
    """Print what each instrument answers, unless the service has them. Returns those that gave no reading."""
    from daq.service.probe import probe_influxdb, probe_lab

    try:
        Client(lab.data_dir).status()
    except NotRunningError:
        probes = probe_lab(lab, scan)
    else:
        show(say("terminal.left_alone"))
        return []
    for probe in probes:
        verdict = say("terminal.probe_good" if probe.is_good else "terminal.probe_bad", name=probe.instrument)
        show(joined([verdict, *probe.lines], "\n    "))
    if lab.influxdb:
        show(probe_influxdb(lab.influxdb))
    return [probe.instrument for probe in probes if not probe.is_good]


def _print_remarks(lab: "Lab") -> None:
    for name, record in lab.calibrations.items():
        calibration = say("terminal.calibration", name=name, date=str(record.date))
        show(joined([joined([calibration, record.remark()], "; "), "."], ""))
    for name, rig in lab.rigs.items():
        if missing := lab.rig_types[rig.kind].missing_channels(rig):
            show(say("terminal.missing_channels", rig=name, channels=", ".join(missing)))
        for text in lab.expired_calibrations(name, utc_day(time.time_ns())):
            show(say("terminal.warning", text=text))


def ports(as_json: AsJson = False) -> None:
    """List the serial ports, with names for the lab file that outlast a replugging."""
    from drivers.core.usb import listed_ports

    found = listed_ports()
    if as_json:
        print_json([asdict(port) for port in found])
    elif found:
        rows = ([port.device, port.stable_name or port.device, port.description] for port in found)
        print_table([[Message(f"heading.{name}") for name in ("device", "port", "description")], *rows])
    else:
        show(say("terminal.no_ports"))


def run(
    lab_file: LabFile,
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
    listen: Annotated[str | None, typer.Option(envvar="RIGDAQ_LISTEN", help="flag.listen")] = None,
) -> None:
    """Record every rig, whether or not a test is running, until Ctrl-C."""
    from daq.service.memory import share_one_heap

    share_one_heap()
    with stop_requests() as stop, logging_aside():
        from config.lab.overrides import with_listen
        from daq.console.running import run_until_stopped

        lab = _load(lab_file, influxdb_url, influxdb_database)
        run_until_stopped(with_listen(lab, listen), stop)


def dashboards(
    lab_file: LabFile,
    out: Annotated[Path | None, typer.Option(help="flag.dashboards_out")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="flag.publish")] = False,
    grafana_url: Annotated[
        str, typer.Option(envvar="RIGDAQ_GRAFANA_URL", help="flag.grafana_url")
    ] = "http://127.0.0.1:3000",
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
) -> None:
    """Write Grafana's dashboards, data source and alert rules, or publish the first two."""
    from dashboards import write_dashboards

    if not (out or publish):
        raise InputError(say("terminal.dashboards_where"))
    lab = _load(lab_file, influxdb_url, influxdb_database)
    if out:
        for path in write_dashboards(lab, out):
            show(say("terminal.wrote", path=str(path)))
    if publish:
        from dashboards import publish as publishing

        try:
            for title in publishing.publish(lab, grafana_url):
                show(say("terminal.published", title=title))
        except publishing.PublishError as error:
            raise ServiceError(str(error)) from error
    if lab.influxdb is None:
        show(say("terminal.dashboards_empty"))
