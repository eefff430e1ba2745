"""For every driver: an emulator, settings that suit it, and one output with the value it must read."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from drivers import emulators


@dataclass
class Case:
    peer: Callable
    output: str
    value: float
    settings: dict = field(default_factory=dict)


def steady(*values):
    return lambda times: np.tile(values, (len(times), 1))


def modbus(device):
    return lambda: emulators.ModbusRtu({1: device()})


FIRST = {"address": 1}
CASES = {
    "alicat": Case(lambda: emulators.Alicat(lambda: 1.25), "mass_flow", 1.25),
    "ascii": Case(
        lambda: emulators.Scpi({"MEAS?": lambda: "+1.250E+00 V"}),
        "volts",
        1.25,
        {"query": "MEAS?", "pattern": "{volts} V"},
    ),
    "bronkhorst": Case(lambda: emulators.Propar(lambda: 9.0), "flow", 9.0, {"unit": "mln/min"}),
    "bronkhorst ascii": Case(lambda: emulators.Propar(lambda: 9.0), "flow", 9.0, {"framing": "ascii"}),
    "gsv-2": Case(lambda: emulators.Gsv2(steady(1.05), 700), "ch1", 1.05, {"rate_hz": 700, "range_mv_v": 2}),
    "gsv-8": Case(lambda: emulators.Gsv8(steady(1.0, -0.5)), "ch2", -0.5, {"rate_hz": 500}),
    "laumas-tlb4": Case(modbus(lambda: emulators.LaumasTlb4(-40.5)), "gross", -40.5, FIRST | {"decimals": 1}),
    "mt-sics": Case(lambda: emulators.MtSics(lambda: 100.0), "force", 0.980665, {"unit": "g"}),
    "mv110-8a": Case(modbus(lambda: emulators.Mv110([23.5] * 8)), "input3", 23.5, FIRST),
    "si30": Case(lambda: emulators.Si30(123_456), "count", 123_456, FIRST | {"encoding": "binary"}),
    "si30-modbus": Case(
        modbus(lambda: emulators.Si30Modbus(123_456, True)), "count", 123_456, FIRST | {"byte_order": "CDAB"}
    ),
    "wb-mcm8": Case(modbus(lambda: emulators.WbMcm8(counts=[70_001] * 8)), "count2", 70_001, FIRST),
    "wb-mr6c": Case(modbus(lambda: emulators.WbMr6c(stuck={3})), "relay4", 1, FIRST),
}
POLLED = [name for name in CASES if not name.startswith("gsv")]


def driver_of(case_name):
    return case_name.split()[0]
