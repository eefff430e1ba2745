"""Arguments and helpers that several commands have."""

import json
import logging
import queue
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from config.folders import data_dir_of
from config.i18n import Translator, say
from daq.cli.language import translator
from daq.client import Client
from daq.status import StartedTest

LabFile = Annotated[Path, typer.Argument(metavar="LAB.toml", help="flag.lab_file", show_default=False)]
RigName = Annotated[str, typer.Option("--rig", help="flag.rig", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="flag.json")]
Reason = Annotated[str, typer.Option(help="flag.reason")]
FinishedTest = Annotated[int, typer.Option(help="flag.finished_test", show_default=False)]
CsvFile = Annotated[Path, typer.Option(help="flag.csv_out", show_default=False)]


def client_of(lab_file: Path) -> Client:
    """For the lab's running service, which then answers in the terminal's language."""
    return Client(data_dir_of(lab_file), language=translator().language)


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a message in the terminal's language, or any other text as it is."""
    print(translator().render(text), file=stream, flush=True)


def show_warnings(test: StartedTest) -> None:
    """Print the warnings of a test that has just started or been reopened. Its doubts are among them."""
    doubts = [doubt["text"] for doubt in test["doubts"]]
    for warning in test["warnings"]:
        show(say("terminal.doubt" if warning in doubts else "terminal.warning", text=warning))


def print_warnings(warnings: Iterable[str], tr: Translator, stream: TextIO | None = None) -> None:
    """Print each on a line that begins with "!"."""
    for warning in warnings:
        print(f"! {tr.render(warning)}", file=stream)


def print_json(content: object) -> None:
    """Print it as JSON, with its messages in the terminal's language."""
    print(json.dumps(translator().render_all(content), indent=1, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print the rows in aligned columns, with their messages in the terminal's language."""
    tr = translator()
    lines = [[tr.render(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Turns Ctrl-C and SIGTERM into an event, so that no signal can cut a clean stop short."""
    requested = threading.Event()
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP") if hasattr(signal, name)
    ]
    # nohup asks for SIGHUP to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) is not signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda *_: requested.set()) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def logging_aside() -> Iterator[None]:
    """Log from a thread of its own. Selecting text in a Windows console blocks whoever writes to it."""
    from logging.handlers import QueueHandler, QueueListener

    root = logging.getLogger()
    records = queue.SimpleQueue[logging.LogRecord]()
    handlers = root.handlers
    root.handlers = [QueueHandler(records)]
    listener = QueueListener(records, *handlers)
    listener.start()
    try:
        yield
    finally:
        root.handlers = handlers
        listener.stop()
