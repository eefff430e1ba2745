"""A fatigue machine: a cycle counter and a limit switch."""

import math
from typing import Any

from config import InputError
from config.lab import Condition, Role
from daq.journal import RigTest
from daq.rigs.base import Ending, Monitor, Record, Result, RigKind, RigNow
from drivers import Block

_TRIPPED = 0.5
_COUNTER_SIZE = 2**32
_WRAP_MARGIN = 0.01


class FatigueMonitor(Monitor):
    def begin(self, now: RigNow) -> None:
        if now.values["broken"] >= _TRIPPED:
            raise InputError(
                "The limit switch reads as tripped. Mount the specimen and reset the switch. "
                "If its contact opens on failure, give the channel scale = -1.0 and offset = 1.0."
            )
        counter = self.rig.channels["cycles"]
        pulses, limit = (
            self.test.conditions["frequency"] / counter.scale,
            now.pulse_limits.get("cycles", math.inf),
        )
        if pulses > limit:
            raise InputError(
                f"The counter's debounce time lets it count only {limit:g} pulses a second, and this test "
                f"gives {pulses:g}. Set it below {500 / pulses:.2g} ms, then restart rigdaq."
            )
        self.test.state.update(
            cycles=0.0,
            counter=counter.model_dump(),
            reading=now.values["cycles"],
            counter_silent=False,
            count_unsure=False,
            switch_silent=False,
            broken_at=None,
        )

    def resume(self) -> None:
        state = self.test.state
        state["counter_silent"] = True
        state["switch_silent"] |= state["broken_at"] is None
        if (
            "cycles" in self.rig.channels
            and (counter := self.rig.channels["cycles"].model_dump()) != state["counter"]
        ):
            self.notes.append("The cycles channel was changed. Cycles run meanwhile are not counted.")
            state.update(counter=counter, reading=None, count_unsure=True)

    def feed(self, block: Block) -> Ending | None:
        state = self.test.state
        self._watch_switch(block)
        times, readings = block.good("cycles")
        if "cycles" in block.names:
            state["counter_silent"] = not len(times) or bool(times[-1] < block.times[-1])
        for time, reading in zip(times.tolist(), readings.tolist(), strict=True):
            self._count(reading)
            if ending := self._ending(time):
                state["counter_silent"] = False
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

    def _count(self, reading: float) -> None:
        state = self.test.state
        last, state["reading"] = state["reading"], reading
        if last is None:
            return
        step, size = reading - last, _COUNTER_SIZE * state["counter"]["scale"]
        if step < -(1 - _WRAP_MARGIN) * size:
            step += size
        elif step < 0:
            self.notes.append(
                f"The counter fell from {last:.0f} to {reading:.0f}. Cycles may have been missed."
            )
            # A large reading is no restart from zero, and adding it would overrate the life.
            step, state["count_unsure"] = (reading if reading < last / 2 else 0.0), True
        state["cycles"] += step

    def _ending(self, time: int) -> Ending | None:
        """Decided at a counter reading, so that a failure has the count from after its break."""
        state, base = self.test.state, self.test.conditions["base"]
        if state["cycles"] >= base and not state["switch_silent"]:
            state["cycles"] = base
            return Ending("runout", f"reached the base of {base:.0f} cycles")
        if state["broken_at"] is not None and time >= state["broken_at"]:
            return Ending("failure", f"limit switch at {state['cycles']:.0f} cycles")
        return None

    def progress(self) -> dict[str, Any]:
        cycles, base = self.test.state["cycles"], self.test.conditions["base"]
        return {"progress": f"{cycles:,.0f} of {base:,.0f} cycles".replace(",", " "), "cycles": cycles}


def _result(test: RigTest, _record: Record) -> Result:
    state, result = test.state, Result()
    if state["cycles"] > 0:
        result.rows.append(
            {
                "stress": test.conditions["stress"],
                "cycles": state["cycles"],
                "runout": "0" if test.outcome == "failure" else "1",
                "outcome": test.outcome,
                "stress_is": "amplitude",
                "ratio": test.conditions["ratio"],
            }
        )
    if state["count_unsure"] or state["counter_silent"]:
        result.warnings.append(("count_unsure", {}))
    if state["switch_silent"] and test.outcome == "failure":
        result.warnings.append(("failure_unwatched", {}))
    return result


FATIGUE = RigKind(
    roles={"cycles": Role(shape="count"), "broken": Role(shape="switch")},
    conditions={
        "stress": Condition("stress amplitude", "MPa"),
        "frequency": Condition("the machine's frequency", "Hz"),
        "ratio": Condition("stress ratio R", default=-1.0, above=-math.inf, same_in_campaign=True),
        "base": Condition("cycles that make a run-out", default=1e7),
    },
    monitor=FatigueMonitor,
    outcomes=("failure", "runout", "interrupted"),
    fit="sn",
    result=_result,
)
