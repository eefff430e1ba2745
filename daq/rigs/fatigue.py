"""A fatigue machine: a cycle counter, a limit switch, and perhaps a streamed load."""

import math
from collections import deque
from collections.abc import Mapping
from typing import cast

import numpy as np

from analysis.damage.miner import MinerCurve, mean_over_amplitude
from config import InputError
from config.i18n import say
from config.lab.kinds import Role
from config.lab.schema import Rig
from config.physics.units import parse_quantity
from daq.cycles.crosscheck import CrossCheck
from daq.cycles.drop import DropWatch
from daq.cycles.filer import CapturePlan
from daq.cycles.state import CounterChannel, FailureSign, Upset
from daq.cycles.total import CycleTotal
from daq.journal import Outcome, RigTest
from daq.journal.streams import DISPLACEMENT, LOAD
from daq.rigs import specimen
from daq.rigs.base import Counted, Ending, Loads, Monitor, RigKind, RigNow
from daq.rigs.fatigue_result import fatigue_result
from daq.rigs.fatigue_settings import CONDITIONS, LABELS, FatigueRig
from daq.rigs.fatigue_state import FatigueState
from daq.rigs.live_damage import LiveDamage
from daq.status import Progress
from drivers import Block, Quality
from drivers.core.clock import SECOND
from drivers.core.driver import Counter, longest_debounce_ms

_TRIPPED = 0.5
_FEWEST_SAMPLES_A_CYCLE = 5
# Of the load's stated range: a smaller swing is no cycle.
_LEAST_SWING = 0.05
_UPSETS = {Quality.RESTARTED: Upset.RESTARTED, Quality.REPLACED: Upset.REPLACED}
_FAILURE_REASONS = {
    FailureSign.SWITCH: "ending.switch",
    FailureSign.LOAD_DROP: "ending.load_drop",
    FailureSign.STIFFNESS_DROP: "ending.stiffness_drop",
}


class FatigueMonitor(Monitor):
    """Ends the test at a failure, or when the count reaches the base."""

    rig: FatigueRig
    state: FatigueState

    def __init__(self, test: RigTest, rig: Rig) -> None:
        super().__init__(test, rig)
        self._frequency = frequency = test.conditions["frequency"]
        self._total = CycleTotal(self.state, frequency * test.time_scale)
        self._is_variable = "curve" in test.labels
        # A simulation's counter runs faster than its waveform, and capture passes over small cycles.
        self._check = CrossCheck(
            self.state, self._total, frequency, test.time_scale == 1 and not self._is_variable
        )
        self._damage: LiveDamage | None = None
        self._check.notes = self.alarms
        drops = test.conditions.get("load_drop"), test.conditions.get("stiffness_drop")
        self._drop = DropWatch(self.state, *drops) if any(drops) else None
        self._history: deque[tuple[int, float]] = deque(maxlen=10_000)
        self._load_block: Block | None = None

    def begin(self, now: RigNow) -> None:
        conditions = self.test.conditions
        specimen.complete(self.rig.loading, conditions)
        specimen.refuse_beyond(conditions, *self.rig.most_kn_and_hz)
        self._refuse_unwatched_failure(now)
        if now.values.get("broken", 0) >= _TRIPPED:
            raise InputError(say("fatigue.switch_tripped"))
        pulses = self._frequency / self.rig.channels["cycles"].scale
        limit = now.pulse_limits.get("cycles", math.inf)
        if pulses > limit:
            raise InputError(
                say(
                    "fatigue.counter_too_slow",
                    limit=limit,
                    pulses=pulses,
                    debounce=longest_debounce_ms(pulses),
                )
            )
        counter = now.counters.get("cycles", Counter())
        self.state.update(
            {
                "cycles": 0.0,
                "counter": self._counter_channel(),
                "wraps_at": counter.wraps_at,
                "keeps_counts": counter.keeps_counts,
                "reading": now.values["cycles"],
                "read_at": self.test.started_ns,
                "counter_silent": False,
                "count_unsure": False,
                "switch_silent": False,
                "broken_at": None,
            }
        )
        if self._is_variable:
            self._begin_damage(now)

    def _begin_damage(self, now: RigNow) -> None:
        if self._drop or LOAD not in now.stream_rates or not self._stress_per_load():
            raise InputError(say("fatigue.damage_needs_load"))
        name = self.test.labels["curve"]
        curve = MinerCurve.from_fit(now.saved_fit("sn", name), name)
        self.state["damage"] = LiveDamage.new_state(curve, self.test.conditions.get("psi", 0.0))
        self._damage = LiveDamage(self.state["damage"], self._stress_per_load())

    def _stress_per_load(self) -> float:
        unit = self.rig.channels[LOAD].unit if LOAD in self.rig.channels else ""
        return specimen.stress_per_load(self.rig.loading, self.test.conditions, unit) or 0.0

    def _refuse_unwatched_failure(self, now: RigNow) -> None:
        channels, conditions = self.rig.channels, self.test.conditions
        if "broken" not in channels and not self._drop:
            raise InputError(say("fatigue.failure_unwatched"))
        if self._drop and not self._can_capture(now.stream_rates.get(LOAD, 0)):
            raise InputError(say("fatigue.drop_needs_stream", samples=_FEWEST_SAMPLES_A_CYCLE))
        if "stiffness_drop" in conditions and (
            DISPLACEMENT not in channels or channels[DISPLACEMENT].instrument != channels[LOAD].instrument
        ):
            raise InputError(say("fatigue.stiffness_needs_travel"))

    def _can_capture(self, rate_hz: float) -> bool:
        return self.rig.loading != "rotating-bending" and rate_hz >= _FEWEST_SAMPLES_A_CYCLE * self._frequency

    def _counter_channel(self) -> CounterChannel:
        channel = self.rig.channels["cycles"]
        return {
            "source": channel.source,
            "unit": channel.unit,
            "scale": channel.scale,
            "offset": channel.offset,
        }

    def resume(self) -> None:
        state = self.state
        state["counter_silent"] = True
        if "damage" in state:
            state["damage"]["has_gaps"] = True
            self._damage = LiveDamage(state["damage"], self._stress_per_load())
        state["switch_silent"] |= state["broken_at"] is None and "broken" in self.rig.channels
        if "cycles" in self.rig.channels and self._counter_channel() != state["counter"]:
            state["counter"] = self._counter_channel()
            state["upset"] = Upset.REPLACED

    def capture_plan(self, rate_hz: float) -> CapturePlan | None:
        if not self._can_capture(rate_hz):
            if self.rig.loading != "rotating-bending":
                self.notes.append(say("fatigue.stream_too_slow", rate_hz=rate_hz))
            return None
        rig, conditions = self.rig, self.test.conditions
        factor = self._stress_per_load()
        usual_swing = _LEAST_SWING * 2 * conditions["stress"] / factor if factor else 0.0
        return CapturePlan(
            rate_hz=rate_hz,
            frequency=self._frequency,
            least_swing=rig.least_swing or usual_swing,
            keep_all=rig.keep_all_waveforms or self._is_variable,
            last_s=rig.keep_last_s,
            drift=rig.keep_drift,
            number=self._check.number,
        )

    def feed_cycles(self, cycles: list[Block], is_cycling: bool, is_stopped: bool) -> None:
        if not self._drop or self.state["broken_at"] is not None:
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
            self.state["broken_at"], self.state["failure_sign"] = failure

    def feed(self, block: Block) -> Ending | None:
        state = self.state
        self._watch_switch(block)
        if LOAD in block.names:
            self._load_block = block
            if self._damage:
                self._damage.feed(block, LOAD)
        if "cycles" not in block.names:
            return None
        column = block.names.index("cycles")
        readings, qualities = block.values[:, column].tolist(), block.quality[:, column].tolist()
        for time, reading, quality in zip(block.times.tolist(), readings, qualities, strict=True):
            state["counter_silent"] = quality != Quality.GOOD
            if quality in _UPSETS and state["upset"] != Upset.REPLACED:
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
        state = self.state
        if "broken" not in block.names or state["broken_at"] is not None:
            return
        times, switch = block.good("broken")
        tripped, intact = times[switch >= _TRIPPED], times[switch < _TRIPPED]
        if len(tripped):
            state["broken_at"] = int(tripped[0])
        if len(intact):
            state["switch_silent"] = False
        # Readings between the last intact one and the break, or the block's end, were bad.
        unread = (block.times > intact.max(initial=0)) & (block.times < (state["broken_at"] or math.inf))
        state["switch_silent"] |= bool(unread.any())

    def _ending(self, time: int) -> Ending | None:
        """Decided at a counter reading, so that a failure has the count from after its break."""
        state, base = self.state, self.test.conditions["base"]
        broken_at, sign = state["broken_at"], state.get("failure_sign", FailureSign.SWITCH)
        has_broken = broken_at is not None and time >= broken_at
        if broken_at is not None and has_broken and sign != FailureSign.SWITCH:
            state["cycles"] = self._count_at(broken_at)
        if not state["switch_silent"]:
            state["intact_cycles"] = state["cycles"]
            if state["cycles"] >= base:
                state["cycles"] = base
                return Ending(Outcome.RUNOUT, say("ending.base", base=base))
        if has_broken:
            return Ending(Outcome.FAILURE, say(_FAILURE_REASONS[sign], cycles=state["cycles"]))
        return None

    def _count_at(self, time: int) -> float:
        """A drop is recognised some cycles late, and the machine may have run on."""
        after = next(count for at, count in self._history if at >= time)
        at, before = next((entry for entry in reversed(self._history) if entry[0] < time), (time, after))
        return min(after, before + round((time - at) / SECOND * self._frequency * self.test.time_scale))

    def end(self) -> None:
        state = self.state
        low, high = self._total.bounds
        if state["counter_silent"] and state["read_at"]:
            high += self._total.most_in((self.test.ended_ns or 0) - state["read_at"])
        if state["switch_silent"] and self.test.outcome == Outcome.FAILURE:
            low = min(low, state.get("intact_cycles", 0.0))
        state["bounds"] = [low, high]
        if self._damage:
            state["damage"]["sums"] = self._damage.sums()

    def progress(self) -> Progress:
        low, high = self._total.bounds
        base = self.test.conditions["base"]
        phrase = say("progress.cycles", count=low, base=base)
        if low != high:
            phrase = say("progress.cycles_between", low=low, high=high, base=base)
        sums = self._damage.sums() if self._damage else {}
        if sums:
            rule = list(sums)[-1]
            phrase = say("progress.damage", count=phrase, damage=sums[rule], rule=rule)
        return {
            "progress": phrase,
            "share": low / base,
            "seconds_left": max(base - low, 0) / self._frequency,
            "damage": sums or None,
            "cycles": low,
            "cycles_at_most": high,
            "cycles_captured": self.state["captured"],
        }


def _load_to_set(rig: FatigueRig, conditions: Mapping[str, float]) -> Loads:
    """The amplitude of the load or the moment, and its mean unless the cycle is fully reversed."""
    completed = dict(conditions)
    specimen.complete(rig.loading, completed)
    amplitudes: Loads = {
        name: (completed[name], CONDITIONS[name].unit) for name in ("load", "moment") if name in completed
    }
    if completed["ratio"] == -1:
        return amplitudes
    share = mean_over_amplitude(completed["ratio"])
    return amplitudes | {f"mean_{name}": (value * share, unit) for name, (value, unit) in amplitudes.items()}


def _counted(test: RigTest) -> Counted:
    if test.outcome == Outcome.IMPORTED:
        return Counted(test.state["rows"][0].get("cycles"))
    state = cast(FatigueState, test.state)
    return Counted(state["cycles"], per_cycle=bool(state.get("captured")))


def _usual_pulses(rig: FatigueRig) -> dict[str, float]:
    if "cycles" not in rig.channels or not rig.defaults.get("frequency"):
        return {}
    return {"cycles": parse_quantity(str(rig.defaults["frequency"]), "Hz") / rig.channels["cycles"].scale}


FATIGUE = RigKind(
    settings=FatigueRig,
    roles={"cycles": Role(shape="count"), "broken": Role(shape="switch", unless=LOAD)},
    conditions=CONDITIONS,
    labels=LABELS,
    monitor=FatigueMonitor,
    after_procedure=Outcome.INTERRUPTED,
    outcomes=(Outcome.FAILURE, Outcome.RUNOUT, Outcome.INTERRUPTED),
    fit="sn",
    result=fatigue_result,
    load_to_set=_load_to_set,
    counted=_counted,
    usual_pulses=_usual_pulses,
    advised="stress",
    field_keys={"stress": "field.amplitude"},
)
