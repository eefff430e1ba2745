"""Commands that make, check and run a lab file."""

import logging
import time
from dataclasses import asdict, replace
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config import InputError
from config.files import replace_file
from daq.cli.shared import AsJson, LabFile, logging_aside, print_json, print_table, stop_requests
from daq.client import Client, NotRunningError
from daq.errors import ServiceError
from daq.times import utc_day

if TYPE_CHECKING:
    from config.lab import Lab
    from config.lab.schema import InfluxDb

InfluxUrl = Annotated[
    str | None, typer.Option(envvar="RIGDAQ_INFLUXDB_URL", help="Use this server instead of the lab file's.")
]
InfluxDatabase = Annotated[
    str | None,
    typer.Option(envvar="RIGDAQ_INFLUXDB_DATABASE", help="Use this database instead of the lab file's."),
]


def influxdb_setting(table: dict[str, object]) -> "InfluxDb":
    from config.lab.mistakes import Mistakes
    from config.lab.schema import InfluxDb

    mistakes = Mistakes("The InfluxDB setting")
    setting = mistakes.validate(InfluxDb, table)
    mistakes.raise_if_any()
    assert setting is not None
    return setting


def with_influxdb(lab: "Lab", url: str | None, database: str | None) -> "Lab":
    given = {key: value for key, value in {"url": url, "database": database}.items() if value}
    if not given:
        return lab
    return replace(
        lab, influxdb=influxdb_setting((lab.influxdb.model_dump() if lab.influxdb else {}) | given)
    )


def _listening(lab: "Lab", listen: str | None) -> "Lab":
    from config.lab.mistakes import Mistakes
    from config.lab.schema import Console

    mistakes = Mistakes("--listen")
    console = mistakes.validate(Console, lab.console.model_dump() | ({"listen": listen} if listen else {}))
    mistakes.raise_if_any()
    return replace(lab, console=console or lab.console)


def _load(path: Path, url: str | None, database: str | None) -> "Lab":
    from daq.rigs import labfile

    return with_influxdb(labfile.load(path), url, database)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")]) -> None:
    """Write a commented lab file to start from."""
    # Every other command takes the file's own name, so people give it here too.
    path = folder if folder.suffix == ".toml" and not folder.is_dir() else folder / "lab.toml"
    if path.exists():
        raise InputError(f"{path}: exists already, and was left as it is. Edit it, or choose another folder.")
    replace_file(path, resources.files("config").joinpath("examples/lab.toml").read_bytes())
    print(f"Wrote {path}. Describe your instruments in it, then run: rigdaq check {path}")


def check(
    lab_file: LabFile,
    offline: Annotated[bool, typer.Option("--offline", help="Check the file only.")] = False,
    scan: Annotated[
        bool, typer.Option("--scan", help="Look for a silent instrument at every address.")
    ] = False,
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
) -> None:
    """Validate a lab file, then ask each instrument for one reading."""
    from daq.console.access import required_secret
    from daq.service.probe import probe_influxdb, probe_lab

    lab = _load(lab_file, influxdb_url, influxdb_database)
    print(f"{lab_file} is valid. Rigs: {len(lab.rigs)}. Instruments: {len(lab.instruments)}.")
    _print_remarks(lab)
    required_secret(lab)
    if offline:
        return
    try:
        Client(lab.data_dir).status()
    except NotRunningError:
        probes = probe_lab(lab, scan)
    else:
        print("The service is running, so its instruments were left alone. See `rigdaq status`.")
        return
    for probe in probes:
        print("\n    ".join([f"{'ok  ' if probe.is_good else 'FAIL'} {probe.instrument}", *probe.lines]))
    if lab.influxdb:
        print(probe_influxdb(lab.influxdb))
    if failed := [probe.instrument for probe in probes if not probe.is_good]:
        raise ServiceError(f"No good reading from: {', '.join(failed)}.")


def _print_remarks(lab: "Lab") -> None:
    for name, record in lab.calibrations.items():
        print("; ".join(filter(None, [f"Calibration {name} of {record.date}", record.remark()])) + ".")
    for name, rig in lab.rigs.items():
        if missing := lab.rig_types[rig.kind].missing_channels(rig):
            print(f"Rig {name} can record, but a test needs these channels too: {', '.join(missing)}.")
        for text in lab.expired_calibrations(name, utc_day(time.time_ns())):
            print(f"WARNING {text}")


def ports(as_json: AsJson = False) -> None:
    """List the serial ports, with names for the lab file that outlast a replugging."""
    from drivers.core.usb import listed_ports

    found = listed_ports()
    if as_json:
        print_json([asdict(port) for port in found])
    elif found:
        rows = ([port.device, port.stable_name or port.device, port.description] for port in found)
        print_table([["device", "port for the lab file", "description"], *rows])
    else:
        print("There is no serial port. Plug the adapter in, and check that its driver is installed.")


def run(
    lab_file: LabFile,
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
    listen: Annotated[
        str | None, typer.Option(envvar="RIGDAQ_LISTEN", help="HOST:PORT, instead of the lab file's.")
    ] = None,
) -> None:
    """Record every rig, whether or not a test is running, until Ctrl-C."""
    from daq.service.memory import share_one_heap

    share_one_heap()
    with stop_requests() as stop, logging_aside():
        from daq.console.access import required_secret
        from daq.console.server import serving
        from daq.service.service import Service

        required_secret(lab := _listening(_load(lab_file, influxdb_url, influxdb_database), listen))
        with Service(lab) as service, serving(service) as url:
            logging.getLogger(__name__).info("The console is at %s", url)
            while not stop.is_set() and not service.failure:
                time.sleep(0.1)
            logging.getLogger(__name__).info("Stopping: saving and forwarding what is left.")


def dashboards(
    lab_file: LabFile,
    out: Annotated[Path | None, typer.Option(help="Grafana's provisioning folder.")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Send them to a running Grafana.")] = False,
    grafana_url: Annotated[str, typer.Option(envvar="RIGDAQ_GRAFANA_URL")] = "http://127.0.0.1:3000",
    influxdb_url: InfluxUrl = None,
    influxdb_database: InfluxDatabase = None,
) -> None:
    """Write Grafana's dashboards, data source and alert rules, or publish the first two."""
    from dashboards import write_dashboards

    if not (out or publish):
        raise InputError("Say where they should go: --out DIR, or --publish.")
    lab = _load(lab_file, influxdb_url, influxdb_database)
    for path in write_dashboards(lab, out) if out else ():
        print(f"Wrote {path}")
    if publish:
        from dashboards import publish as publishing

        try:
            print(*(f"Published {title}" for title in publishing.publish(lab, grafana_url)), sep="\n")
        except publishing.PublishError as error:
            raise ServiceError(str(error)) from error
    if lab.influxdb is None:
        print("The lab file has no [influxdb] section, so these will stay empty. Add one and run this again.")
