"""A real InfluxDB, queried without any of our code."""

import base64
import http.client
import json
import subprocess
from contextlib import closing
from urllib.parse import urlencode

from tests.support.tools import free_port, wait_for


class Influxd:
    def __init__(self, folder, login=None, most_body_bytes=25_000_000):
        self.port, self._login, self._config = free_port(), login, folder / "influxdb.conf"
        self.url = f"http://127.0.0.1:{self.port}"
        self._config.write_text(f"""
            reporting-disabled = true
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = '{folder / "meta"}'
            [data]
            dir = '{folder / "data"}'
            wal-dir = '{folder / "wal"}'
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
            auth-enabled = {json.dumps(bool(login))}
            max-body-size = {most_body_bytes}
        """)

    def __enter__(self):
        self.start()
        if self._login:
            self.query("CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self._login))
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = subprocess.Popen(
            ["influxd", "run", "-config", self._config], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_for(self._is_up)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def _is_up(self):
        try:
            return self.request("GET", "/ping")[0] == 204
        except OSError:
            return False

    def request(self, method, route, body=None):
        headers = (
            {"Authorization": b"Basic " + base64.b64encode(":".join(self._login).encode())}
            if self._login
            else {}
        )
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, 30)) as connection:
            connection.request(method, route, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def query(self, influxql, database="rigs"):
        """Rows as dicts. A database that is not there yet has none."""
        answer = json.loads(
            self.request("POST", "/query?" + urlencode({"db": database, "q": influxql, "epoch": "ns"}))[1]
        )
        (result,) = answer["results"]
        assert "database not found" in result.get("error", "database not found"), result
        return [
            dict(zip(s["columns"], row, strict=True)) for s in result.get("series", []) for row in s["values"]
        ]

    def samples(self, database="rigs", measurement="samples"):
        return {
            (row["rig"], row.get("test"), name, row["time"]): value
            for row in self.query(f"SELECT * FROM {measurement}", database)
            for name, value in row.items()
            if name not in ("time", "rig", "test") and value is not None
        }
