import io
import json
import socket
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import HTTPServer
from pathlib import Path

import pypdf

from daq.client import ADDRESS_FILE

ROOT = Path(__file__).parents[2]
# Small tables of the kinds that labs really keep.
CASES = ROOT / "tests" / "cases"
RIGDAQ = [sys.executable, "-m", "daq"]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def wait_for(condition, patience_s=60):
    began = time.monotonic()
    while not (result := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < patience_s, "waited in vain"
        time.sleep(0.02 if waited_s < 1 else 0.1)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def http_server(handler, **state):
    """Serves on a free port. The handler finds `state` in `self.server`."""
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(state, url=f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


def service_address(data_dir):
    return "{host}:{port}".format(**json.loads((data_dir / ADDRESS_FILE).read_bytes()))


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def values(fit_json):
    return {name: parameter["value"] for name, parameter in fit_json["parameters"].items()}


def values_named(parameters, names):
    return {name: parameters[name].value for name in names}


def codes(fit):
    return [message.key.removeprefix("warning.") for message in fit.warnings]


def toml_table(table):
    return "{ " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in table.items()) + " }"
