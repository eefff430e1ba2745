"""The `rigdaq` command. Each command imports what it needs when it runs, so that the others stay quick."""

import io
import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from config import InputError
from config.i18n import Language, say
from daq.cli import (
    calc,
    data,
    demo,
    doubts,
    fatigue,
    fit,
    lab,
    machine,
    reading,
    repair,
    seals,
    status,
    tests,
)
from daq.cli.framework import Command, Commands
from daq.cli.language import take_language_option, terminal_language
from daq.cli.shared import show
from daq.errors import ServiceError

# In the order of the help. The message `help.NAME` describes each.
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "init": lab.init,
    "ports": lab.ports,
    "check": lab.check,
    "run": lab.run,
    "start": tests.start,
    "stop": tests.stop,
    "reopen": doubts.reopen,
    "settle": doubts.settle,
    "status": status.status,
    "acknowledge": status.acknowledge,
    "tests": tests.list_tests,
    "events": tests.events,
    "procedure": seals.procedure,
    "procedures": seals.procedures,
    "permit": machine.permit,
    "halt": machine.halt,
    "tare": machine.tare,
    "zero": machine.zero,
    "recalibrate": machine.recalibrate,
    "backup": data.backup,
    "verify": repair.verify,
    "restore": repair.restore,
    "export": data.export,
    "report": data.report,
    "fetch": data.fetch,
    "inspect": reading.inspect,
    "import": reading.import_results,
    "fit": fit.without_kind_options,
    "calc": calc.calc,
    "advise": fatigue.advise,
    "rainflow": fatigue.rainflow,
    "convert": seals.convert,
    "exclude": tests.exclude,
    "dashboards": lab.dashboards,
}

app = typer.Typer(
    cls=Commands,
    help="help.rigdaq",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for name, function in _COMMANDS.items():
    app.command(name, help=f"help.{name}", cls=fit.FitCommand if name == "fit" else Command)(function)


def _print_version(wanted: bool) -> None:
    if wanted:
        from config.version import version

        print(f"rigdaq {version()}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="flag.debug")] = False,
    lang: Annotated[Language | None, typer.Option(help="flag.terminal_language")] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="flag.version")
    ] = False,
) -> None:
    """`main` takes --debug and --lang from anywhere among the arguments. They stand here for the help."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit: with 0 if done, 2 if the input or configuration is at fault, else 1."""
    arguments = sys.argv[1:] if arguments is None else arguments
    is_debug = "--debug" in arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page has no σ or ⁻.
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("daq").setLevel(logging.DEBUG if is_debug else logging.INFO)
    with terminal_language():
        try:
            others = take_language_option(arguments)
            app([argument for argument in others if argument != "--debug"], prog_name="rigdaq")
        except Exception as error:
            if is_debug:
                logging.exception(say("terminal.traceback"))
            if isinstance(error, InputError | ServiceError):
                show(str(error), sys.stderr)
            else:
                show(say("terminal.failed", error=repr(error)), sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
