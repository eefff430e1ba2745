"""`python -m daq` is `rigdaq`."""

from daq.cli import main

main()
