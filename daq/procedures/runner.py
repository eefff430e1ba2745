"""One procedure under way. Its place is kept in the test's state, and so outlasts a restart."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from config import InputError, require_choice
from config.i18n import say
from daq.procedures.controls import Controls
from daq.procedures.plan import Step, refuse_past_limits
from daq.rigs.base import PRESSURE, Monitor, Quantity
from daq.rigs.steady import History
from drivers import Block
from drivers.core.clock import SECOND

ACTIONS = ("confirm", "skip", "pause", "resume", "abort")
RUNNING, PAUSED, ABORTED, DONE = "running", "paused", "aborted", "done"


class Runner:
    def __init__(
        self,
        steps: list[Step],
        monitor: Monitor,
        controls: Callable[[], Controls | None],
        is_stopped: Callable[[], bool],
    ) -> None:
        self._steps, self._monitor = steps, monitor
        self._find_controls, self._is_stopped = controls, is_stopped
        fresh = {"step": 0, "state": RUNNING, "reason": "", "since": None, "set": {}}
        self._state: dict[str, Any] = monitor.test.state.setdefault("procedure", fresh)
        self._quantities = monitor.quantities()
        self._latest: dict[str, float] = {}
        self._history: History | None = None
        # The set-points to bring back after a pause, before the next step.
        self._restoring: list[Step] = []
        self._ramp: tuple[int, float] | None = None
        self._is_sent = False

    @property
    def _controls(self) -> Controls | None:
        return self._find_controls()

    @property
    def is_done(self) -> bool:
        return bool(self._state["state"] == DONE)

    def after_restart(self) -> None:
        """Nothing moves until a person has looked at the rig."""
        if self._state["state"] == RUNNING:
            self._pause("rigdaq was restarted")

    def command(self, action: str, step: int | None, now: int) -> None:
        """`step` counts from 1. With it, a second click cannot answer the next prompt."""
        require_choice(say("what.action"), action, ACTIONS)
        state = self._state["state"]
        if state not in {"resume": (PAUSED,), "abort": (RUNNING, PAUSED)}.get(action, (RUNNING,)):
            raise InputError(f"The procedure is {state}, so that cannot be done now.")
        if action == "pause":
            self._pause("by hand")
        elif action == "resume":
            self._resume()
        elif action == "abort":
            self._state.update(state=ABORTED, reason="by hand")
            self._monitor.notes.append(
                "The procedure was aborted. Let any gas out before the load is taken off."
            )
            self.make_safe()
        elif step not in (None, self._state["step"] + 1):
            raise InputError("The procedure has gone on to another step. Look at its prompt again.")
        elif action == "confirm" and not self._prompt():
            raise InputError("The procedure is not waiting for an answer.")
        else:
            if action == "skip":
                self._monitor.notes.append(f"Step {self._state['step'] + 1} was skipped: {self._doing()}.")
            self._next(now)

    def make_safe(self) -> None:
        if self._controls:
            self._controls.make_safe()

    def _pause(self, reason: str) -> None:
        self._state.update(state=PAUSED, reason=reason)
        said = self._monitor.notes if reason == "by hand" else self._monitor.alarms
        said.append(f"The procedure is paused: {reason}.")

    def _resume(self) -> None:
        if self._is_stopped():
            raise InputError("The machine is stopped. Permit running first.")
        if self._controls:
            self._controls.refuse_while_making_safe()
        done = {step.name: step for step in self._steps[: self._state["step"]] if step.action == "set"}
        # A controller may have lost its set-point. The load comes back before the gas does.
        order = sorted(done, key=lambda name: (name == "shut", name == PRESSURE))
        self._restoring = [
            replace(done[name], seconds=0, value=self._state["set"].get(name, done[name].value))
            for name in order
            if self._is_controlled(name)
        ]
        if self._state["set"].get("shut") and self._is_controlled(PRESSURE):  # Its pressure cannot arrive.
            self._restoring = [step for step in self._restoring if step.name != PRESSURE]
        self._state.update(state=RUNNING, reason="")
        self._begin_anew()
        if self._steps[self._state["step"]].action != "hold":  # Time under load has passed all the same.
            self._state["since"] = None
        self._monitor.notes.append("The procedure goes on.")

    def feed(self, block: Block, now: int) -> None:
        """Takes channels in their roles' units."""
        for name in block.names:
            self._latest.pop(name, None)
            if len(values := block.good(name)[1]):
                self._latest[name] = float(values[-1])
        if self._history:
            self._history.add(block)
        if self._state["state"] == RUNNING and self._is_stopped():
            if self._state["set"]:
                self._pause("the machine was stopped")
                self.make_safe()
            return
        try:
            while self._state["state"] == RUNNING and self._is_finished(self._current, now):
                self._next(now)
        except InputError as error:  # The lab file's limits may have changed during a restart.
            self._pause(str(error).rstrip("."))

    @property
    def _current(self) -> Step:
        return self._restoring[0] if self._restoring else self._steps[self._state["step"]]

    def _next(self, now: int) -> None:
        self._begin_anew()
        if self._restoring:
            del self._restoring[0]
        elif self._state["step"] + 1 == len(self._steps):
            self._state["state"] = DONE
        else:
            self._state.update(step=self._state["step"] + 1, since=now)

    def _begin_anew(self) -> None:
        self._history, self._ramp, self._is_sent = None, None, False

    def _nanoseconds(self, step: Step) -> int:
        return round(step.seconds / self._monitor.test.time_scale * SECOND)

    def _is_finished(self, step: Step, now: int) -> bool:
        if step.action == "set":
            return self._has_set(step, now)
        since = self._state["since"] = self._state["since"] or now
        if step.action == "hold":
            return bool(now - since >= self._nanoseconds(step))
        if step.action == "record":
            return self._monitor.record(step.name, since)
        if step.action == "steady":
            self._history = self._history or History(self._nanoseconds(step))
            quantity = self._quantities[step.name]
            allowance = (0.0, step.tolerance * quantity.factor) if step.tolerance else (step.value, 0.0)
            return self._history.steady(quantity.channel, *allowance) is not None
        return False

    def _is_controlled(self, name: str) -> bool:
        return name in self._quantities and self._quantities[name].channel in self._monitor.rig.controls

    def _has_set(self, step: Step, now: int) -> bool:
        quantity = self._quantities.get(step.name)
        refuse_past_limits(step, quantity, self._monitor.rig)
        if quantity is None:
            return False
        if self._controls and self._is_controlled(step.name):
            if not self._is_sent:
                self._send(step, quantity, self._controls, now)
            if not (self._is_sent and self._controls.is_written(quantity.channel)):
                return False
        measured = self._measured(quantity)
        return measured is not None and abs(measured - step.value) <= step.tolerance

    def _send(self, step: Step, quantity: Quantity, controls: Controls, now: int) -> None:
        rig = self._monitor.rig
        at_rest = quantity.from_channel(rig.controls[quantity.channel].safe, rig)
        began, start = self._ramp = self._ramp or (now, self._state["set"].get(step.name, at_rest))
        self._is_sent = now - began >= (length := self._nanoseconds(step))
        value = step.value if self._is_sent else start + (step.value - start) * (now - began) / length
        self._state["set"][step.name] = value
        controls.want(quantity.channel, quantity.on_channel(value, rig))

    def _measured(self, quantity: Quantity) -> float | None:
        if (value := self._latest.get(quantity.channel)) is None:
            return None
        value = (value - quantity.offset) / quantity.factor
        return abs(value) if quantity.is_magnitude else value

    def _prompt(self) -> tuple[str, str | None] | None:
        """In English, and in Russian if the file has its own words."""
        step = self._current
        if (
            self._state["state"] != RUNNING
            or step.action not in ("set", "prompt")
            or self._is_controlled(step.name)
        ):
            return None
        if step.prompt:
            return step.prompt, step.prompt_ru
        quantity, rig = self._quantities[step.name], self._monitor.rig
        text = f"Set {step.name} to {step.value:.4g} {quantity.unit}"
        if quantity.channel in rig.channels and quantity.channel != step.name:
            value, unit = quantity.on_channel(step.value, rig), rig.channels[quantity.channel].unit
            text += f", which is {quantity.channel} = {value:.4g} {unit}"
        return f"{text.strip()}.", None

    def _doing(self) -> str:
        step = self._current
        if self._prompt():
            return "waiting for the technician"
        if step.action == "set":
            return f"bringing {step.name} to {step.value:.4g} {self._quantities[step.name].unit}".strip()
        if step.action == "steady":
            return f"waiting for a steady {step.name}"
        return self._monitor.doing if step.action == "record" else "holding"

    def describe(self, now: int) -> dict[str, Any]:
        state, number, prompt = self._state["state"], self._state["step"], self._prompt()
        passed = (now - (self._state["since"] or now)) * self._monitor.test.time_scale / SECOND
        left = [step.seconds for step in self._steps[number:]]
        least = sum(left) - min(passed, left[0]) * (self._steps[number].action == "hold")
        doing = self._doing() if state == RUNNING else f"{state}: {self._state['reason']}"
        return {
            "progress": f"step {number + 1} of {len(self._steps)}: {doing}",
            "share": number / len(self._steps),
            "seconds_left": least
            if least and all(s.action != "record" for s in self._steps[number:])
            else None,
            "procedure": {
                "state": state,
                "step": number + 1,
                "steps": len(self._steps),
                "prompt": prompt and prompt[0],
                "prompt_ru": prompt and prompt[1],
            },
        }
