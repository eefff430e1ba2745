"""Fits, reports and exports run in a process of their own, so that none can disturb recording."""

import gc
import importlib
import json
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from config import InputError
from config.i18n import Message, say

_LOOK_EVERY_S = 0.25
_MESSAGE = "$message"


def run_job(function: str, arguments: dict[str, Any], gives_up: Callable[[], bool] = lambda: False) -> Any:
    """Call a function in a new process, and wait for its result.

    Args:
        function: MODULE:NAME.
        arguments: Its keyword arguments. They must be JSON, as must its result, which may hold messages.
        gives_up: Asked four times a second. Once it is true, the process is killed.

    Raises:
        InputError: The function raised it.
        ChildProcessError: It failed in any other way.
    """
    with subprocess.Popen(
        # -P: a folder named config or analysis in the working directory must not be taken for ours.
        [sys.executable, "-P", "-m", "daq.reports.jobs", function, json.dumps(arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # Out of reach of Ctrl-C, so that the last report is finished.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as job:
        while True:
            try:
                output, errors = job.communicate(timeout=_LOOK_EVERY_S)
                break
            except subprocess.TimeoutExpired:
                if gives_up():
                    job.kill()
    if job.returncode:
        lines = errors.decode(errors="replace").splitlines()
        raise ChildProcessError(lines[-1] if lines else say("job.cut_short"))
    answer = json.loads(output.splitlines()[-1], object_hook=_unpacked)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer["result"]


def _packed(content: object) -> object:
    """With each message in a form that JSON keeps apart from other text."""
    if isinstance(content, Message):
        return {_MESSAGE: content.to_json()}
    if isinstance(content, dict):
        return {key: _packed(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_packed(entry) for entry in content]
    return content


def _unpacked(table: dict[str, Any]) -> object:
    return Message.from_json(table[_MESSAGE]) if _MESSAGE in table else table


def _work(function: str, arguments: str) -> dict[str, Any]:
    module, _, name = function.partition(":")
    # Searching the libraries for garbage, as they load and at the exit, would take a fifth of a job's time.
    gc.disable()
    work = getattr(importlib.import_module(module), name)
    gc.freeze()
    gc.enable()
    try:
        return {"result": _packed(work(**json.loads(arguments)))}
    except InputError as error:
        return {"refusal": _packed(str(error))}
    finally:
        gc.freeze()


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)
    print(json.dumps(_work(*sys.argv[1:])))
