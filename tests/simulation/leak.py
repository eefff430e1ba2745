"""Whole leak tests, in which a technician sets each point by hand, with mishaps drawn at random."""

import math

import numpy as np

from drivers import Quality
from tests.simulation.rule import draw_mishaps, judge
from tests.simulation.world import World

WIDTH, DIAMETER = 2.0, 100.0
AREA_MM2 = math.pi * (DIAMETER - WIDTH) * WIDTH
# One sccm, as m³/(s·m).
SCCM = 1e-6 / 60 / (math.pi * DIAMETER / 1000)
FLOOR = 0.01
# In seconds: `steady_s`, one setting, and the time between two flushes. There is a reading a second.
STEADY, SETTING, FLUSH = 40, 120, 40

_STEP = {"meter_step", "step_in_point"}
# By mishap: the seconds that it may last, and the doubts that name it.
MISHAPS = {
    "seated": ((0, 0), set()),
    "overloaded": ((6, 15), set()),
    "flow_spike": ((1, 3), set()),
    "small_flow_spike": ((1, 3), set()),
    "load_spike": ((1, 3), set()),
    "pressure_spike": ((1, 3), set()),
    "zeroed_with_gas": ((0, 0), _STEP),
    "zeroed_without_gas": ((0, 0), _STEP),
    "zero_jumped": ((0, 0), _STEP),
    "gain_switched": ((0, 0), _STEP),
    "load_stepped": ((0, 0), {"step_in_point"}),
    "dropout": ((2, 60), set()),
    "sleep": ((2, 60), set()),
    "restart": ((2, 60), set()),
    "scale_changed": ((2, 30), {"lab_changed"}),
    "unit_changed": ((2, 30), set()),
    "clock_step": ((10, 500), set()),
}
# What the lab file says after a restart.
EDITS = {
    "restart": ("", ""),
    "scale_changed": ('"sccm", scale = 1.0', '"sccm", scale = 1.1'),
    "unit_changed": ('unit = "kN", scale = 1.0', 'unit = "N", scale = 1000.0'),
}
# Nothing can tell these from the seal's own answer to a new setting, or see them in a gap.
_MUST_BE_SEEN = (
    "seated",
    "overloaded",
    "zeroed_with_gas",
    "zeroed_without_gas",
    "zero_jumped",
    "gain_switched",
)
_GAPS = ("dropout", "sleep", *EDITS)

LAB = f"""
lab.name = "Simulation"
buses.one.port = "a"
instruments.module = {{ driver = "mv110-8a", bus = "one", address = 1, rate_hz = 1 }}
[rigs.rig]
kind = "leak"
flow_floor = {FLOOR}
steady_s = {STEADY}
[rigs.rig.channels]
force = {{ source = "module.input1", unit = "kN", scale = 1.0 }}
p = {{ source = "module.input2", unit = "MPa" }}
flow = {{ source = "module.input3", unit = "sccm", scale = 1.0 }}
"""


def _replacing(target, value):
    return lambda patch: patch.setattr(target, value)


# Each takes one safeguard out of the product, through pytest's monkeypatch.
SAFEGUARDS = {
    "a spike is dropped": _replacing("analysis.stats.jumps._end_of_spike", lambda *_: None),
    "the seating is remembered": _replacing(
        "daq.rigs.points.held_before", lambda _record, _channel, moments: np.zeros(len(moments))
    ),
    "a meter's step is found": _replacing("daq.rigs.point_faults.PointFaults._meter_steps", lambda *_: []),
}


def _lagging(values, seconds):
    """As a first-order system follows them."""
    weights = np.exp(-np.arange(round(15 * seconds)) / seconds)
    return np.convolve(
        np.append(np.full(len(weights) - 1, values[0]), values), weights / weights.sum(), "valid"
    )


class Press:
    """One test: a time without gas, four points of which the last is of unloading, and no gas again."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng([18, seed])
        self.mishaps = draw_mishaps(rng, list(MISHAPS))
        self.settings = [(5, 0), (5, 1), (10, 1), (20, rng.choice([1, 2])), (8, 1), (8, 0)]
        self.seconds = np.arange(1.0, SETTING * len(self.settings) + 1)
        self.size, self.zero = rng.uniform(3, 30), rng.choice([0, rng.uniform(-0.03, 0.1)])
        self.noise = rng.choice([2e-4, 1e-3, 2e-3])
        self.spans = {}
        for name in sorted(self.mishaps, key=lambda name: (name in _GAPS, name != "seated")):
            self.spans[name] = self._span(name)
        q, self.p = np.repeat(np.array(self.settings, float), SETTING, axis=0).T
        q[self.during("seated")] = 40
        q[self.during("overloaded")] = 30
        q *= np.where(self.since("load_stepped"), 1.03, 1)
        self.q = _lagging(q, rng.choice([0.1, 1]))
        self.peak = np.maximum.accumulate(self.q)

    def _span(self, name):
        if name == "seated":
            return 10, 25
        while True:
            begins = self.rng.uniform(5, len(self.seconds) - 65)
            if name in (*_MUST_BE_SEEN, "load_stepped"):
                setting = 0 if name == "zeroed_without_gas" else self.rng.integers(1, 5)
                begins = SETTING * setting + self.rng.uniform(45, SETTING - 20)
            ends = begins + self.rng.uniform(*MISHAPS[name][0])
            seen = [self.spans[other] for other in _MUST_BE_SEEN if other in self.spans]
            is_hiding = name in (*_GAPS, *_MUST_BE_SEEN, "load_stepped")
            if not (is_hiding and any(begins < last + 30 and ends > first - 30 for first, last in seen)):
                return begins, ends

    def during(self, *names):
        is_during = np.full(len(self.seconds), False)
        for begins, ends in (self.spans[name] for name in names if name in self.spans):
            is_during |= (self.seconds >= begins) & (self.seconds < ends)
        return is_during

    def since(self, name):
        return self.seconds >= self.spans.get(name, (np.inf,))[0]

    def true_flow(self):
        """In sccm. The gasket keeps most of the tightness that its highest load gave it."""
        return self.size * self.p * (self.peak / 5) ** -1.5 * (self.q / self.peak) ** -0.3

    def readings(self):
        rng, count = self.rng, len(self.seconds)
        flow = _lagging(self.true_flow(), rng.choice([0.1, 2]))
        flow = flow * (1 + rng.normal(0, self.noise, count)) + self.zero
        flow += (
            rng.choice([-1, 1])
            * rng.uniform(0.1, 0.3)
            * flow[self.since("zero_jumped").argmax()]
            * (self.since("zero_jumped"))
        )
        flow *= np.where(self.since("gain_switched"), 1.2, 1)
        for name in sorted({"zeroed_with_gas", "zeroed_without_gas"} & set(self.spans), key=self.spans.get):
            flow -= flow[self.since(name).argmax()] * self.since(name)
        flow += rng.normal(0, 2e-4, count) + 500 * self.during("flow_spike")
        flow *= np.where(self.during("small_flow_spike"), 1.15, 1)
        q = self.q + rng.normal(0, 0.003, count) + 100 * self.during("load_spike")
        p = self.p + rng.normal(0, 2e-4, count) + rng.choice([-1, 5]) * self.during("pressure_spike")
        return {"input1": q * AREA_MM2 / 1000, "input2": p, "input3": flow}

    def run(self, folder):
        text, readings = LAB, self.readings()
        is_read = ~self.during("sleep", *EDITS)
        qualities = np.where(self.during("dropout"), Quality.NO_ANSWER, Quality.GOOD)
        events = [(self.spans[name][1], name) for name in EDITS if name in self.spans]
        events += [(time, "flush") for time in self.seconds[FLUSH - 1 :: FLUSH]]
        with World(folder, text) as world:
            for time, event in sorted([(1.0, "start"), *events]):
                is_due = is_read & (self.seconds > world.seconds) & (self.seconds <= time)
                world.seconds = time
                world.date_error_s = -3600.0 * self.during("clock_step")[int(time) - 1]
                columns = {name: values[is_due] for name, values in readings.items()}
                world.deliver("module", self.seconds[is_due], columns, qualities[is_due])
                world.flush()
                if event == "start":
                    world.start({"b": WIDTH, "diameter": DIAMETER})
                elif event in EDITS:
                    text = text.replace(*EDITS[event])
                    world.edit(text)
                    world.restart()
            world.stop()
            return world.findings()

    def fault_of(self, rows):
        """What is wrong with these rows, or an empty text. A point that a mishap cost shows on the card."""
        if not self.mishaps and len(rows) != 4:
            return f"{len(rows)} points"
        flow = self.true_flow()
        for row in rows:
            is_same = (np.abs(self.q / row["q"] - 1) < 0.01) & (np.abs(self.p - row["p"]) < 0.01)
            is_same &= (np.abs(row["leak"] / SCCM - flow) < 0.025 * flow) & (row["leak_bound"] == 0)
            is_same &= (self.q < 0.95 * self.peak) == (row["direction"] == "unloading")
            borne = max(row.get("q_peak", 0), *(other["q"] for other in rows[: rows.index(row) + 1]))
            if not (is_same & (np.abs(borne / self.peak - 1) < 0.06)).any():
                return f"{row['leak'] / SCCM:.4g} sccm at {row['q']:.4g} MPa on {row['direction']} is wrong"
        return ""


def simulate(seed, folder):
    press = Press(seed)
    summary, result = press.run(folder)
    fault = press.fault_of(result.rows)
    spans = {name: (round(begins), round(ends)) for name, (begins, ends) in press.spans.items()}
    story = (
        f"{press.size:.4g} sccm at first, zero {press.zero:.3g}, noise {press.noise}, {spans}; "
        f"{len(result.rows)} points, {fault or 'right'}; warnings {[code for code, _ in result.warnings]}"
    )
    causes = {name: entry[1] for name, entry in MISHAPS.items()}
    return judge(press.mishaps, causes, summary, not fault, False, story)
