"""Whole fatigue tests on six kinds of rig, with random mishaps and a technician who tells the truth."""

import math

import numpy as np

from config.i18n import say
from daq.journal.alarms import BREAK_SEEN
from drivers import Quality
from tests.simulation.fatigue_machine import POLL_S, Machine, during
from tests.simulation.rule import draw_mishaps, judge
from tests.simulation.world import World

# Its counter, its switch, and how its load is read. Without a switch, a drop of the load is the failure.
RIGS = [
    (True, True, None),
    (True, True, "streamed"),
    (True, True, "polled"),
    (True, False, "streamed"),
    (False, True, "streamed"),
    (False, False, "polled"),
]
AREA_MM2 = 25 * math.pi
START_S = 6.0

# A test that was reopened has a gap too, from its false end on.
_GAP = {"failure_unwatched", "runout_unwatched", "counter_silent", "load_unread", "stood_unwatched"}
# Too many pulses in a gap show as a jump.
_MISCOUNT = {"frequency_differs", "count_differs", "counter_jumped"}
# By mishap: the seconds that it may last, what it needs of the rig, and the doubts that name it.
MISHAPS = {
    "reads_zero": ((0.1, 0.5), "counter", set()),
    "reads_all_ones": ((0.1, 0.3), "counter", set()),
    "reads_a_little_high": ((0.1, 0.2), "counter", set()),
    "wrap": ((0, 0), "counter", set()),
    # A jump over the wrap shows as a fall.
    "jump": ((0, 0), "counter", {"counter_jumped", "count_unsure"}),
    "reset": ((0, 0), "counter", {"count_unsure"}),
    "power_cut": ((1, 8), "counter", {"count_unsure", *_GAP}),
    "double_pulses": ((5, 100), "counter", _MISCOUNT),
    "lost_pulses": ((20, 100), "counter", _MISCOUNT),
    "stale_gateway": ((2, 8), "counter", {"counter_jumped", "broke_standing", *_MISCOUNT, *_GAP}),
    "wrong_frequency": ((0, 0), "counter", {"frequency_differs"}),
    "dropout": ((0.5, 15), "module", _GAP),
    "blip": ((0.1, 0.6), "switch", {"switch_blipped"}),
    "false_trip": ((1.5, 3), "switch", {"ran_on", "switch_blipped", "broke_standing", *_GAP}),
    "dead_switch": ((0, 0), "both", {"load_vanished", "load_varies"}),
    "load_dropout": ((0.5, 10), "load", _GAP),
    "blocks": ((0, 0), "load", {"load_varies", "back_to_block", "ran_on"}),
    "other_stress": ((0, 0), "load", set()),
    "unit_changed": ((1, 10), "load", _GAP),
    "scale_changed": ((1, 10), "load", {"lab_changed", *_GAP}),
    "switch_renamed": ((1, 10), "both", _GAP),
    "restart": ((0.5, 25), "", _GAP),
    "sleep": ((3, 25), "", _GAP),
    "clock_step": ((1, 100), "", set()),
    "pause": ((3, 20), "", {"failure_or_stop", "ran_on", "broke_standing", *_GAP}),
    "early_start": ((0, 0), "", {"ran_before_start"}),
}
# What the lab file says after a restart.
EDITS = {
    "restart": ("", ""),
    "unit_changed": ('unit = "kN", scale = 100.0', 'unit = "N", scale = 100000.0'),
    "scale_changed": ("scale = 100", "scale = 50"),
    "switch_renamed": ("broken =", "switch ="),
}
_HARMLESS_EDITS = ("restart", "unit_changed", "switch_renamed")


def _replacing(target, value):
    return lambda patch: patch.setattr(target, value)


def _reading_by_the_present_lab_file(patch):
    patch.setattr("daq.service.supervisor.as_begun", lambda stream, *_: stream)
    patch.setattr("daq.service.supervisor.rig_as_begun", lambda rig, _: rig)
    patch.setattr("daq.campaigns.results.as_begun", lambda stream, *_: stream)


# Each takes one safeguard out of the product, through pytest's monkeypatch.
SAFEGUARDS = {
    "an odd reading waits": _replacing("daq.cycles.sieve.Sieve.take", lambda self, reading: [reading]),
    "a jump is not counted": _replacing("daq.cycles.total.CycleTotal._has_caught_up", lambda *_: True),
    "the load checks the count": _replacing("daq.cycles.pace.Pace._compare", lambda *_: None),
    "the frequency checks the count": _replacing("daq.cycles.pace.Pace._extend_stretch", lambda *_: None),
    "a run-out needs proof": _replacing(
        "daq.rigs.fatigue_monitor.FatigueMonitor._watched_until", lambda self: 2**62
    ),
    "a failure is watched after its end": _replacing(
        "daq.rigs.motion.MachineWatcher._doubt_the_failure", lambda self: None
    ),
    "a head start is seen": _replacing("daq.rigs.motion.MachineWatcher.head_start", lambda *_: None),
    "a test is read as it began": _reading_by_the_present_lab_file,
}


def lab_text(has_counter, has_switch, load, load_rate):
    driver = 'driver = "gsv-8"' if load == "streamed" else 'driver = "mv110-8a"\naddress = 2'
    output = "ch1" if load == "streamed" else "input1"
    channels = {
        'cycles = { source = "module.count1" }': has_counter,
        'broken = { source = "module.input2" }': has_switch,
        f'load = {{ source = "cell.{output}", unit = "kN", scale = 100.0 }}': load,
    }
    return f"""
lab.name = "Simulation"
buses = {{ one.port = "a", two.port = "b" }}
instruments.module = {{ driver = "wb-mcm8", bus = "one", address = 1, rate_hz = 10 }}
[instruments.cell]
{driver}
bus = "two"
rate_hz = {load_rate}
[rigs.rig]
kind = "fatigue"
least_swing = 1.0
[rigs.rig.channels]
""" + "\n".join(line for line, is_there in channels.items() if is_there)


class Day:
    """One test, from some seconds before its start to some after its end."""

    def __init__(self, seed, folder):
        rng = self.rng = np.random.default_rng([16, seed])
        self.has_counter, self.has_switch, self.load = RIGS[rng.integers(len(RIGS))]
        self.frequency = rng.choice(
            {None: [2, 10, 50, 100], "streamed": [5, 10, 20], "polled": [1, 2]}[self.load]
        )
        self.load_rate = int(20 if self.load == "polled" else 12 * self.frequency)
        self.mishaps = draw_mishaps(rng, [name for name in MISHAPS if self._can_have(name)])
        self.run_s = rng.uniform(20, 40) * (2 if self.frequency <= 2 else 1)
        self.spans = {name: self._span(name) for name in self.mishaps}
        self.breaks = rng.random() < 0.65 or "dead_switch" in self.spans
        cycles = round(self.run_s * self.frequency)
        self.life = cycles if self.breaks else math.inf
        self.base = round(cycles * rng.choice([1.2, 3])) if self.breaks else cycles
        self.stress = 390.0 if "other_stress" in self.spans else 300.0
        true_frequency = self.frequency * rng.uniform(0.97, 1.03)
        self.machine = Machine(rng, true_frequency, self.life, self.stress * AREA_MM2 / 1000, self.spans)
        self.text = lab_text(self.has_counter, self.has_switch, self.load, self.load_rate)
        self.world = World(folder, self.text, has_relay=rng.random() < 0.4)
        self._last = (0.0, 0.0, 0.0)
        self._down = [self.spans[name] for name in ("sleep", *EDITS) if name in self.spans]
        self._pending_edits = [name for name in EDITS if name in self.spans]

    def _can_have(self, name):
        has = {"counter": self.has_counter, "switch": self.has_switch, "load": self.load, "": True}
        has |= {"module": self.has_counter or self.has_switch, "both": self.has_switch and self.load}
        return has[MISHAPS[name][1]]

    def _span(self, name):
        begins = START_S + 2 + self.rng.uniform(0, self.run_s)
        if name == "lost_pulses":  # Nothing but a load tells a short loss from a slower machine.
            begins = START_S + self.rng.uniform(0, self.run_s - 15) * (self.frequency > 2)
        return begins, begins + self.rng.uniform(*MISHAPS[name][0])

    def _is_read(self, seconds):
        """For an array of times: whether the service was there to read."""
        is_read = np.full(np.shape(seconds), True)
        for begins, ends in self._down:
            is_read &= (seconds < begins) | (seconds >= ends)
        return is_read

    def second(self):
        """Let a second pass."""
        world, machine = self.world, self.machine
        polls = world.seconds + POLL_S * np.arange(1, 11)
        steps, readings = [self._last], []
        for at in polls:
            machine.is_on &= not (world.relay and world.relay.reason)
            steps.append((at, *machine.step(at)))
            readings.append(machine.poll(at))
            if world.relay and readings[-1][1] and self.has_switch and world.is_running and self._is_read(at):
                world.relay.stop(say(BREAK_SEEN))  # As the guard does.
        self._last = steps[-1]
        world.date_error_s = 3600.0 * during(self.spans.get("clock_step"), polls[-1])
        for name in [name for name in self._pending_edits if polls[-1] >= self.spans[name][1]]:
            self._pending_edits.remove(name)
            self.text = self.text.replace(*EDITS[name])
            world.edit(self.text)
            world.seconds = max(self.spans[name][1], polls[0] - POLL_S)
            world.restart()
        began, world.seconds = world.seconds, polls[-1]
        is_read = (polls > began) & self._is_read(polls)
        counts, switches, qualities = np.array(readings, float)[is_read].T
        world.deliver("module", polls[is_read], {"count1": counts, "input2": switches}, qualities)
        if self.load:
            self._deliver_load(np.array(steps), began)
        world.flush()

    def _deliver_load(self, steps, began):
        times = steps[0, 0] + np.arange(1, self.load_rate + 1) / self.load_rate
        if self.load == "polled":
            times -= self.rng.uniform(0, 0.01, len(times))
        times = times[(times > began) & self._is_read(times)]
        amplitudes = steps[np.searchsorted(steps[:, 0], times - 1e-9).clip(1, 10), 2]
        values = self.machine.load(np.interp(times, steps[:, 0], steps[:, 1]), amplitudes)
        begins, ends = self.spans.get("load_dropout", (0, 0))
        qualities = np.where((times >= begins) & (times < ends), Quality.NO_ANSWER, Quality.GOOD)
        self.world.deliver("cell", times, {"ch1" if self.load == "streamed" else "input1": values}, qualities)

    def wait(self, seconds):
        for _ in range(seconds):
            self.second()

    def start(self):
        is_early = "early_start" in self.spans
        self.wait(2)
        self.machine.is_on = is_early
        self.wait(int(START_S) - 2)
        stated = self.frequency * (self.rng.choice([0.5, 1.2]) if "wrong_frequency" in self.spans else 1)
        conditions = {"stress": 300, "frequency": stated, "base": self.base, "diameter": 10}
        conditions |= {} if self.has_switch else {"load_drop": 20}
        self.world.start(conditions, count_from="machine" if is_early and self.rng.random() < 0.5 else None)
        self.machine.is_on = True

    def _is_quiet(self):
        """Whether the service and its instruments answer, so that a person can give a command."""
        now = self.world.seconds
        busy = (
            "sleep",
            "dropout",
            "power_cut",
            "load_dropout",
            "false_trip",
            "blip",
            "stale_gateway",
            *EDITS,
        )
        return not any(
            name in self.spans and self.spans[name][0] - 0.2 < now < self.spans[name][1] + 2 for name in busy
        )

    def _switch_on(self):
        if self.world.relay:
            self.world.relay.reason = None
        self.machine.is_on = True

    def see_through(self):
        """The technician runs the machine while its specimen is whole, and ends a test that is over."""
        world, machine, over_for_s = self.world, self.machine, 0
        while True:
            self.second()
            is_over = machine.is_broken or machine.cycles >= self.base
            over_for_s += is_over
            if not self._is_quiet():
                continue
            if world.is_running and over_for_s > 15:
                machine.is_on = False
                self.wait(3)
                if world.is_running and self._is_quiet():
                    world.stop("failure" if machine.is_broken else "runout")
            elif world.is_running and not is_over and not machine.is_on:
                self.wait(2)
                if world.is_running and not (world.relay and world.relay.reason and not self._is_quiet()):
                    self._switch_on()
            elif not world.is_running and not self._goes_on(is_over):
                return

    def _goes_on(self, is_over):
        """After an ending, the technician runs a whole specimen on, and may then reopen its test."""
        world = self.world
        if is_over or world.journal.test(world.test_id).outcome != "failure":
            self.wait(3)
            return False
        self._switch_on()
        life, self.machine.life = self.machine.life, math.inf
        ran_s = 0
        while ran_s < 10 + 10 / self.frequency:
            self.second()
            ran_s = (
                ran_s + 1 if self._is_quiet() and not during(self.spans.get("pause"), world.seconds) else 0
            )
        if self.machine.cycles + 5 * self.frequency > min(life, self.base) or self.rng.random() < 0.5:
            self.life = max(life, self.machine.cycles)
            return False
        self.machine.life = life
        world.reopen()
        return True


def simulate(seed, folder):
    day = Day(seed, folder)
    with day.world:
        day.start()
        day.see_through()
        summary, result = day.world.findings()
    true_outcome, truth = ("failure", day.life) if day.life < day.base else ("runout", day.base)
    row = result.rows[0] if result.rows else {"cycles": 0, "stress": math.nan}
    low, high = summary["cycles_between"]
    # A clean count is right to within a poll, or a cycle's turn; after a mishap, to within a second or two.
    allowed = 3 + day.frequency * (1.5 if day.mishaps else 0.15)
    if not day.has_counter:  # The load shows no cycle until it has been raised a little.
        allowed += 0.1 * day.machine.ramp_s * day.frequency
    is_stress_right = not day.load or abs(row["stress"] / day.stress - 1) < 0.02
    if "blocks" in day.spans:
        is_stress_right = False
    is_sound = summary["outcome"] == true_outcome and is_stress_right
    is_right = is_sound and abs(row["cycles"] - truth) <= allowed and high - low <= allowed
    is_bounded = is_sound and low - allowed <= truth <= high + allowed
    spans = {name: (round(begin, 1), round(end, 1)) for name, (begin, end) in day.spans.items()}
    story = (
        f"counter {day.has_counter}, switch {day.has_switch}, load {day.load}, "
        f"relay {bool(day.world.relay)}, {day.frequency} Hz, {spans}; "
        f"truly {true_outcome} at {truth}, {day.stress} MPa; "
        f"found {summary['outcome']} at {row['cycles']} ({low} to {high}), {row['stress']} MPa"
    )
    causes = {name: entry[2] for name, entry in MISHAPS.items()}
    if day.has_counter and set(day.mishaps) <= set(_HARMLESS_EDITS):
        # Only the time that the service was down is unknown, so it cannot be the cause of a wider doubt.
        down_s = sum(end - begin + 3 for begin, end in day.spans.values())
        if high - low > 1.1 * day.frequency * down_s + allowed:
            causes = dict.fromkeys(causes, frozenset())
    return judge(day.mishaps, causes, summary, is_right, is_bounded, story)
