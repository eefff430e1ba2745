"""Commands that take data out."""

from pathlib import Path
from typing import Annotated

import typer

from config import InputError
from config.folders import data_dir_of
from daq.cli.fit import Lang, require_report_names
from daq.cli.lab import InfluxDatabase, InfluxUrl, influxdb_setting
from daq.cli.shared import LabFile, RigName


def export(
    lab_file: LabFile,
    rig: RigName,
    out: Annotated[Path, typer.Option(help="The .csv file to write.", show_default=False)],
    channel: Annotated[list[str] | None, typer.Option(help="Only this channel. May be repeated.")] = None,
    test: Annotated[int | None, typer.Option(help="Only this test, by its id in `rigdaq tests`.")] = None,
    quality: Annotated[
        bool, typer.Option("--quality", help="Add the cause of each missing reading.")
    ] = False,
    cycles: Annotated[bool, typer.Option("--cycles", help="A row for each load cycle instead.")] = False,
    original: Annotated[bool, typer.Option("--original", help="Without calibrations applied later.")] = False,
) -> None:
    """Write a rig's readings, in engineering units, to a file."""
    from daq.journal import Journal
    from daq.reports.export import export_csv

    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: only CSV can be written. End the name with .csv.")
    with Journal(data_dir_of(lab_file)) as journal:
        exported = export_csv(journal, rig, channel or [], out, test, quality, cycles, original)
    print(f"Wrote {exported.rows} rows to {out}.")
    if exported.bad_readings and not quality:
        print(f"Missing or bad readings: {exported.bad_readings}. Add --quality to see when and why.")


def backup(
    lab_file: LabFile,
    out: Annotated[Path, typer.Option(help="The folder in which to make a dated copy.", show_default=False)],
) -> None:
    """Copy the journal, the lab file and its profiles. The service may be running."""
    from daq.reports.backup import back_up

    print(f"Wrote and checked {back_up(lab_file, out)}")


def report(
    lab_file: LabFile,
    test: Annotated[int, typer.Option(help="A finished test's id.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The .pdf or .html file to write.", show_default=False)],
    lang: Lang = "en",
) -> None:
    """Write the report of a single test."""
    from daq.reports.single import write_test_report
    from daq.rigs import labfile

    require_report_names([out])
    lab = labfile.load(lab_file)
    write_test_report(str(lab.data_dir), test, lab.general.name, lang, str(out))
    print(f"Wrote {out}")


def fetch(
    rig: RigName,
    channel: Annotated[list[str], typer.Option(help="May be repeated.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The .csv file to write.", show_default=False)],
    test: Annotated[int | None, typer.Option(help="Only this test's readings.")] = None,
    cycles: Annotated[bool, typer.Option("--cycles", help="Per-cycle values instead of readings.")] = False,
    influxdb_url: InfluxUrl = "http://127.0.0.1:8086",
    influxdb_database: InfluxDatabase = "rigs",
) -> None:
    """Read channels back from InfluxDB, on a PC that has no journal."""
    from daq.influx.fetch import fetch_csv

    settings = influxdb_setting({"url": influxdb_url, "database": influxdb_database})
    print(f"Wrote {fetch_csv(settings, rig, channel, test, cycles, out)} rows to {out}.")
