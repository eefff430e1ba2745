"""Whole creep tests, with and without a load cell and a thermometer, and with mishaps drawn at random."""

import numpy as np

from analysis.creep.power_of_time import fit_power_of_time
from analysis.results import FitError
from drivers import Quality
from tests.simulation.rule import draw_mishaps, judge
from tests.simulation.world import World

STRESS, AREA_MM2, CELSIUS = 10.0, 100.0, 60.0
READINGS = 1500

_STEP = {"gauge_step", "step_in_gap", "step_with_temperature"}
_GAP = {"loading_in_gap", "end_in_gap"}
# By mishap: the share of the test that it may last, the channel that it needs, and the doubts that name it.
MISHAPS = {
    "slip": ((0, 0), "", _STEP),
    "slow_slip": ((0.001, 0.002), "", _STEP),
    "new_zero": ((0, 0), "", _STEP),
    "spike": ((0.0007, 0.002), "", _STEP),
    "leaned_on": ((0.003, 0.01), "", _STEP),
    "gain_switched": ((0, 0), "", {"scale_changed", *_STEP}),
    "weight_added": ((0, 0), "", {"held_changed", "loading_slow", "scale_changed", *_STEP}),
    "zeroed_at_rest": ((0, 0), "", set()),
    "load_spike": ((0.0007, 0.002), "load", set()),
    "temperature_spike": ((0.0007, 0.002), "temperature", set()),
    "wrong_stress": ((0, 0), "load", {"stress_differs"}),
    "wrong_temperature": ((0, 0), "temperature", {"temperature_differs"}),
    "late_start": ((0, 0), "", {"loading_not_seen"}),
    "dropout": ((0.002, 0.15), "", _GAP),
    "sleep": ((0.002, 0.15), "", _GAP),
    "restart": ((0.002, 0.15), "", _GAP),
    "scale_changed": ((0.002, 0.05), "", {"lab_changed", *_GAP}),
    "unit_changed": ((0.002, 0.05), "", _GAP),
    "loading_unread": ((0, 0), "", {"loading_in_gap"}),
    "end_unread": ((0, 0), "", {"end_in_gap"}),
    "clock_step": ((0.01, 1), "", set()),
}
# What the lab file says after a restart.
EDITS = {
    "restart": ("", ""),
    "scale_changed": ("scale = 1.0", "scale = 1.1"),
    "unit_changed": ('unit = "%", scale = 1.0', 'unit = "mm/mm", scale = 0.01'),
}


def _replacing(target, value):
    return lambda patch: patch.setattr(target, value)


# Each takes one safeguard out of the product, through pytest's monkeypatch.
SAFEGUARDS = {
    "a spike is dropped": _replacing("analysis.stats.jumps._end_of_spike", lambda *_: None),
    "a step is found": _replacing("analysis.creep.steps.find_steps", lambda *_: []),
    "only a sure step is mended": _replacing("analysis.creep.steps.Step.is_shift", True),
    "a step is not the loading": _replacing("daq.rigs.unweighed._joined", lambda steps: []),
    "the loading must be seen": _replacing("daq.rigs.stand_doubts.doubt_the_loading", lambda *_: None),
    "the end must be seen": _replacing("daq.rigs.stand_doubts.doubt_the_end", lambda *_: None),
    "the stress is checked": _replacing("daq.rigs.creep._compare_stress", lambda *_: None),
    "the temperature is checked": _replacing("daq.rigs.stand._TEMPERATURE_TOLERANCE", np.inf),
}


def lab_text(channels):
    lines = {
        "strain": 'strain = { source = "module.input1", unit = "%", scale = 1.0 }',
        "load": 'load = { source = "module.input2", unit = "kN" }',
        "temperature": 'temperature = { source = "module.input3", unit = "°C" }',
    }
    return """
lab.name = "Simulation"
buses.one.port = "a"
instruments.module = { driver = "mv110-8a", bus = "one", address = 1, rate_hz = 0.02 }
[rigs.rig]
kind = "creep"
[rigs.rig.channels]
""" + "\n".join(lines[name] for name in channels)


class Stand:
    """One test. Times are hours since the service began, and strains are in per cent."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng([17, seed])
        self.channels = ["strain", *(name for name in ("load", "temperature") if rng.random() < 0.65)]
        possible = [name for name, entry in MISHAPS.items() if entry[1] in ("", *self.channels)]
        self.mishaps = draw_mishaps(rng, possible)
        if "late_start" in self.mishaps and "loading_unread" in self.mishaps:
            self.mishaps.remove("loading_unread")
        self.length = float(rng.choice([20, 100, 1000]))
        self.interval = self.length / READINGS
        self.hours = self.interval * np.arange(1, READINGS + 4)
        self.ending = rng.choice(["duration", "duration", "by hand", "unloading", "rupture"])
        if "end_unread" in self.mishaps:
            self.ending = "duration"
        # The load is full just before a reading, and rises over no reading or a few.
        self.loaded = self.interval * (rng.integers(40, 80) - 0.01)
        self.ramp = self.interval * rng.choice([0.5, 0.5, 2.5, 4.5])
        self.released = self.length * (0.9 if self.ending in ("unloading", "rupture") else 1.01)
        self.started = (
            self.loaded + 30.5 * self.interval if "late_start" in self.mishaps else 1.5 * self.interval
        )
        self.n, self.at_once, self.creep = rng.uniform(0.2, 0.4), rng.uniform(0.4, 1), rng.uniform(0.3, 0.6)
        self.noise, self.dial_step = [(1e-4, 0), (5e-4, 0), (1e-3, 0), (2e-4, 0.002), (0, 0.004)][seed % 5]
        self.sign, self.zero = rng.choice([1, -1]), rng.choice([0, 0, rng.uniform(-20, 20)])
        if "gain_switched" in self.mishaps:  # Near the gauge's zero it makes no step, and cannot be seen.
            self.mishaps = [name for name in self.mishaps if name != "new_zero"]
            self.zero *= abs(self.zero) > 4
        self.spans = {name: self._span(name) for name in self.mishaps}

    def _span(self, name):
        begins = self.length * self.rng.uniform(0.1, 0.88)
        if name == "loading_unread":
            return self.loaded - 10 * self.interval, self.loaded + self.rng.uniform(5, 40) * self.interval
        if name == "end_unread":
            return self.length * self.rng.uniform(0.7, 0.85), self.length + self.interval
        if name == "zeroed_at_rest":
            begins = self.interval * self.rng.uniform(5, 20)
        return begins, begins + self.length * self.rng.uniform(*MISHAPS[name][0])

    def during(self, *names):
        is_during = np.full(len(self.hours), False)
        for begins, ends in (self.spans[name] for name in names if name in self.spans):
            is_during |= (self.hours >= begins) & (self.hours < ends)
        return is_during

    def since(self, name):
        return self.hours >= self.spans.get(name, (np.inf,))[0]

    def strain_after(self, hours):
        """The truth under the stated load, at so many hours after loading."""
        share = np.maximum(hours, 0) / self.length
        tertiary = 2 * np.maximum(share / 0.85 - 0.7, 0) ** 3 / 0.3**3 if self.ending == "rupture" else 0
        return self.at_once + self.creep * (share**self.n + tertiary)

    def readings(self):
        rng, hours, count = self.rng, self.hours, len(self.hours)
        load = np.clip((hours - self.loaded) / self.ramp + 1, 0, 1)
        strain = load * self.strain_after(hours - self.loaded)
        if "weight_added" in self.spans:
            more = 0.15 * self.since("weight_added")
            strain += (
                more * self.strain_after(hours - self.spans["weight_added"][0]) * (hours < self.released)
            )
            load += more
        is_off = hours > self.released
        if is_off.any():
            last, load = strain[~is_off][-1], load * ~is_off
            recovery = (
                self.at_once + 0.3 * self.creep * ((hours[is_off] - self.released) / self.length) ** 0.3
            )
            strain[is_off] = last + 1.5 if self.ending == "rupture" else last - recovery
        load *= STRESS * AREA_MM2 / 1000 * (1.2 if "wrong_stress" in self.spans else 1)
        load = load + rng.normal(0, 3e-4, count) + rng.choice([-1, 3]) * self.during("load_spike")
        celsius = CELSIUS + 10 * ("wrong_temperature" in self.spans) + rng.normal(0, 0.1, count)
        celsius += 500 * self.during("temperature_spike")
        return {"input1": self._dial(strain), "input2": self.sign * load, "input3": celsius}

    def _dial(self, strain):
        rng = self.rng

        def some(least, most):
            return rng.choice([-1, 1]) * rng.uniform(least, most)

        dial = self.zero + self.sign * strain + some(0.05, 0.3) * self.since("slip")
        if "slow_slip" in self.spans:
            dial += some(0.1, 0.3) * np.interp(self.hours, self.spans["slow_slip"], [0, 1])
        dial += some(0.5, 3) * ~self.since("zeroed_at_rest") * ("zeroed_at_rest" in self.spans)
        dial -= dial[self.since("new_zero").argmax()] * self.since("new_zero")
        dial *= np.where(self.since("gain_switched"), rng.choice([0.8, 1.1, 1.25]), 1)
        dial += some(0.1, 50) * self.during("spike") + some(0.1, 0.5) * self.during("leaned_on")
        dial += rng.normal(0, self.noise, len(dial))
        return np.round(dial / self.dial_step) * self.dial_step if self.dial_step else dial

    def run(self, folder):
        text, readings = lab_text(self.channels), self.readings()
        is_read = ~self.during("sleep", "end_unread", *EDITS)
        qualities = np.where(self.during("dropout", "loading_unread"), Quality.NO_ANSWER, Quality.GOOD)
        events = [(self.spans[name][1], name) for name in EDITS if name in self.spans]
        events += [(time, "clock_step") for time in self.spans.get("clock_step", ())]
        events = [(self.started, "start"), *events, (self.hours[-1], "end")]
        with World(folder, text) as world:
            for time, event in sorted(event for event in events if event[0] <= self.hours[-1]):
                is_due = is_read & (3600 * self.hours > world.seconds) & (self.hours <= time)
                world.seconds = 3600 * time
                columns = {name: values[is_due] for name, values in readings.items()}
                world.deliver("module", 3600 * self.hours[is_due], columns, qualities[is_due])
                world.flush()
                if event == "start":
                    duration = {"duration": self.length - time} if self.ending == "duration" else {}
                    world.start({"stress": STRESS, "temperature": CELSIUS, "area": AREA_MM2} | duration)
                elif event == "clock_step":
                    world.date_error_s = 0.0 if world.date_error_s else 60 * 86400.0
                elif event in EDITS:
                    text = text.replace(*EDITS[event])
                    world.edit(text)
                    world.restart()
            if world.is_running:
                world.stop()
            return world.findings()

    def fault_of(self, rows):
        """What is wrong with these rows, or an empty text."""
        if {"wrong_stress", "wrong_temperature", "late_start"} & set(self.spans):
            return "the conditions or the times are not the true ones"
        if len(rows) < 20 or any(row["temperature"] != CELSIUS for row in rows):
            return "too few rows, or a wrong temperature"
        time, strain = np.array([(row["time"], 100 * row["strain"]) for row in rows]).T
        is_read = ~self.during("dropout", "sleep", *EDITS) & (self.hours < self.released)
        whole = self.hours[is_read][-1] - self.loaded
        if time[-1] < 0.88 * whole:
            return f"it ends at {time[-1]:.3g} h of {whole:.3g}"
        # A row is a mean over 6 % of its time, and the first few hang on the very moment of loading.
        is_primary = time < (0.59 * self.length if self.ending == "rupture" else 0.94 * whole)
        is_judged = is_primary & (time > 20 * self.interval)
        off = np.abs(strain - self.strain_after(time))[is_judged].max() / self.creep
        try:
            n = fit_power_of_time("", time[is_judged], strain[is_judged], np.ones((is_judged.sum(), 1))).n
        except FitError:
            return "no power of time"
        return f"off by {off:.1%} of the creep, n = {n:.3f}" if off > 0.03 or abs(n - self.n) > 0.04 else ""


def simulate(seed, folder):
    stand = Stand(seed)
    summary, result = stand.run(folder)
    fault = stand.fault_of(result.rows)
    spans = {
        name: tuple(round(float(time / stand.length), 3) for time in span)
        for name, span in stand.spans.items()
    }
    story = (
        f"{stand.channels}, {stand.length:g} h to {stand.ending}, noise {stand.noise}, "
        f"dial {stand.dial_step}, zero {stand.zero:.3g}, n = {stand.n:.3f}, in shares of the test {spans}; "
        f"{fault or 'right'}; warnings {[code for code, _ in result.warnings]}"
    )
    causes = {name: entry[2] for name, entry in MISHAPS.items()}
    return judge(stand.mishaps, causes, summary, not fault, False, story)
