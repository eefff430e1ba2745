"""The names that `kind = ...` may take in a lab file."""

from dataclasses import replace

from config.lab.kinds import Label
from daq.rigs.base import RigKind
from daq.rigs.creep import CREEP
from daq.rigs.fatigue import FATIGUE
from daq.rigs.leak import LEAK
from daq.rigs.moduli import MODULI
from daq.rigs.packing import PACKING
from daq.rigs.relaxation import RELAXATION

_RECORD = {"material": Label("the material, for the record"), "operator": Label("who runs the test")}
_KINDS = {
    "fatigue": FATIGUE,
    "leak": LEAK,
    "creep": CREEP,
    "relaxation": RELAXATION,
    "moduli": MODULI,
    "packing": PACKING,
    "generic": RigKind(),
}
RIG_KINDS: dict[str, RigKind] = {
    name: replace(kind, labels={**kind.labels, **_RECORD}) for name, kind in _KINDS.items()
}
