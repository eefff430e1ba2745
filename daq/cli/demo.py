"""The command that runs the simulated lab."""

import logging
import time
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from config.i18n import Language
from daq.cli.lab import with_influxdb
from daq.cli.shared import print_table, stop_requests


def demo(
    exit_when_done: Annotated[
        bool, typer.Option("--exit", help="Open no browser, and stop when the reports are written.")
    ] = False,
    out: Annotated[Path, typer.Option(help="The folder for its lab file, journal and reports.")] = Path(
        "demo-output"
    ),
    lang: Annotated[Language, typer.Option(help="The language of the reports.")] = "en",
    seed: Annotated[int, typer.Option(min=0, help="Another number gives other specimens.")] = 1,
    influxdb_url: Annotated[
        str | None, typer.Option(help="Also stream to this server's database rigdaq_demo.")
    ] = None,
) -> None:
    """Watch a simulated lab being read over serial and Modbus, and get its reports."""
    print("Starting a simulated lab: a fatigue machine, and six rigs for gaskets and packings.", flush=True)
    with stop_requests() as stop:
        from daq.console.server import serving
        from daq.demo import SimulatedLab, compare_with_truth, run_campaigns
        from daq.service.service import Service

        if logging.getLogger("daq").level == logging.INFO:
            logging.getLogger("daq").setLevel(logging.WARNING)  # The progress display tells the rest.
        with SimulatedLab(out, lang, seed) as simulated:
            lab = with_influxdb(simulated.lab, influxdb_url, influxdb_url and "rigdaq_demo")
            with Service(lab) as service, serving(service) as url:
                print(f"The console is at {url}", flush=True)
                if not exit_when_done:
                    webbrowser.open(url)
                reports = run_campaigns(simulated, stop)
                print(
                    "\nThe fits saw only the instruments' readings. Against the simulator's own parameters:\n"
                )
                print_table(compare_with_truth(simulated, reports))
                print("\nReports, each also as HTML:", *reports.values(), sep="\n  ", flush=True)
                if exit_when_done:
                    return
                print(
                    f"\nThe lab is still recording; try `rigdaq status {lab.path}`. Ctrl-C ends it.",
                    flush=True,
                )
                while not stop.is_set() and not service.failure:
                    time.sleep(0.1)
