"""What rigdaq gives for a journal. Releases run this too, so it uses released names only."""

import hashlib
import io
import json
import re
import threading
from contextlib import contextmanager, redirect_stdout, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from daq import labfile
from daq.campaigns import campaign_dataset
from daq.cli import main
from daq.influx.lines import event_line, sample_lines
from daq.journal import Journal
from daq.rigs import RIG_KINDS

# What the technician types in the recorded lab. No language may alter it.
USERS_WORDS = {
    "stop": "cracked at 2 cycles",
    "invalid": "the grips slipped at 40 cycles",
    "note": "Specimen is warm at 300 cycles; образец нагрет",
    "exclude": "a scratch, seen at 5 cycles",
    "recalibrate": "the wrong load cell was named",
}
_ALL = 10**9


def command(*arguments):
    """Runs the command line in this process, and returns what it printed."""
    with redirect_stdout(io.StringIO()) as printed:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"rigdaq failed on {arguments}") from ended
    return printed.getvalue()


def tests(lab_file):
    return json.loads(command("tests", lab_file, "--json"))


def events(lab_file):
    with Journal(labfile.load(lab_file).data_dir) as journal:
        found = journal.events_after(0).values()
    return [[event.time_ns, event.kind, str(event.text), event.rig, event.test_id] for event in found]


def export(lab_file, options):
    """The first lines of an export, which show a reader what differs, and a digest of all of it."""
    path = lab_file.with_name("export.csv")
    command("export", lab_file, "--out", path, *options.split())
    return _digested(path.read_text("utf-8").splitlines())


def tables(lab_file):
    """The table of each campaign that has a fit, as a list of rows."""
    found = {}
    with Journal(labfile.load(lab_file).data_dir) as journal:
        for campaign, (kind, ended) in journal.campaigns().items():
            if ended and RIG_KINDS[kind].fit:
                table = campaign_dataset(journal, RIG_KINDS[kind].fit, campaign, "Lab").table
                found[campaign] = table.astype(object).where(table.notna(), None).to_dict("records")
    return found


def influx_lines(lab_file):
    """The lines that the forwarder makes of the journal."""
    with Journal(labfile.load(lab_file).data_dir) as journal:
        samples = [line.decode() for block in journal.blocks_after(0, _ALL) for line in sample_lines(block)]
        logged = [event_line(event).decode() for event in journal.events_after(0).values()]
    return {"samples": _digested(sorted(samples)), "events": logged}


def _digested(lines):
    digest = hashlib.sha256("\n".join(lines).encode()).hexdigest()
    return {"count": len(lines), "first": lines[:4], "sha256": digest}


class _InfluxStandIn(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        for line in body.splitlines():
            self.server.keys.update(_keys_of(line))
        with suppress(ConnectionError):
            self.send_response(204)
            self.end_headers()

    def log_message(self, *_):
        pass


def _keys_of(line):
    """Such as "samples tag rig" and "samples field load"."""
    bare = re.sub(r'"[^"]*"', "", re.sub(r"\\.", "", line))
    series, fields, _time = bare.split(" ")
    measurement, *tags = series.split(",")
    for role, pairs in (("tag", tags), ("field", fields.split(","))):
        for pair in pairs:
            yield f"{measurement} {role} {pair.partition('=')[0]}"


@contextmanager
def influx_stand_in():
    """Yields a URL that takes InfluxDB's writes, and the growing set of the tags and fields written to it."""
    with HTTPServer(("127.0.0.1", 0), _InfluxStandIn) as server:
        server.keys = set()
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", server.keys
        finally:
            server.shutdown()
            thread.join()
