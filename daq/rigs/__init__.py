"""The names that `kind = ...` may take in a lab file."""

from daq.rigs.base import RigKind
from daq.rigs.creep import CREEP
from daq.rigs.fatigue import FATIGUE
from daq.rigs.leak import LEAK
from daq.rigs.moduli import MODULI
from daq.rigs.packing import PACKING
from daq.rigs.relaxation import RELAXATION

RIG_KINDS: dict[str, RigKind] = {
    "fatigue": FATIGUE,
    "leak": LEAK,
    "creep": CREEP,
    "relaxation": RELAXATION,
    "moduli": MODULI,
    "packing": PACKING,
    "generic": RigKind(),
}
