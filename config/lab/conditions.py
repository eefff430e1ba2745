"""Reading the conditions of a test, as typed at its start or given as a rig's defaults."""

from collections.abc import Mapping

from config.errors import InputError, require_choice, suggest
from config.lab.kinds import Condition, Label
from config.physics.units import parse_quantity

_LONGEST_LABEL = 200


def parse_condition(name: str, value: object, conditions: Mapping[str, Condition]) -> float:
    if name not in conditions:
        raise InputError(f"unknown condition. {suggest(name, conditions)}")
    condition = conditions[name]
    number = parse_quantity(str(value), condition.unit)
    if number <= condition.above:
        raise InputError(f"must be above {condition.above:g}, not {value}.")
    if number >= condition.below:
        raise InputError(f"must be below {condition.below:g}, not {value}.")
    return number


def parse_conditions(given: Mapping[str, object], conditions: Mapping[str, Condition]) -> dict[str, float]:
    """Every condition in its own unit, defaults included."""
    numbers = {name: spec.default for name, spec in conditions.items() if spec.default is not None}
    faults = []
    for name, value in given.items():
        try:
            numbers[name] = parse_condition(name, value, conditions)
        except InputError as error:
            faults.append(f"{name}: {error}")
    for name, spec in conditions.items():
        if spec.required and not {name, *spec.unless} & {*numbers, *given}:
            unit = f", in {spec.unit}" if spec.unit else ""
            faults.append(f"{name}: is missing. Add {name}=VALUE ({spec.meaning}{unit}).")
    if faults:
        raise InputError("\n  ".join(["The test was not started:", *faults]))
    return numbers


def parse_label(name: str, value: object, labels: Mapping[str, Label]) -> str:
    text = " ".join(str(value).split())
    if len(text) > _LONGEST_LABEL or not text.isprintable():
        raise InputError(f"{name}: needs up to {_LONGEST_LABEL} printable characters.")
    if text and labels[name].choices:
        require_choice(name, text, labels[name].choices)
    return text
