"""A lab file, checked against the drivers and rig kinds that we have."""

from pathlib import Path

from config.lab import Lab
from config.loader import load_lab
from daq.rigs import RIG_KINDS
from drivers import DRIVERS


def load(path: Path) -> Lab:
    return load_lab(path, DRIVERS, RIG_KINDS)
