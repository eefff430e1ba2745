"""The `rigdaq` command. Each command imports what it needs when it runs, so that the others stay quick."""

import io
import logging
import sys
from typing import Annotated

import typer

from config import InputError
from daq.cli import calc, data, demo, fatigue, fit, lab, machine, reading, seals, tests
from daq.errors import ServiceError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    demo.demo,
    lab.init,
    lab.ports,
    lab.check,
    lab.run,
    tests.start,
    tests.stop,
    tests.status,
    tests.list_tests,
    tests.events,
    seals.procedure,
    seals.procedures,
    machine.permit,
    machine.halt,
    machine.tare,
    machine.zero,
    machine.recalibrate,
    data.backup,
    data.export,
    data.report,
    data.fetch,
    reading.inspect,
    reading.import_results,
    fit.fit,
    calc.calc,
    fatigue.advise,
    fatigue.rainflow,
    seals.convert,
    tests.exclude,
    lab.dashboards,
):
    app.command(command.__name__.removeprefix("list_").removesuffix("_results"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rigdaq {version('rigdaq')}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. May stand anywhere.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Record a materials lab's rigs, and turn finished tests into fitted curves and reports."""


def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 2 the input or configuration is at fault, 1 anything else."""
    arguments = sys.argv[1:] if arguments is None else arguments
    is_debug = "--debug" in arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page has no σ or ⁻.
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("daq").setLevel(logging.DEBUG if is_debug else logging.INFO)
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="rigdaq")
    except Exception as error:
        if is_debug:
            logging.exception("Traceback for --debug")
        is_explained = isinstance(error, InputError | ServiceError)
        print(
            error if is_explained else f"rigdaq failed: {error!r}. Add --debug for details.", file=sys.stderr
        )
        sys.exit(2 if isinstance(error, InputError) else 1)
