"""Reading the conditions of a test, as typed at its start or given as a rig's defaults."""

from collections.abc import Mapping

from config.errors import InputError, require_choice, suggest
from config.i18n import LANGUAGES, Either, Message, Translator, listed, say
from config.lab.kinds import Condition, Label
from config.physics.units import parse_quantity

_LONGEST_LABEL = 200


def parse_condition(name: str, value: object, conditions: Mapping[str, Condition]) -> float:
    """A number, or text such as "30 kgf/mm2", in the unit of the condition `name`.

    Raises:
        InputError: There is no such condition, or the value is unreadable or out of its bounds.
    """
    if name not in conditions:
        raise InputError(say("condition.unknown", hint=suggest(name, conditions)))
    condition = conditions[name]
    number = parse_quantity(str(value), condition.unit)
    if number <= condition.above:
        raise InputError(say("condition.too_low", bound=condition.above, value=str(value)))
    if number >= condition.below:
        raise InputError(say("condition.too_high", bound=condition.below, value=str(value)))
    return number


def parse_conditions(given: Mapping[str, object], conditions: Mapping[str, Condition]) -> dict[str, float]:
    """Every condition in its own unit, defaults included.

    Raises:
        InputError: It lists each condition that is wrong or missing.
    """
    numbers = {name: spec.default for name, spec in conditions.items() if spec.default is not None}
    faults = []
    for name, value in given.items():
        try:
            numbers[name] = parse_condition(name, value, conditions)
        except InputError as error:
            place = _title(name) if name in conditions else name
            faults.append(say("format.at", place=place, text=error))
    stated = {*numbers, *given}
    for name, spec in conditions.items():
        if spec.required and stated.isdisjoint([name, *spec.unless]):
            faults.append(_missing(name, spec))
    if faults:
        raise InputError(listed(say("condition.not_started"), faults))
    return numbers


def parse_label(name: str, value: object, labels: Mapping[str, Label]) -> str:
    """The text of the label `name`, with each run of white space as one space.

    Raises:
        InputError: The text is too long, unprintable, or not one of the label's choices.
    """
    text = " ".join(str(value).split())
    if len(text) > _LONGEST_LABEL or not text.isprintable():
        raise InputError(say("condition.bad_label", name=_title(name), count=_LONGEST_LABEL))
    if text and labels[name].choices:
        require_choice(_title(name), text, labels[name].choices)
    return text


def _title(name: str) -> Message:
    """The name as it is typed. Outside English it follows the word that the console's form shows for it."""
    titles = Either(dict.fromkeys(LANGUAGES, name))
    for language in LANGUAGES:
        word = Translator(language).word(f"field.{name}", "")
        if word and language != "en":
            titles[language] = f"{word} ({name})"
    return say("format.as_given", text=titles)


def _missing(name: str, condition: Condition) -> Message:
    # A condition's meaning is English, so other languages use the catalogue's word if it has one.
    meaning = Either(
        {language: Translator(language).word(f"field.{name}", condition.meaning) for language in LANGUAGES}
    )
    meaning["en"] = condition.meaning
    if condition.unit:
        return say("condition.missing_with_unit", name=name, meaning=meaning, unit=condition.unit)
    return say("condition.missing", name=name, meaning=meaning)
