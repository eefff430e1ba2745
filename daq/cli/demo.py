"""The command that runs the simulated lab."""

import logging
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from config.i18n import Language, listed, say
from daq.cli.language import translator
from daq.cli.shared import print_table, show, stop_requests


def demo(
    exit_when_done: Annotated[bool, typer.Option("--exit", help="flag.demo_exit")] = False,
    out: Annotated[Path, typer.Option(help="flag.demo_out")] = Path("demo-output"),
    lang: Annotated[Language, typer.Option(help="flag.demo_language")] = "en",
    seed: Annotated[int, typer.Option(min=0, help="flag.seed")] = 1,
    influxdb_url: Annotated[str | None, typer.Option(help="flag.demo_influxdb")] = None,
) -> None:
    """Watch a simulated lab being read over serial and Modbus, and get its reports."""
    show(say("terminal.demo_starting"))
    with stop_requests() as stop:
        from config.lab.overrides import with_influxdb
        from daq.console.running import wait_for_stop
        from daq.console.server import serving
        from daq.demo import SimulatedLab, compare_with_truth, run_campaigns
        from daq.service.service import Service

        if logging.getLogger("daq").level == logging.INFO:
            logging.getLogger("daq").setLevel(logging.WARNING)  # The progress display tells the rest.
        with SimulatedLab(out, lang, seed) as simulated:
            lab = with_influxdb(simulated.lab, influxdb_url, "rigdaq_demo") if influxdb_url else simulated.lab
            with Service(lab) as service, serving(service) as url:
                show(say("terminal.console_at", url=url))
                if not exit_when_done:
                    webbrowser.open(url)
                reports = run_campaigns(simulated, stop, translator())
                print()
                show(say("terminal.demo_truth"))
                print()
                print_table(compare_with_truth(simulated, reports, translator()))
                print()
                show(listed(say("terminal.demo_reports"), reports.values()))
                if not exit_when_done:
                    print()
                    show(say("terminal.demo_recording", path=str(lab.path)))
                    wait_for_stop(service, stop)
