"""What a fatigue test needs before it can start, and its first state."""

import math

from config import InputError
from config.i18n import say
from daq.cycles.state import CounterChannel
from daq.journal import RigTest
from daq.journal.streams import DISPLACEMENT, LOAD
from daq.rigs.base import TRIPPED, RigNow
from daq.rigs.fatigue_settings import FatigueRig
from drivers.core.clock import SECOND
from drivers.core.driver import Counter, longest_debounce_ms

FEWEST_SAMPLES_A_CYCLE = 5
_LEAST_RESOLUTION_S = 1.0
_NO_COUNTER: CounterChannel = {"source": "", "unit": "", "scale": 1.0, "offset": 0.0}


def can_capture(rig: FatigueRig, frequency: float, rate_hz: float) -> bool:
    """Whether a load that is read at this rate shows each cycle."""
    return rig.loading != "rotating-bending" and rate_hz >= FEWEST_SAMPLES_A_CYCLE * frequency


def counter_channel(rig: FatigueRig) -> CounterChannel:
    if "cycles" not in rig.channels:
        return _NO_COUNTER
    channel = rig.channels["cycles"]
    return {"source": channel.source, "unit": channel.unit, "scale": channel.scale, "offset": channel.offset}


def refuse_tripped_switch(now: RigNow) -> None:
    if now.values.get("broken", 0) >= TRIPPED:
        raise InputError(say("fatigue.switch_tripped"))


def refuse_unless_watched(rig: FatigueRig, test: RigTest, now: RigNow) -> None:
    """Raises InputError unless the rig can count this test's cycles and tell its failure."""
    channels, conditions = rig.channels, test.conditions
    frequency = conditions["frequency"]
    has_drop = "load_drop" in conditions or "stiffness_drop" in conditions
    shows_cycles = can_capture(rig, frequency, {**now.stream_rates, **now.rates}.get(LOAD, 0))
    if "broken" not in channels and not has_drop:
        raise InputError(say("fatigue.failure_unwatched"))
    if has_drop and not shows_cycles:
        raise InputError(say("fatigue.drop_needs_stream", samples=FEWEST_SAMPLES_A_CYCLE))
    if "stiffness_drop" in conditions and (
        DISPLACEMENT not in channels or channels[DISPLACEMENT].instrument != channels[LOAD].instrument
    ):
        raise InputError(say("fatigue.stiffness_needs_travel"))
    refuse_tripped_switch(now)
    if "cycles" not in channels:
        if not shows_cycles or test.time_scale != 1:
            raise InputError(say("fatigue.nothing_counts", samples=FEWEST_SAMPLES_A_CYCLE))
        if LOAD not in now.values:
            raise InputError(say("channel.no_good_reading", channel=LOAD))
        return
    pulses, limit = frequency / channels["cycles"].scale, now.pulse_limits.get("cycles", math.inf)
    if pulses > limit:
        debounce = longest_debounce_ms(pulses)
        raise InputError(say("fatigue.counter_too_slow", limit=limit, pulses=pulses, debounce=debounce))


def first_state(rig: FatigueRig, test: RigTest, now: RigNow) -> dict[str, object]:
    """The keys of a FatigueState that the monitor's parts do not add themselves."""
    counter = now.counters.get("cycles", Counter())
    polls_s = [1 / now.rates[name] for name in ("cycles", "broken") if name in now.rates]
    resolution_s = max(_LEAST_RESOLUTION_S, 2.5 * max(polls_s, default=0.0))
    state: dict[str, object] = {
        "cycles": 0.0,
        "counter": counter_channel(rig),
        "has_counter": "cycles" in rig.channels,
        "wraps_at": counter.wraps_at,
        "keeps_counts": counter.keeps_counts,
        "reading": now.values.get("cycles", 0.0),
        "read_at": test.started_ns,
        "resolution_ns": round(resolution_s * SECOND),
        "load_is_polled": LOAD in now.rates and LOAD not in now.stream_rates,
        "counter_silent": False,
        "count_unsure": False,
        "switch_silent": False,
        "broken_at": None,
    }
    if now.head_start and now.count_from == "machine":
        if now.head_start.reading is None:
            state["captured"] = state["numbered"] = round(now.head_start.cycles)
        else:  # The first reading is then checked like any after a gap.
            state |= {"reading": now.head_start.reading, "read_at": now.head_start.since_ns}
    return state
