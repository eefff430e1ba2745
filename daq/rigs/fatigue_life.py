"""A fatigue specimen's life and its bounds, once the witnesses have said how its test ended."""

from dataclasses import dataclass, field

from config.i18n import Message, say
from daq.cycles.count import Count, CountAt
from daq.cycles.state import FailureSign
from daq.rigs.fatigue_state import FatigueState
from drivers.core.clock import SECOND

# A specimen does not break in a machine that has stood so long.
_STANDING_S = 10.0
# A trip so soon after a blip may be the same break.
_BOUNCE_S = 10.0


@dataclass
class Life:
    """In the counter's cycles."""

    cycles: float
    least: float
    greatest: float
    doubts: list[Message] = field(default_factory=list)


def life_at_failure(state: FatigueState, count: Count, watched_until: int, has_switch: bool) -> Life:
    """The count has a reading from after `broken_at`. Failure was watched for up to `watched_until`."""
    broken_at, sign = state["broken_at"] or 0, state.get("failure_sign", FailureSign.SWITCH)
    before, after = count.before(broken_at), count.after(broken_at) or count.latest
    reach = before.cycles + count.total.most_in(broken_at - before.time) + count.total.quantum
    cycles = after.cycles
    if not count.has_counter:
        cycles = count.load.captured_at(broken_at)
    elif sign != FailureSign.SWITCH and after.time > broken_at:
        # A drop's time is exact, and the machine may have run on until the next reading.
        cycles = min(cycles, before.cycles + round((broken_at - before.time) / SECOND * _pace(state, count)))
    life = Life(cycles, cycles, cycles)
    was_unwatched = broken_at - watched_until > state["resolution_ns"] + 2 * SECOND / count.total.speed
    if was_unwatched and cycles - state["intact_cycles"] > count.resolution:
        _widen_to_last_intact(life, state, count, after)
    elif after.time - before.time > state["resolution_ns"] and cycles - before.cycles > count.resolution:
        # The counter was silent at the break. Its count holds only if the machine stopped there.
        has_stopped = sign == FailureSign.SWITCH and cycles <= reach and not _runs_on(count, after)
        if not has_stopped:
            life = Life(before.cycles, before.cycles, min(after.cycles, reach), [say("doubt.counter_silent")])
    life.doubts += _odd_signs(state, count, life, has_switch)
    return life


def _pace(state: FatigueState, count: Count) -> float:
    return state["usual_pace"] or count.total.speed


def _runs_on(count: Count, since: CountAt) -> bool:
    return count.latest.cycles - since.cycles > max(count.total.quantum, 0.3 * count.total.speed)


def _widen_to_last_intact(life: Life, state: FatigueState, count: Count, after: CountAt) -> None:
    state["switch_silent"] = True
    life.least = state["intact_cycles"]
    life.doubts.append(say("doubt.failure_unwatched", least=life.least, greatest=life.greatest))
    # A machine that stands has most likely stopped at the break. One that runs on tells nothing of it.
    if _runs_on(count, after) or not count.has_counter:
        life.cycles = life.least


def _odd_signs(state: FatigueState, count: Count, life: Life, has_switch: bool) -> list[Message]:
    """Where the other witnesses do not bear the failure out."""
    broken_at, sign = state["broken_at"] or 0, state.get("failure_sign", FailureSign.SWITCH)
    doubts = []
    if sign == FailureSign.SWITCH:
        still_ns = max(_STANDING_S, 4 * max(count.total.quantum, 1) / count.total.speed) * SECOND
        was_watched = broken_at - count.before(broken_at - 1).time <= state["resolution_ns"]
        earlier = count.before(round(broken_at - still_ns))
        if broken_at - earlier.time >= still_ns and earlier.cycles == life.greatest and was_watched:
            doubts.append(say("doubt.broke_standing"))
        if state["blip_at"] and broken_at - state["blip_at"] < _BOUNCE_S * SECOND:
            least = count.before(state["blip_at"]).cycles
            if life.cycles - least > count.resolution:
                life.least = life.cycles = min(life.least, least)
                doubts.append(say("doubt.switch_blipped", cycles=least))
    could_be_a_stop = sign == FailureSign.LOAD_DROP and has_switch and state.get("came_to_rest")
    if could_be_a_stop and not _runs_on(count, count.after(broken_at) or count.latest):
        doubts.append(say("doubt.failure_or_stop"))
    return doubts
