"""How long `rigdaq demo --exit` takes. The target is 90 s."""

import subprocess
import sys
import tempfile
import time

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        command = [sys.executable, "-m", "daq", "demo", "--exit", "--out", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        print(f"rigdaq demo --exit: {time.monotonic() - start:.0f} s")
