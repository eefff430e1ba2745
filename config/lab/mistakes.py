"""Collecting every mistake of a TOML file, so that one edit can mend them all."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeGuard, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from config.errors import InputError, nearest, suggest
from config.i18n import LANGUAGES, Either, Message, catalogue, listed, say

Model = TypeVar("Model", bound=BaseModel)
# The path to a value in the file: the names of tables and keys, and positions in lists counted from 1.
Key = Sequence[str | int]

# The codes of our wordings, by the type of pydantic's error.
_PLAIN_ERRORS = {
    "missing": "mistake.missing",
    "string_type": "mistake.text",
    "int_type": "mistake.whole_number",
    "float_type": "mistake.number",
    "finite_number": "mistake.finite",
    "bool_type": "mistake.true_or_false",
    "dict_type": "mistake.table",
    "model_type": "mistake.inline_table",
    "list_type": "mistake.list",
    "date_type": "mistake.date",
    "string_too_short": "mistake.empty",
}
# The context of each of these holds one value, the bound.
_BOUND_ERRORS = {
    "greater_than": "mistake.greater",
    "greater_than_equal": "mistake.at_least",
    "less_than": "mistake.less",
    "less_than_equal": "mistake.at_most",
    "multiple_of": "mistake.multiple",
}
_SECRET_KEYS = ("password", "token", "user", "username")


class Mistakes:
    """The mistakes found so far in one file, or in another source of settings that `path` names."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._lines: list[str] = []

    def add(self, key: Key, text: str) -> None:
        """Note a mistake. `text` is worded to follow the key, and is translated if it is a Message."""
        if key:
            text = say("format.at", place=_dotted(key), text=text)
        self._lines.append(text)

    def is_one_of(self, key: Key, value: object, choices: Iterable[str], what: str) -> TypeGuard[str]:
        """Whether the value is among the choices. If it is other text, a mistake is noted.

        A value that is not text is left for the schema to report. `what` says what the choices are: a key
        of the catalogue's section `lab_entry`, such as "channel", or else words to show as they are.
        """
        choices = list(choices)
        if isinstance(value, str) and value not in choices:
            if f"lab_entry.{what}" in catalogue("en"):
                what = Message(f"lab_entry.{what}")
            self.add(key, say("mistake.no_such", what=what, value=value, hint=suggest(value, choices)))
        return value in choices

    def validate(self, model: type[Model], data: object, *key: str, context: object = None) -> Model | None:
        """The table at `key` as a model, or None once its mistakes are noted. Validators get `context`."""
        try:
            return model.model_validate(data, context=context)
        except ValidationError as error:
            details = error.errors()
        # A misspelt key is one mistake, so the key that was meant is not reported as missing too.
        meant = {
            _meant_key(model, detail["loc"]) for detail in details if detail["type"] == "extra_forbidden"
        }
        for detail in details:
            if detail["type"] == "missing" and detail["loc"] in meant:
                continue
            # People count the entries of a list from 1.
            place = (part + 1 if isinstance(part, int) else part for part in detail["loc"])
            self.add((*key, *place), _explain(model, detail))
        return None

    def raise_if_any(self) -> None:
        """Raise one InputError that lists every mistake, if there is any."""
        if self._lines:
            heading = say("mistake.heading", path=self._path, count=len(self._lines))
            raise InputError(listed(heading, self._lines))


def _dotted(key: Key) -> str:
    """The key as TOML writes it."""
    parts = (str(part) for part in key)
    return ".".join(part if re.fullmatch(r"[\w-]+", part, re.ASCII) else f'"{part}"' for part in parts)


def _explain(model: type[BaseModel], detail: ErrorDetails) -> str:
    """Our wording for one of pydantic's errors."""
    kind = detail["type"]
    context = detail.get("ctx", {})
    if kind in _PLAIN_ERRORS:
        return Message(_PLAIN_ERRORS[kind])
    if kind in _BOUND_ERRORS:
        (bound,) = context.values()
        # As text, so that it keeps the decimal point that the file needs in every language.
        return Message(_BOUND_ERRORS[kind], {"bound": str(bound).removesuffix(".0")})
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return _explain_unknown_key(model, detail["loc"])
    if kind == "literal_error":
        return _explain_choice(str(detail["input"]), context["expected"])
    if kind in ("too_short", "too_long", "string_too_long"):
        return _explain_length(kind, context)
    if kind == "string_pattern_mismatch":
        return say("mistake.pattern", pattern=context["pattern"])
    # Pydantic explains itself in English only, so other languages get the name of the error.
    explanation = Either(dict.fromkeys(LANGUAGES, kind))
    explanation["en"] = re.sub(r"^(Input|String) should", "must", detail["msg"])
    return say("mistake.other", detail=explanation)


def _explain_unknown_key(model: type[BaseModel], location: Key) -> Message:
    *table, name = location
    if name in _SECRET_KEYS:
        return say("mistake.secret")
    return say("mistake.unknown_key", hint=suggest(str(name), _keys_at(model, table)))


def _explain_choice(value: str, expected: str) -> Message:
    """`expected` is pydantic's list of the choices, such as "'N', 'E' or 'O'" or "1 or 2"."""
    if words := re.findall(r"'(.*?)'", expected):
        return say("mistake.not_a_choice", value=value, hint=suggest(value, words))
    others, _, last = expected.rpartition(" or ")
    if others:
        return say("mistake.one_of", others=others, last=last)
    return say("mistake.only", value=last)


def _explain_length(kind: str, context: Mapping[str, int]) -> Message:
    if kind == "string_too_long":
        return say("mistake.text_too_long", count=context["max_length"])
    if kind == "too_long":
        return say("mistake.too_many", count=context["max_length"])
    if context["min_length"] == 1:
        return say("mistake.no_entries")
    return say("mistake.too_few", count=context["min_length"])


def _meant_key(model: type[BaseModel], location: Key) -> tuple[str | int | None, ...]:
    """The location of the valid key that an unknown one resembles. It ends in None if there is none."""
    *table, name = location
    return (*table, nearest(str(name), _keys_at(model, table)))


def _keys_at(model: type[BaseModel], location: Key) -> list[str]:
    """The keys that the table at this location of the model may have."""
    annotation: Any = model
    for part in location:
        if get_origin(annotation) in (dict, list):
            annotation = get_args(annotation)[-1]
        else:
            annotation = annotation.model_fields[part].annotation
        if type(None) in get_args(annotation):
            annotation = get_args(annotation)[0]
    return list(annotation.model_fields)
