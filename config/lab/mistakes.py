"""Collecting every mistake of a TOML file, so that one edit can mend them all."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeGuard, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from config.errors import InputError, nearest, suggest

Model = TypeVar("Model", bound=BaseModel)
Key = Sequence[str | int]

_WRONG_TYPE = {
    "string_type": "must be text in quotes.",
    "int_type": "must be a whole number, without quotes.",
    "float_type": "must be a number, without quotes.",
    "bool_type": "must be true or false.",
    "dict_type": "must be a table.",
    "model_type": "must be a table, as in { key = value }.",
    "list_type": "must be a list in square brackets.",
    "date_type": "must be a date without quotes, as in 2026-03-31.",
    "string_too_short": "is empty. Fill it in.",
}
_SECRET_KEYS = ("password", "token", "user", "username")


class Mistakes:
    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._lines: list[str] = []

    def add(self, key: Key, text: str) -> None:
        parts = (str(part) if re.fullmatch(r"[\w-]+", str(part), re.ASCII) else f'"{part}"' for part in key)
        self._lines.append(f"{'.'.join(parts)}: {text}".removeprefix(": "))

    def is_one_of(self, key: Key, value: object, choices: Iterable[str], what: str) -> TypeGuard[str]:
        """A value that is not text is left for the schema to report."""
        choices = list(choices)
        if isinstance(value, str) and value not in choices:
            self.add(key, f'there is no {what} "{value}". {suggest(value, choices)}')
        return value in choices

    def validate(self, model: type[Model], data: object, *key: str, context: object = None) -> Model | None:
        try:
            return model.model_validate(data, context=context)
        except ValidationError as error:
            details = error.errors()
        meant = {
            (*loc[:-1], nearest(str(loc[-1]), _keys_at(model, loc[:-1])))
            for loc in (detail["loc"] for detail in details if detail["type"] == "extra_forbidden")
        }
        for detail in details:
            if detail["type"] != "missing" or detail["loc"] not in meant:
                # People count the entries of a list from 1.
                place = (part + 1 if isinstance(part, int) else part for part in detail["loc"])
                self.add((*key, *place), _explain(model, detail))
        return None

    def raise_if_any(self) -> None:
        if self._lines:
            count = "1 mistake" if len(self._lines) == 1 else f"{len(self._lines)} mistakes"
            raise InputError("\n  ".join([f"{self._path} has {count}:", *self._lines]))


def _explain(model: type[BaseModel], detail: ErrorDetails) -> str:
    kind, loc = detail["type"], detail["loc"]
    if kind == "extra_forbidden" and loc[-1] in _SECRET_KEYS:
        return "secrets do not belong in this file. Set RIGDAQ_INFLUXDB_TOKEN in the environment."
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(str(loc[-1]), _keys_at(model, loc[:-1]))}"
    if kind == "missing":
        return "is missing. Add it."
    if kind in ("too_short", "too_long"):
        bound = detail["ctx"].get("min_length") or detail["ctx"]["max_length"]
        empty = "is empty. Add at least one entry."
        return (
            empty
            if bound == 1
            else f"must have {'at least' if kind == 'too_short' else 'at most'} {bound} entries."
        )
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "literal_error" and (choices := re.findall(r"'(.*?)'", detail["ctx"]["expected"])):
        return f'cannot be "{detail["input"]}". {suggest(str(detail["input"]), choices)}'
    return _WRONG_TYPE.get(kind) or re.sub(r"^(Input|String) should", "must", detail["msg"]) + "."


def _keys_at(model: type[BaseModel], loc: Key) -> list[str]:
    annotation: Any = model
    for part in loc:
        if get_origin(annotation) in (dict, list):
            annotation = get_args(annotation)[-1]
        else:
            annotation = annotation.model_fields[part].annotation
        if type(None) in get_args(annotation):
            annotation = get_args(annotation)[0]
    return list(annotation.model_fields)
