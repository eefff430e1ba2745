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

_LOOK_EVERY_S = 0.25


def run_job(function: str, arguments: dict[str, Any], gives_up: Callable[[], bool] = lambda: False) -> Any:
    """`function` is MODULE:NAME. Its arguments and its result are JSON."""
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
        raise ChildProcessError((errors.decode(errors="replace").splitlines() or ["it was cut short"])[-1])
    answer = json.loads(output.splitlines()[-1])
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer["result"]


def _work(function: str, arguments: str) -> dict[str, Any]:
    module, _, name = function.partition(":")
    # Searching the libraries for garbage, as they load and at the exit, would take a fifth of a job's time.
    gc.disable()
    work = getattr(importlib.import_module(module), name)
    gc.freeze()
    gc.enable()
    try:
        return {"result": work(**json.loads(arguments))}
    except InputError as error:
        return {"refusal": str(error)}
    finally:
        gc.freeze()


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)
    print(json.dumps(_work(*sys.argv[1:])))
