"""A lab file, checked against the drivers and rig kinds that we have, and the lab's own profiles."""

from pathlib import Path

from config.files import read_toml
from config.folders import beside
from config.lab import Lab
from config.lab.loader import load_lab
from daq.rigs import RIG_KINDS
from drivers import DRIVERS
from drivers.modbus import profile_type


def own_profiles(path: Path) -> dict[str, Path]:
    """The profile files that its instruments name as their driver."""
    instruments = read_toml(path).get("instruments")
    tables = instruments.values() if isinstance(instruments, dict) else ()
    names = (str(table.get("driver")) for table in tables if isinstance(table, dict))
    return {name: beside(path, name) for name in names if name.lower().endswith(".toml")}


def load(path: Path) -> Lab:
    profiles = {name: profile_type(file) for name, file in own_profiles(path).items()}
    return load_lab(path, DRIVERS | profiles, RIG_KINDS)
