"""Arguments and helpers that several commands have."""

import json
import logging
import queue
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

LabFile = Annotated[Path, typer.Argument(metavar="LAB.toml", help="The lab file.", show_default=False)]
RigName = Annotated[str, typer.Option("--rig", help="The rig's name in the lab file.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def print_json(content: object) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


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

    root, records = logging.getLogger(), queue.SimpleQueue[logging.LogRecord]()
    handlers, root.handlers = root.handlers, [QueueHandler(records)]
    listener = QueueListener(records, *handlers)
    listener.start()
    try:
        yield
    finally:
        root.handlers = handlers
        listener.stop()
