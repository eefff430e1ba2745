"""A fatigue machine: a cycle counter, a limit switch, and perhaps a streamed load."""

import math
from collections import deque
from typing import Any

import numpy as np

from analysis.damage.miner import MinerCurve
from config import InputError
from config.lab.kinds import Role
from config.lab.schema import Rig
from daq.cycles.crosscheck import CrossCheck
from daq.cycles.drop import DropWatch
from daq.cycles.filer import CapturePlan
from daq.cycles.total import REPLACED, RESTARTED, CycleTotal
from daq.journal import RigTest
from daq.journal.streams import DISPLACEMENT, LOAD
from daq.rigs import specimen
from daq.rigs.base import Ending, Monitor, RigKind, RigNow
from daq.rigs.fatigue_result import fatigue_result
from daq.rigs.fatigue_settings import CONDITIONS, LABELS, FatigueRig
from daq.rigs.live_damage import LiveDamage
from drivers import Block, Quality
from drivers.core.clock import SECOND
from drivers.core.driver import Counter, longest_debounce_ms

_TRIPPED = 0.5
_SWITCH = "limit switch"
_FEWEST_SAMPLES_A_CYCLE = 5
# Of the load's stated range: a smaller swing is no cycle.
_LEAST_SWING = 0.05
_UPSETS = {Quality.RESTARTED: RESTARTED, Quality.REPLACED: REPLACED}


class FatigueMonitor(Monitor):
    rig: FatigueRig

    def __init__(self, test: RigTest, rig: Rig) -> None:
        super().__init__(test, rig)
        self._frequency = frequency = test.conditions["frequency"]
        self._total = CycleTotal(test.state, frequency * test.time_scale)
        self._is_variable = "curve" in test.labels
        # A simulation's counter runs faster than its waveform, and capture passes over small cycles.
        self._check = CrossCheck(
            test.state, self._total, frequency, test.time_scale == 1 and not self._is_variable
        )
        self._damage: LiveDamage | None = None
        self._check.notes = self.alarms
        drops = test.conditions.get("load_drop"), test.conditions.get("stiffness_drop")
        self._drop = DropWatch(test.state, *drops) if any(drops) else None
        self._history: deque[tuple[int, float]] = deque(maxlen=10_000)
        self._load_block: Block | None = None

    def begin(self, now: RigNow) -> None:
        conditions = self.test.conditions
        specimen.complete(self.rig.loading, conditions)
        specimen.refuse_beyond(conditions, *self.rig.most_kn_and_hz)
        self._refuse_unwatched_failure(now)
        if now.values.get("broken", 0) >= _TRIPPED:
            raise InputError(
                "The limit switch reads as tripped. Mount the specimen and reset the switch. "
                "If its contact opens on failure, give the channel scale = -1.0 and offset = 1.0."
            )
        pulses = self._frequency / self.rig.channels["cycles"].scale
        if pulses > (limit := now.pulse_limits.get("cycles", math.inf)):
            raise InputError(
                f"The counter can count only {limit:g} pulses a second, and this test gives {pulses:g}. "
                f"Set its debounce time below {longest_debounce_ms(pulses):.2g} ms "
                f"and check max_hz, then restart rigdaq."
            )
        counter = now.counters.get("cycles", Counter())
        self.test.state.update(
            cycles=0.0,
            counter=self._counter_channel(),
            wraps_at=counter.wraps_at,
            keeps_counts=counter.keeps_counts,
            reading=now.values["cycles"],
            read_at=self.test.started_ns,
            counter_silent=False,
            count_unsure=False,
            switch_silent=False,
            broken_at=None,
        )
        if self._is_variable:
            self._begin_damage(now)

    def _begin_damage(self, now: RigNow) -> None:
        if self._drop or LOAD not in now.stream_rates or not self._stress_per_load():
            raise InputError(
                'A damage sum needs a streamed channel "load" with its unit, and the specimen\'s size. '
                "With a variable amplitude, a drop tells no failure."
            )
        curve = MinerCurve.from_fit(now.saved_fit("sn", name := self.test.labels["curve"]), name)
        self.test.state["damage"] = LiveDamage.new_state(curve, self.test.conditions.get("psi", 0.0))
        self._damage = LiveDamage(self.test.state["damage"], self._stress_per_load())

    def _stress_per_load(self) -> float:
        unit = self.rig.channels[LOAD].unit if LOAD in self.rig.channels else ""
        return specimen.stress_per_load(self.rig.loading, self.test.conditions, unit) or 0.0

    def _refuse_unwatched_failure(self, now: RigNow) -> None:
        channels, conditions = self.rig.channels, self.test.conditions
        if "broken" not in channels and not self._drop:
            raise InputError(
                'Nothing would tell a failure. Add a channel "broken", or give load_drop=PER_CENT.'
            )
        if self._drop and not self._can_capture(now.stream_rates.get(LOAD, 0)):
            raise InputError(
                'A drop is seen only in a channel "load" that is streamed with at least '
                f"{_FEWEST_SAMPLES_A_CYCLE} samples a cycle, and not in rotating bending. Check rate_hz."
            )
        if "stiffness_drop" in conditions and (
            DISPLACEMENT not in channels or channels[DISPLACEMENT].instrument != channels[LOAD].instrument
        ):
            raise InputError('Stiffness needs a channel "displacement" from the same instrument as "load".')

    def _can_capture(self, rate_hz: float) -> bool:
        return self.rig.loading != "rotating-bending" and rate_hz >= _FEWEST_SAMPLES_A_CYCLE * self._frequency

    def _counter_channel(self) -> dict[str, Any]:
        return self.rig.channels["cycles"].model_dump(include={"source", "unit", "scale", "offset"})

    def resume(self) -> None:
        state = self.test.state
        state["counter_silent"] = True
        if "damage" in state:
            state["damage"]["has_gaps"] = True
            self._damage = LiveDamage(state["damage"], self._stress_per_load())
        state["switch_silent"] |= state["broken_at"] is None and "broken" in self.rig.channels
        if "cycles" in self.rig.channels and (counter := self._counter_channel()) != state["counter"]:
            state.update(counter=counter, upset=REPLACED)

    def capture_plan(self, rate_hz: float) -> CapturePlan | None:
        if not self._can_capture(rate_hz):
            if self.rig.loading != "rotating-bending":
                self.notes.append(f"{rate_hz:g} samples a second are too few to follow the load's cycles.")
            return None
        rig, conditions = self.rig, self.test.conditions
        factor = self._stress_per_load()
        swing = rig.least_swing or (_LEAST_SWING * 2 * conditions["stress"] / factor if factor else 0.0)
        keeping = rig.keep_all_waveforms or self._is_variable, rig.keep_last_s, rig.keep_drift
        return CapturePlan(rate_hz, self._frequency, swing, *keeping, self._check.number)

    def feed_cycles(self, cycles: list[Block], is_cycling: bool, is_stopped: bool) -> None:
        if not self._drop or self.test.state["broken_at"] is not None:
            return
        if is_stopped:  # We stopped the machine, so of course the load falls.
            self._drop.disarm()
            return
        failure = next(filter(None, map(self._drop.feed, cycles)), None)
        if not failure and self._load_block and (load := self._load_block.select([LOAD])):
            if np.isnan(load.values).any():  # Nobody saw what the load did.
                self._drop.disarm()
            elif not is_cycling:
                failure = self._drop.at_rest(float(np.ptp(load.values)) / 2)
        if failure:
            self.test.state["broken_at"], self.test.state["failure_sign"] = failure

    def feed(self, block: Block) -> Ending | None:
        state = self.test.state
        self._watch_switch(block)
        if LOAD in block.names:
            self._load_block = block
            if self._damage:
                self._damage.feed(block, LOAD)
        if "cycles" not in block.names:
            return None
        column = block.names.index("cycles")
        for time, reading, quality in zip(
            *(array.tolist() for array in (block.times, block.values[:, column], block.quality[:, column])),
            strict=True,
        ):
            state["counter_silent"] = quality != Quality.GOOD
            if quality in _UPSETS and state["upset"] != REPLACED:
                state["upset"] = _UPSETS[quality]
            elif quality == Quality.GOOD:
                if note := self._total.take(time, reading, self._check.witnessed(time)):
                    self.alarms.append(note)
                if self._drop:
                    self._history.append((time, state["cycles"]))
                if ending := self._ending(time):
                    return ending
        return None

    def _watch_switch(self, block: Block) -> None:
        state = self.test.state
        if "broken" not in block.names or state["broken_at"] is not None:
            return
        times, switch = block.good("broken")
        if (tripped := switch >= _TRIPPED).any():
            state["broken_at"] = int(times[tripped][0])
        if len(intact := times[~tripped]):
            state["switch_silent"] = False
        # Readings between the last intact one and the break, or the block's end, were bad.
        unread = (block.times > intact.max(initial=0)) & (block.times < (state["broken_at"] or math.inf))
        state["switch_silent"] |= bool(unread.any())

    def _ending(self, time: int) -> Ending | None:
        """Decided at a counter reading, so that a failure has the count from after its break."""
        state, base = self.test.state, self.test.conditions["base"]
        has_broken = state["broken_at"] is not None and time >= state["broken_at"]
        sign = state.get("failure_sign", _SWITCH)
        if has_broken and sign != _SWITCH:
            state["cycles"] = self._count_at(state["broken_at"])
        if not state["switch_silent"]:
            state["intact_cycles"] = state["cycles"]
            if state["cycles"] >= base:
                state["cycles"] = base
                return Ending("runout", f"reached the base of {base:.0f} cycles")
        return Ending("failure", f"{sign} at {state['cycles']:.0f} cycles") if has_broken else None

    def _count_at(self, time: int) -> float:
        """A drop is recognised some cycles late, and the machine may have run on."""
        after = next(count for at, count in self._history if at >= time)
        at, before = next((entry for entry in reversed(self._history) if entry[0] < time), (time, after))
        return min(after, before + round((time - at) / SECOND * self._frequency * self.test.time_scale))

    def end(self) -> None:
        state = self.test.state
        low, high = self._total.bounds
        if state["counter_silent"] and state["read_at"]:
            high += self._total.most_in((self.test.ended_ns or 0) - state["read_at"])
        if state["switch_silent"] and self.test.outcome == "failure":
            low = min(low, state.get("intact_cycles", 0.0))
        state["bounds"] = [low, high]
        if self._damage:
            state["damage"]["sums"] = self._damage.sums()

    def progress(self) -> dict[str, Any]:
        (low, high), base = self._total.bounds, self.test.conditions["base"]
        count = f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"
        sums = self._damage.sums() if self._damage else {}
        damage = "".join(f"; damage {value:.3g} ({rule})" for rule, value in list(sums.items())[-1:])
        return {
            "progress": f"{count} of {base:,.0f} cycles".replace(",", " ") + damage,
            "share": low / base,
            "seconds_left": max(base - low, 0) / self._frequency,
            "damage": sums or None,
            "cycles": low,
            "cycles_at_most": high,
            "cycles_captured": self.test.state["captured"],
        }


FATIGUE = RigKind(
    settings=FatigueRig,
    roles={"cycles": Role(shape="count"), "broken": Role(shape="switch", unless=LOAD)},
    conditions=CONDITIONS,
    labels=LABELS,
    monitor=FatigueMonitor,
    after_procedure="interrupted",
    outcomes=("failure", "runout", "interrupted"),
    fit="sn",
    result=fatigue_result,
)
