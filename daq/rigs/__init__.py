"""The kinds of rig, by the names that `kind = ...` may take in a lab file."""

from dataclasses import replace

from config.lab.kinds import Label
from config.plugins import Registry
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


def _with_record_labels(kind: RigKind) -> RigKind:
    return replace(kind, labels={**kind.labels, **_RECORD})


RIG_KINDS = Registry("rigdaq.rigs", RigKind, _KINDS, _with_record_labels)
