"""Adds a release to the records that today's code is held to: `python -m tests.promises.add_release COMMIT`.

It unpacks the commit, and has that code list its names and record a journal. Both go to
`releases/COMMIT`. Run it once for each release, and never edit what it wrote.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
# Each is run as a script, with the release's packages in place of today's.
SCRIPTS = {"names": "public_names.py", "journal": "record_journal.py"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", choices=SCRIPTS, help="Write only this record.")
    arguments = parser.parse_args()
    out = HERE / "releases" / arguments.commit
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=HERE.parents[1])
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        environment = os.environ | {"PYTHONPATH": release, "RIGDAQ_OPERATOR": "Shift 1"}
        for name, script in SCRIPTS.items():
            if arguments.only in (None, name):
                subprocess.run([sys.executable, HERE / script, out], cwd=release, env=environment, check=True)


if __name__ == "__main__":
    main()
