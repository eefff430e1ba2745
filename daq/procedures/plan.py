"""From a procedure file and a test's values to a plain list of steps, all checked before the first."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from config import InputError, require_choice
from config.i18n import say, text_of
from config.lab.kinds import Condition
from config.lab.procedure import Procedure, StepTable, split_values
from config.lab.schema import Rig
from config.physics.units import parse_quantity
from daq.rigs.base import Monitor, Quantity

_MOST_STEPS = 10_000
# A value has arrived within a share of its target, or a smaller one of the procedure's greatest.
_NEAR_TARGET, _NEAR_GREATEST = 0.02, 0.004
_USUAL_WINDOW_S, _USUAL_DRIFT = 60.0, 0.01

Values = dict[str, list[str]]


@dataclass(frozen=True)
class Step:
    """One thing to do or to wait for. A running test keeps its steps in the journal."""

    action: Literal["set", "steady", "hold", "record", "prompt"]
    # A quantity, or what is recorded.
    name: str = ""
    value: float = 0.0
    seconds: float = 0.0
    tolerance: float = 0.0
    prompt: str = ""
    prompt_ru: str = ""


def values_of(
    procedure: Procedure,
    given: Mapping[str, object],
    numbers: Mapping[str, float],
    conditions: Mapping[str, Condition],
) -> Values:
    """Each as texts with units. A bare number is in the unit that the file uses for that value."""
    values: Values = {}
    for name, usual in procedure.values.items():
        try:
            parts, unit = split_values(given.get(name, usual))
        except InputError as error:
            raise InputError(text_of(error).at(name)) from error
        values[name] = [f"{part} {unit or split_values(usual)[1]}" for part in parts]
    return values | {name: [f"{number:.12e} {conditions[name].unit}"] for name, number in numbers.items()}


def plan(procedure: Procedure, values: Values, monitor: Monitor) -> list[Step]:
    if procedure.rig != monitor.test.kind:
        raise InputError(say("procedure.other_rig", rig=procedure.rig))
    steps = list(itertools.islice(_unrolled(procedure.steps, values, monitor), _MOST_STEPS + 1))
    if not 0 < len(steps) <= _MOST_STEPS:
        raise InputError(say("procedure.too_long", most=_MOST_STEPS))
    greatest: dict[str, float] = {}
    for step in (step for step in steps if step.action == "set"):
        refuse_past_limits(step, monitor.quantities().get(step.name), monitor.rig)
        greatest[step.name] = max(greatest.get(step.name, 0.0), abs(step.value))

    def usual_tolerance(step: Step) -> float:
        if step.action == "steady":
            return 0.0
        return max(_NEAR_TARGET * abs(step.value), _NEAR_GREATEST * greatest.get(step.name, 0.0))

    return [replace(step, tolerance=step.tolerance or usual_tolerance(step)) for step in steps]


def refuse_past_limits(step: Step, quantity: Quantity | None, rig: Rig) -> None:
    if quantity is None:
        return
    asked = f"{step.name} = {step.value:g} {quantity.unit}".strip()
    if quantity.is_magnitude and step.value < 0:
        raise InputError(say("procedure.negative_set_point", asked=asked))
    if quantity.channel not in rig.channels:
        return
    value, unit = quantity.on_channel(step.value, rig), rig.channels[quantity.channel].unit
    control = rig.controls.get(quantity.channel)
    ranges: list[tuple[float | None, float | None]] = [(control.min, control.max)] if control else []
    for limit in (limit for limit in rig.limits if limit.channel == quantity.channel):
        ranges.append((limit.below if limit.action == "stop" else None, limit.above))
        if quantity.is_magnitude and limit.below is not None and limit.below < 0:
            ranges.append((None, -limit.below))  # The channel may read compression as negative.
    for least, most in ranges:
        margin = 1e-9 * abs(value)  # For rounding in the change of unit.
        passed = None
        if most is not None and value - margin > most:
            passed = most
        elif least is not None and value + margin < least:
            passed = least
        if passed is not None:
            raise InputError(
                say(
                    "procedure.past_limit",
                    asked=asked,
                    channel=quantity.channel,
                    value=value,
                    unit=unit,
                    passed=passed,
                )
            )


def _unrolled(tables: Sequence[StepTable], values: Values, monitor: Monitor) -> Iterator[Step]:
    for table in tables:
        if table.each:
            require_choice(say("what.value"), table.each, values)
            # On the way back, the last value has been done already.
            texts = values[table.each][-2::-1] if table.order == "back" else values[table.each]
            for text in texts:
                yield from _unrolled(table.steps, values | {table.each: [text]}, monitor)
        elif table.action == "repeat":
            count = _amount(table.repeat, "", values)
            if count % 1 or not 0 <= count <= _MOST_STEPS:
                raise InputError(say("procedure.bad_repeat", count=count))
            yield from (step for _ in range(int(count)) for step in _unrolled(table.steps, values, monitor))
        else:
            yield from _step(table, values, monitor)


def _step(table: StepTable, values: Values, monitor: Monitor) -> Iterator[Step]:
    def positive(amount: object, unit: str, usual: float = 0.0) -> float:
        number = usual if amount is None else _amount(amount, unit, values)
        if number < 0:
            raise InputError(say("procedure.negative", amount=amount))
        return number

    name, quantities = table.set or table.steady or "", monitor.quantities()
    if name and not table.prompt:
        require_choice(say("what.quantity"), name, quantities)
    unit = quantities[name].unit if name in quantities else ""
    texts = table.prompt or "", table.prompt_ru or table.prompt or ""
    if table.set:
        numbers = _amount(table.to, unit, values), positive(table.over, "s"), positive(table.within, unit)
        yield Step("set", name, *numbers, *texts)
    elif table.steady:
        seconds = positive(table.window, "s", _USUAL_WINDOW_S)
        # Without a sensor, the same time is simply waited.
        can_watch = quantities[name].channel in monitor.rig.channels and seconds > 0
        yield Step(
            "steady" if can_watch else "hold", name, _USUAL_DRIFT, seconds, positive(table.drift, unit)
        )
    elif table.record:
        if monitor.can_record(table.record):
            yield Step("record", table.record)
    elif table.prompt:
        yield Step("prompt", "", 0, 0, 0, *texts)
    else:
        yield Step("hold", seconds=positive(table.hold, "s"))


def _amount(amount: object, unit: str, values: Values) -> float:
    is_name = isinstance(amount, str) and amount[:1].isalpha()
    if is_name:
        require_choice(say("what.value"), str(amount), values)
    first, *others = values[str(amount)] if is_name else [str(amount)]
    if others:
        raise InputError(say("procedure.several_values", amount=amount))
    try:
        return parse_quantity(first.strip(), unit)
    except InputError as error:
        raise InputError(text_of(error).at(amount)) from error
