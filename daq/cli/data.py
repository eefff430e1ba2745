"""Commands that take data out."""

from pathlib import Path
from typing import Annotated

import typer

from config import InputError
from config.folders import data_dir_of
from config.i18n import say
from daq.cli.fit import Lang, require_report_names
from daq.cli.lab import InfluxDatabase, InfluxUrl
from daq.cli.shared import CsvFile, FinishedTest, LabFile, RigName, show


def export(
    lab_file: LabFile,
    rig: RigName,
    out: CsvFile,
    channel: Annotated[list[str] | None, typer.Option(help="flag.export_channel")] = None,
    test: Annotated[int | None, typer.Option(help="flag.export_test")] = None,
    quality: Annotated[bool, typer.Option("--quality", help="flag.quality")] = False,
    cycles: Annotated[bool, typer.Option("--cycles", help="flag.export_cycles")] = False,
    original: Annotated[bool, typer.Option("--original", help="flag.original")] = False,
) -> None:
    """Write a rig's readings, in engineering units, to a file."""
    from daq.journal import Journal
    from daq.reports.export import export_csv

    if out.suffix.lower() != ".csv":
        raise InputError(say("terminal.csv_name", path=str(out)))
    with Journal(data_dir_of(lab_file)) as journal:
        exported = export_csv(journal, rig, channel or [], out, test, quality, cycles, original)
    show(say("terminal.wrote_rows", rows=exported.rows, path=str(out)))
    if exported.bad_readings and not quality:
        show(say("terminal.bad_readings", count=exported.bad_readings))
    for loss in exported.losses:
        show(say("repair.export_lacks", span=loss.span))


def backup(
    lab_file: LabFile,
    out: Annotated[Path, typer.Option(help="flag.backup_out", show_default=False)],
) -> None:
    """Copy the journal, the lab file and its profiles. The service may be running."""
    from daq.reports.backup import make_backup

    made = make_backup(lab_file, out)
    show(say("terminal.backed_up", path=str(made.folder)))
    if made.lacks:
        for line in [say("repair.backup_lacks"), *made.lacks]:
            show(line)


def report(
    lab_file: LabFile,
    test: FinishedTest,
    out: Annotated[Path, typer.Option(help="flag.report_out", show_default=False)],
    lang: Lang = "en",
) -> None:
    """Write the report of a single test."""
    from daq.reports.single import write_test_report
    from daq.rigs import labfile

    require_report_names([out])
    lab = labfile.load(lab_file)
    write_test_report(str(lab.data_dir), test, lab.general.name, lang, str(out))
    show(say("terminal.wrote", path=str(out)))


def fetch(
    rig: RigName,
    channel: Annotated[list[str], typer.Option(help="flag.fetch_channel", show_default=False)],
    out: CsvFile,
    test: Annotated[int | None, typer.Option(help="flag.fetch_test")] = None,
    cycles: Annotated[bool, typer.Option("--cycles", help="flag.fetch_cycles")] = False,
    influxdb_url: InfluxUrl = "http://127.0.0.1:8086",
    influxdb_database: InfluxDatabase = "rigs",
) -> None:
    """Read channels back from InfluxDB, on a PC that has no journal."""
    from config.lab.overrides import influxdb_setting
    from daq.influx.fetch import fetch_csv

    settings = influxdb_setting({"url": influxdb_url, "database": influxdb_database})
    rows = fetch_csv(settings, rig, channel, test, cycles, out)
    show(say("terminal.wrote_rows", rows=rows, path=str(out)))
