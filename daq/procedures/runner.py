"""One procedure under way. Its place is kept in the test's state, and so outlasts a restart."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from typing import Any, NotRequired, TypedDict

from config import InputError, require_choice
from config.i18n import Message, catalogue, say, text_of
from daq.journal.texts import stored_reason
from daq.procedures.controls import Controls
from daq.procedures.plan import Step, refuse_past_limits
from daq.rigs.base import PRESSURE, Monitor, Quantity
from daq.rigs.steady import History
from daq.status import Progress
from drivers import Block
from drivers.core.clock import SECOND

ACTIONS = ("confirm", "skip", "pause", "resume", "abort")


class Phase(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    ABORTED = "aborted"
    DONE = "done"


RUNNING, PAUSED, ABORTED, DONE = Phase


class ProcedureState(TypedDict):
    """Stored in the test's state, under "procedure"."""

    state: Phase
    # Counted from 0, and the time at which it began.
    step: int
    since: int | None
    # Why it is paused or aborted: in English, and (since journal format 3) as a message.
    reason: str
    message: NotRequired[dict[str, Any]]
    # The value last sent for each quantity.
    set: dict[str, float]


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
        fresh: ProcedureState = {"step": 0, "state": RUNNING, "reason": "", "since": None, "set": {}}
        self._state: ProcedureState = monitor.test.state.setdefault("procedure", fresh)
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
        return self._state["state"] == DONE

    def after_restart(self) -> None:
        """Nothing moves until a person has looked at the rig."""
        if self._state["state"] == RUNNING:
            self._pause(say("reason.restarted"))

    def command(self, action: str, step: int | None, now: int) -> None:
        """`step` counts from 1. With it, a second click cannot answer the next prompt."""
        require_choice(say("what.action"), action, ACTIONS)
        state = self._state["state"]
        allowed_in = {"resume": (PAUSED,), "abort": (RUNNING, PAUSED)}.get(action, (RUNNING,))
        if state not in allowed_in:
            raise InputError(say("procedure.not_now", state=say(f"phase.{state}")))
        if action == "pause":
            self._pause(say("reason.by_hand"), is_alarm=False)
        elif action == "resume":
            self._resume()
        elif action == "abort":
            self._enter(ABORTED, say("reason.by_hand"))
            self._monitor.notes.append(say("procedure.aborted"))
            self.make_safe()
        elif step not in (None, self._state["step"] + 1):
            raise InputError(say("procedure.other_step"))
        elif action == "confirm" and not self._prompt():
            raise InputError(say("procedure.no_prompt"))
        else:
            if action == "skip":
                self._monitor.notes.append(
                    say("procedure.skipped", step=self._state["step"] + 1, doing=self._doing())
                )
            self._next(now)

    def make_safe(self) -> None:
        if self._controls:
            self._controls.make_safe()

    def _enter(self, phase: Phase, reason: str = "") -> None:
        self._state.update({"state": phase, "reason": reason, "message": text_of(reason).to_json()})

    def _pause(self, reason: str, is_alarm: bool = True) -> None:
        self._enter(PAUSED, reason)
        log = self._monitor.alarms if is_alarm else self._monitor.notes
        log.append(say("procedure.paused", reason=reason))

    def _resume(self) -> None:
        if self._is_stopped():
            raise InputError(say("procedure.machine_stopped"))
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
        self._enter(RUNNING)
        self._begin_anew()
        if self._steps[self._state["step"]].action != "hold":  # Time under load has passed all the same.
            self._state["since"] = None
        self._monitor.notes.append(say("procedure.resumed"))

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
                self._pause(say("reason.machine_stopped"))
                self.make_safe()
            return
        try:
            while self._state["state"] == RUNNING and self._is_finished(self._current, now):
                self._next(now)
        except InputError as error:  # The lab file's limits may have changed during a restart.
            self._enter(PAUSED, str(error))
            self._monitor.alarms.append(say("procedure.paused_by_error", error=error))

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
            self._state["step"] += 1
            self._state["since"] = now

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
        if self._ramp is None:
            self._ramp = now, self._state["set"].get(step.name, at_rest)
        began, start = self._ramp
        length = self._nanoseconds(step)
        self._is_sent = now - began >= length
        value = step.value if self._is_sent else start + (step.value - start) * (now - began) / length
        self._state["set"][step.name] = value
        controls.want(quantity.channel, quantity.on_channel(value, rig))

    def _measured(self, quantity: Quantity) -> float | None:
        if (value := self._latest.get(quantity.channel)) is None:
            return None
        value = (value - quantity.offset) / quantity.factor
        return abs(value) if quantity.is_magnitude else value

    def _prompt(self) -> tuple[str, str | None] | None:
        """What the technician must do, and the file's own Russian for that, if it has words of its own."""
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
        if quantity.channel not in rig.channels or quantity.channel == step.name:
            return say("procedure.set", amount=self._amount(step)), None
        reading, unit = quantity.on_channel(step.value, rig), rig.channels[quantity.channel].unit
        on_channel = {"channel": quantity.channel, "reading": _with_unit(reading, unit)}
        return say("procedure.set_on_channel", amount=self._amount(step), **on_channel), None

    def _amount(self, step: Step) -> Message:
        """As in "q to 5 MPa"."""
        value = _with_unit(step.value, self._quantities[step.name].unit)
        return say("procedure.amount", name=_quantity_name(step.name), value=value)

    def _doing(self) -> str:
        step = self._current
        if self._prompt():
            return say("waiting.technician")
        if step.action == "set":
            return say("waiting.set_point", amount=self._amount(step))
        if step.action == "steady":
            return say("waiting.steady", name=_quantity_name(step.name))
        return self._monitor.doing if step.action == "record" else say("waiting.hold")

    def describe(self, now: int) -> Progress:
        """For the status. It takes the place of the monitor's own progress."""
        phase, number = self._state["state"], self._state["step"]
        if phase == RUNNING:
            doing = self._doing()
        else:
            reason = stored_reason(self._state["reason"], self._state.get("message"))
            doing = say("format.at", place=say(f"phase.{phase}"), text=reason or "")
        prompt, prompt_ru = self._prompt() or (None, None)
        return {
            "progress": say("progress.step", step=number + 1, steps=len(self._steps), doing=doing),
            "share": number / len(self._steps),
            "seconds_left": self._seconds_left(now),
            "procedure": {
                "state": phase,
                "step": number + 1,
                "steps": len(self._steps),
                "prompt": prompt,
                "prompt_ru": prompt_ru,
            },
        }

    def _seconds_left(self, now: int) -> float | None:
        """Of the specimen's time, at the least. Nobody knows how long recording a point will take."""
        ahead = self._steps[self._state["step"] :]
        if any(step.action == "record" for step in ahead):
            return None
        seconds = sum(step.seconds for step in ahead)
        if ahead[0].action == "hold":
            passed = (now - (self._state["since"] or now)) * self._monitor.test.time_scale / SECOND
            seconds -= min(passed, ahead[0].seconds)
        return seconds or None


def _with_unit(value: float, unit: str) -> Message:
    return say("procedure.value_in", value=value, unit=unit) if unit else say("procedure.value", value=value)


def _quantity_name(name: str) -> str:
    """A channel's name is the lab's own word, and stays as it is."""
    return say(f"quantity.{name}") if f"quantity.{name}" in catalogue("en") else name
