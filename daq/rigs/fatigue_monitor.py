"""Following a fatigue test. It ends only when counter, time, load and switch agree on how."""

import numpy as np

from analysis.damage.miner import MinerCurve
from config import InputError
from config.i18n import Message, joined, say
from config.lab.schema import Rig
from daq.cycles.capture import longest_gap_ns
from daq.cycles.count import Count
from daq.cycles.drop import DropWatch
from daq.cycles.filer import CapturePlan
from daq.cycles.state import FailureSign, Upset
from daq.cycles.switch import SwitchWatch
from daq.journal import Outcome, RigTest
from daq.journal.alarms import BREAK_SEEN
from daq.journal.doubts import add_doubt, drop_doubt
from daq.journal.streams import LOAD
from daq.rigs import fatigue_start, specimen
from daq.rigs.base import TRIPPED, Ending, Monitor, RigNow
from daq.rigs.fatigue_life import Life, life_at_failure
from daq.rigs.fatigue_settings import FatigueRig
from daq.rigs.fatigue_state import FatigueState
from daq.rigs.live_damage import LiveDamage
from daq.status import Progress
from drivers import Block
from drivers.core.clock import SECOND

# Of the load's stated range: a smaller swing is no cycle.
_LEAST_SWING = 0.05
# Past its base, a test waits so long for proof that the specimen is whole before it says so.
_UNPROVEN_S = 10.0
# When a test is ended by hand, the last readings may still be on their way.
_LAG_NS = SECOND
_FAILURE_REASONS = {
    FailureSign.SWITCH: "ending.switch",
    FailureSign.LOAD_DROP: "ending.load_drop",
    FailureSign.STIFFNESS_DROP: "ending.stiffness_drop",
}
# The doubts that only say how a test ended, and so are dropped when it is reopened.
_OF_THE_ENDING = (
    "failure_unwatched",
    "runout_unwatched",
    "broke_standing",
    "failure_or_stop",
    "counter_silent",
    "seemed_broken",
)


class FatigueMonitor(Monitor):
    """Ends the test at a confirmed failure, or at the base once the specimen is known to be whole there."""

    rig: FatigueRig
    state: FatigueState

    def __init__(self, test: RigTest, rig: Rig) -> None:
        super().__init__(test, rig)
        self._frequency = test.conditions["frequency"]
        self._is_variable = "curve" in test.labels
        self._damage: LiveDamage | None = None
        self._load_block: Block | None = None
        self._life: Life | None = None
        # When the load came to rest, while the drop watch is not armed.
        self._resting_since: int | None = None
        self._alarmed: set[str] = set()

    def begin(self, now: RigNow) -> None:
        specimen.complete(self.rig.loading, self.test.conditions)
        specimen.refuse_beyond(self.test.conditions, *self.rig.most_kn_and_hz)
        fatigue_start.refuse_unless_watched(self.rig, self.test, now)
        self.test.state.update(fatigue_start.first_state(self.rig, self.test, now))
        self._call_witnesses()
        if self._is_variable:
            self._begin_damage(now)
        head_start = now.head_start
        if head_start and not head_start.is_whole and now.count_from != "now":
            self.doubt(say("doubt.began_unseen"))
        if head_start and now.count_from is None:
            self.state["head_start"] = head_start.cycles
            if head_start.cycles > self._count.resolution:
                self.doubt(say("doubt.ran_before_start", cycles=head_start.cycles))

    def _begin_damage(self, now: RigNow) -> None:
        if self._drop or LOAD not in now.stream_rates or not self._stress_per_load():
            raise InputError(say("fatigue.damage_needs_load"))
        name = self.test.labels["curve"]
        curve = MinerCurve.from_fit(now.saved_fit("sn", name), name)
        self.state["damage"] = LiveDamage.new_state(curve, self.test.conditions.get("psi", 0.0))
        self._damage = LiveDamage(self.state["damage"], self._stress_per_load())

    def _call_witnesses(self) -> None:
        state, test = self.state, self.test
        # A test that began under an earlier journal format lacks these.
        state.setdefault("resolution_ns", 2 * SECOND)
        state.setdefault("has_counter", True)
        state.setdefault("load_is_polled", False)
        state.setdefault("intact_cycles", 0.0)
        state.setdefault("intact_at", state.get("read_at") or test.started_ns)
        state.setdefault("intact_count_at", state["intact_at"])
        state.setdefault("tripped_at", None)
        state.setdefault("blip_at", None)
        self._count = Count(
            state,
            self._frequency,
            test.time_scale,
            state["resolution_ns"],
            state["has_counter"],
            # A simulation's counter runs faster than its waveform, and capture passes over small cycles.
            is_comparable=test.time_scale == 1 and not self._is_variable,
            doubt=self.doubt,
        )
        has_switch = "broken" in test.settings["channels"] and "broken" in self.rig.channels
        self._switch = SwitchWatch(state, test.time_scale) if has_switch else None
        drops = test.conditions.get("load_drop"), test.conditions.get("stiffness_drop")
        self._drop = DropWatch(state, *drops) if any(drops) else None
        if self._drop:
            self._drop.intact_at = state["intact_count_at"]

    def _stress_per_load(self) -> float:
        unit = self.rig.channels[LOAD].unit if LOAD in self.rig.channels else ""
        return specimen.stress_per_load(self.rig.loading, self.test.conditions, unit) or 0.0

    def resume(self) -> None:
        state, counter = self.state, fatigue_start.counter_channel(self.rig)
        if "cycles" in self.rig.channels and counter != state["counter"]:
            state["counter"], state["upset"] = counter, Upset.REPLACED
        self._call_witnesses()
        if "damage" in state:
            state["damage"]["has_gaps"] = True
            self._damage = LiveDamage(state["damage"], self._stress_per_load())

    def reopen(self, now: RigNow) -> None:
        state = self.state
        if "count_at_end" not in state:
            raise InputError(say("reopen.too_old"))
        if state["cycles"] >= self.test.conditions["base"] and self.test.outcome == Outcome.RUNOUT:
            raise InputError(say("reopen.at_base"))
        fatigue_start.refuse_tripped_switch(now)
        state["cycles"] = state.pop("count_at_end")
        for key in ("bounds", "failure_sign", "came_to_rest"):
            self.test.state.pop(key, None)
        state.update({"broken_at": None, "tripped_at": None, "blip_at": None})
        state.update({"counter_silent": False, "switch_silent": False})
        for code in (*_OF_THE_ENDING, "switch_blipped"):
            drop_doubt(self.test.state, f"doubt.{code}")

    def capture_plan(self, rate_hz: float) -> CapturePlan | None:
        rig, conditions = self.rig, self.test.conditions
        if not fatigue_start.can_capture(rig, self._frequency, rate_hz):
            if rig.loading != "rotating-bending":
                self.notes.append(say("fatigue.stream_too_slow", rate_hz=rate_hz))
            return None
        factor = self._stress_per_load()
        usual_swing = _LEAST_SWING * 2 * conditions["stress"] / factor if factor else 0.0
        self.state["least_swing"] = rig.least_swing or usual_swing
        self._count.longest_load_gap_ns = longest_gap_ns(self._frequency, rate_hz)
        return CapturePlan(
            rate_hz=rate_hz,
            frequency=self._frequency,
            least_swing=self.state["least_swing"],
            keep_all=rig.keep_all_waveforms or self._is_variable or self.state["load_is_polled"],
            last_s=rig.keep_last_s,
            drift=rig.keep_drift,
            number=self._count.load.number,
        )

    def feed(self, block: Block) -> Ending | None:
        if LOAD in block.names:
            self._load_block = block.select([LOAD])
            if self._damage:
                self._damage.feed(block, LOAD)
        if "cycles" in block.names and self._count.has_counter:
            self._count.feed_counter(block)
            if self._count.glitches:
                self._alarm_once(say("fatigue.glitch"))
        if self._switch and "broken" in block.names:
            self._watch_switch(self._switch, block)
        return self._verdict()

    def _alarm_once(self, alarm: Message) -> None:
        if alarm.key not in self._alarmed:
            self._alarmed.add(alarm.key)
            self.alarms.append(alarm)

    def _watch_switch(self, switch: SwitchWatch, block: Block) -> None:
        times, values = block.good("broken")
        blips = switch.blips
        switch.feed(times, values >= TRIPPED)
        if switch.blips > blips:
            doubt = say("doubt.switch_blipped", cycles=self._count.before(self.state["blip_at"] or 0).cycles)
            add_doubt(self.test.state, doubt)
            self.alarms.append(joined([doubt, say("fatigue.blip_stopped") if self.rig.stop_relay else ""]))

    def feed_cycles(self, cycles: list[Block], is_cycling: bool, is_stopped: bool) -> Ending | None:
        if self._load_block is None:
            return None
        had_gap = self._count.feed_load(self._load_block)
        if self._drop and self.state["broken_at"] is None:
            if is_stopped or had_gap:  # Of course the load falls when we stop the machine.
                self._drop.disarm(is_stopped)
                self._resting_since = None
            if not is_stopped:
                self._watch_drop(self._drop, cycles, is_cycling, self._load_block)
        return self._verdict()

    def _watch_drop(self, drop: DropWatch, cycles: list[Block], is_cycling: bool, load: Block) -> None:
        failure = next(filter(None, map(drop.feed, cycles)), None)
        if drop.has_returned_to_block:
            self.doubt(say("doubt.back_to_block"))
        if np.isnan(load.values).any():  # Nobody saw what the load did.
            drop.disarm()
            self._resting_since = None
        elif is_cycling or cycles:
            self._resting_since = None
        elif not failure:
            failure = drop.at_rest(float(np.ptp(load.values)) / 2) or self._counts_without_load(drop, load)
            self.state["came_to_rest"] = failure is not None
        if failure:
            self.state["broken_at"], self.state["failure_sign"] = failure
            self.stop_reason = say(BREAK_SEEN)

    def _counts_without_load(self, drop: DropWatch, load: Block) -> tuple[int, FailureSign] | None:
        """A load that was gone when it could be read again has failed, if the machine runs on without it."""
        if drop.is_armed or not self.state["load_level"]:
            return None
        since = self._resting_since = self._resting_since or int(load.times[0])
        first = self._count.after(since)
        # Capture needs some cycles before it shows the first.
        most = drop.grace_ns / SECOND * self._count.total.speed + 10
        return (
            (since, FailureSign.LOAD_DROP)
            if first and self._count.latest.cycles - first.cycles > most
            else None
        )

    def _watched_until(self) -> int:
        """The time up to which every witness of a failure has seen the specimen whole."""
        times = []
        if "broken" in self.test.settings["channels"]:
            times.append(self.state["intact_at"])
        if self._drop:
            times.append(self._drop.intact_at)
        return min(times)

    def _verdict(self) -> Ending | None:
        state, count = self.state, self._count
        intact = count.before(self._watched_until())
        if state["intact_count_at"] <= intact.time <= self._watched_until():
            state["intact_cycles"], state["intact_count_at"] = intact.cycles, intact.time
        base = self.test.conditions["base"]
        if self._was_whole_at_base():
            return Ending(Outcome.RUNOUT, say("ending.base", base=base))
        if self._switch and self._switch.is_confirmed and state["broken_at"] is None:
            state["broken_at"], state["failure_sign"] = state["tripped_at"], FailureSign.SWITCH
            self.stop_reason = say(BREAK_SEEN)
        if state["broken_at"] is not None:
            return self._failure(state["broken_at"])
        if count.cycles >= base + _UNPROVEN_S * count.total.speed:
            if self._is_beyond_proof():
                return Ending(Outcome.RUNOUT, say("ending.base", base=base))
            self._alarm_once(say("fatigue.base_unproven"))
        return None

    def _was_whole_at_base(self) -> bool:
        """By the counter's count or by the load's, whichever is the greater."""
        intact = self.state["intact_cycles"]
        return max(intact, self._count.best(intact)) >= self.test.conditions["base"]

    def _is_beyond_proof(self) -> bool:
        """Whether a witness of failure is gone from the lab file, and so will never speak again."""
        has_lost_switch = "broken" in self.test.settings["channels"] and self._switch is None
        return has_lost_switch or (self._drop is not None and not self._count.longest_load_gap_ns)

    def _failure(self, broken_at: int) -> Ending | None:
        """It waits for the counts from after the break, which also tell whether the machine ran on."""
        state, count = self.state, self._count
        first = count.after(broken_at)
        is_sure = (
            broken_at - self._watched_until() <= state["resolution_ns"]
            and first is not None
            and (first.time - count.before(broken_at).time <= state["resolution_ns"])
        )
        needed_ns = 0 if is_sure else SECOND / self.test.time_scale
        if first is None or count.latest.time - first.time < needed_ns:
            return None
        self._life = life_at_failure(state, count, self._watched_until(), self._switch is not None)
        count.pace.finish()
        if count.pace.forgive(broken_at, count.latest.cycles - self._life.greatest):
            drop_doubt(self.test.state, "doubt.count_differs")
            drop_doubt(self.test.state, "doubt.load_vanished")
        sign, base = state.get("failure_sign", FailureSign.SWITCH), self.test.conditions["base"]
        # A drop's count is that of the last whole cycle, which may have been the base's.
        if sign != FailureSign.SWITCH and count.best(self._life.least) >= base and not state["switch_silent"]:
            self._life.doubts = []
            return Ending(Outcome.RUNOUT, say("ending.base", base=base))
        return Ending(Outcome.FAILURE, say(_FAILURE_REASONS[sign], cycles=count.best(self._life.cycles)))

    def end(self) -> None:
        state, count = self.state, self._count
        count.finish()
        life = self._life or self._life_so_far()
        self._weigh_blips()
        for doubt in life.doubts:
            self.doubt(doubt)
        low, high = count.bounds(life.least)[0], count.bounds(life.greatest)[1] + state.get("head_start", 0.0)
        cycles = count.best(life.cycles)
        if (
            self.test.outcome == Outcome.RUNOUT
            and max(life.greatest, count.best(life.greatest)) >= self.test.conditions["base"]
        ):
            # What ran after the base adds nothing, and takes nothing away.
            base = self.test.conditions["base"]
            overrun = max(cycles - base, 0)
            cycles, low, high = cycles - overrun, min(low, base), max(high - overrun, cycles - overrun)
        state["count_at_end"], state["cycles"] = state["cycles"], cycles
        state["bounds"] = [float(min(low, cycles)), float(max(high, cycles))]
        if self._damage:
            state["damage"]["sums"] = self._damage.sums()

    def _life_so_far(self) -> Life:
        """For a run-out, or a test that a person has ended."""
        state, count = self.state, self._count
        latest, ended_ns = count.latest, self.test.ended_ns or 0
        life = Life(latest.cycles, latest.cycles, latest.cycles)
        is_failure = self.test.outcome == Outcome.FAILURE
        broken_at = state["broken_at"] or state["tripped_at"]
        if is_failure and broken_at and count.after(broken_at):
            state["broken_at"] = broken_at
            return life_at_failure(state, count, self._watched_until(), self._switch is not None)
        count.pace.finish()
        if self._was_whole_at_base() and not is_failure:
            return Life(state["intact_cycles"], state["intact_cycles"], state["intact_cycles"])
        silent_ns = (broken_at or ended_ns) - latest.time
        if silent_ns > state["resolution_ns"] + _LAG_NS:
            state["counter_silent"] = count.has_counter
            life.greatest += count.total.most_in(silent_ns)
            life.doubts.append(
                say(
                    "doubt.counter_silent" if count.has_counter else "doubt.load_unread",
                    cycles=life.greatest - life.cycles,
                )
            )
        intact = count.before(self._watched_until())
        whole = intact.cycles if intact.time <= self._watched_until() else state["intact_cycles"]
        if life.cycles - whole > 2 * count.resolution:
            life.least = whole
            if is_failure:
                state["switch_silent"] = True
                life.doubts.append(say("doubt.failure_unwatched", least=whole, greatest=life.greatest))
            else:
                life.cycles = whole
                life.doubts.append(say("doubt.runout_unwatched", cycles=whole))
        elif broken_at and not is_failure:
            life.doubts.append(say("doubt.seemed_broken"))
        return life

    def _weigh_blips(self) -> None:
        """A blip was no break if the switch tripped for good later, or if the load cycled on."""
        state = self.state
        if not state["blip_at"]:
            return
        has_tripped = self._switch is not None and self._switch.is_confirmed
        since_blip = state["captured"] - self._count.load.captured_at(state["blip_at"])
        if has_tripped or (since_blip > 2 * self._count.resolution and not state["differs"]):
            drop_doubt(self.test.state, "doubt.switch_blipped")

    def progress(self) -> Progress:
        cycles = self._count.cycles
        low, high = self._count.bounds(cycles)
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
            "share": cycles / base,
            "seconds_left": max(base - cycles, 0) / self._frequency,
            "damage": sums or None,
            "cycles": cycles,
            "cycles_at_least": low,
            "cycles_at_most": high,
            "cycles_captured": self.state["captured"],
        }
