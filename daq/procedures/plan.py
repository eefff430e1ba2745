"""From a procedure file and a test's values to a plain list of steps, all checked before the first."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from config import InputError, require_choice
from config.i18n import say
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
    action: str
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
            raise InputError(f"{name}: {error}") from error
        values[name] = [f"{part} {unit or split_values(usual)[1]}" for part in parts]
    return values | {name: [f"{number:.12e} {conditions[name].unit}"] for name, number in numbers.items()}


def plan(procedure: Procedure, values: Values, monitor: Monitor) -> list[Step]:
    if procedure.rig != monitor.test.kind:
        raise InputError(
            f"This procedure is for a {procedure.rig} rig. `rigdaq procedures` lists the others."
        )
    steps = list(itertools.islice(_unrolled(procedure.steps, values, monitor), _MOST_STEPS + 1))
    if not 0 < len(steps) <= _MOST_STEPS:
        raise InputError(f"A procedure must come to 1 to {_MOST_STEPS} steps. Check its values.")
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
        raise InputError(f"The set-point {asked} is negative. Give it without its sign.")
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
        passed = least if least is not None and value + margin < least else None
        passed = most if most is not None and value - margin > most else passed
        if passed is not None:
            raise InputError(
                f"The set-point {asked} needs {quantity.channel} = {value:.5g} {unit}, "
                f"past the rig's limit of {passed:g} {unit}. Choose another value."
            )


def _unrolled(tables: Sequence[StepTable], values: Values, monitor: Monitor) -> Iterator[Step]:
    for table in tables:
        if table.each:
            require_choice(say("what.value"), table.each, values)
            for text in values[table.each][-2::-1] if table.order == "back" else values[table.each]:
                yield from _unrolled(table.steps, values | {table.each: [text]}, monitor)
        elif table.action == "repeat":
            if (count := _amount(table.repeat, "", values)) % 1 or not 0 <= count <= _MOST_STEPS:
                raise InputError(f"Steps cannot be repeated {count:g} times. Give a whole number.")
            yield from (step for _ in range(int(count)) for step in _unrolled(table.steps, values, monitor))
        else:
            yield from _step(table, values, monitor)


def _step(table: StepTable, values: Values, monitor: Monitor) -> Iterator[Step]:
    def positive(amount: object, unit: str, usual: float = 0.0) -> float:
        if (number := usual if amount is None else _amount(amount, unit, values)) < 0:
            raise InputError(f"{amount} is negative. Give a time or a tolerance without a sign.")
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
        action = "steady" if quantities[name].channel in monitor.rig.channels and seconds else "hold"
        yield Step(action, name, _USUAL_DRIFT, seconds, positive(table.drift, unit))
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
        raise InputError(f"{amount} must be one number here. Give one, or use it in an `each` step.")
    try:
        return parse_quantity(first.strip(), unit)
    except InputError as error:
        raise InputError(f"{amount}: {error}") from error
