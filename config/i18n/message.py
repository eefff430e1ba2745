"""A message: a code with values, which can be put into any of our languages."""

import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

from config.i18n.catalogues import catalogue
from config.i18n.translator import Either, Translatable, Translator


class Message(Translatable):
    """As a string it is its English text, so it can stand wherever a string can.

    Putting it into an f-string keeps only that text. To keep it translatable, make it a value of another
    message, or use `joined`. Plain strings among the values, such as a user's words, are never translated.
    """

    key: str
    values: Mapping[str, object]
    # The file or the name that it is about, shown before the sentence.
    place: str

    def __new__(cls, key: str, values: Mapping[str, object] | None = None, place: str = "") -> Self:
        values = {name: _without_error(value) for name, value in (values or {}).items()}
        if key in catalogue("en"):
            english = Translator("en").sentence(key, values, place)
        else:
            warnings.warn(f"The message {key} has no wording.", RuntimeWarning, stacklevel=2)
            english = " ".join([key, *(f"{name}={value}" for name, value in values.items())])
        return cls._worded(english, key, values, place)

    @classmethod
    def _worded(cls, english: str, key: str, values: Mapping[str, object], place: str) -> Self:
        message = str.__new__(cls, english)
        message.key, message.values, message.place = key, values, place
        return message

    def __str__(self) -> str:
        # So that `str(error)` gives back the message that the error was made with.
        return self

    def __repr__(self) -> str:
        return f"Message({self.key!r}, {self.values!r}, {self.place!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._worded, (str.__str__(self), self.key, self.values, self.place)

    def in_words(self, tr: Translator) -> str:
        try:
            return (
                str.__str__(self) if tr.language == "en" else tr.sentence(self.key, self.values, self.place)
            )
        except KeyError:
            # A stored message may come from a package that is gone, or lack a value that was added later.
            return str.__str__(self)

    def at(self, place: object) -> "Message":
        """The same message, with a file or a name before it."""
        return (
            say("format.at", place=place, text=self)
            if self.place
            else Message(self.key, self.values, str(place))
        )

    def to_json(self) -> dict[str, Any]:
        """Its `code`, `values` and English `text`."""
        if self.place:
            return say("format.at", place=self.place, text=Message(self.key, self.values)).to_json()
        values = {name: _value_to_json(value) for name, value in self.values.items()}
        return {"code": self.key, "values": values, "text": str.__str__(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """It keeps the English text that it was stored with."""
        values = {name: _value_from_json(value) for name, value in stored["values"].items()}
        return cls._worded(stored["text"], stored["code"], values, "")


def say(key: str, /, **values: object) -> Message:
    """The message with this code. An error among the values stands for its own message."""
    return Message(key, values)


def text_of(text: object) -> Message:
    """A message as it is, an error's message, or any other text as words that are never translated."""
    text = _without_error(text)
    return text if isinstance(text, Message) else say("format.as_given", text=str(text))


def joined(parts: Iterable[object], separator: str = " ") -> Message:
    """Like `str.join`, but the messages among the parts stay translatable. Empty parts are left out."""
    pieces: list[str] = []
    for part in parts:
        if text := str(part):
            pieces += [separator, text]
    return say("format.as_given", text=tuple(pieces[1:]))


def listed(heading: str, lines: Iterable[object]) -> Message:
    """A heading with indented lines under it."""
    return joined([heading, *lines], "\n  ")


def _without_error(value: object) -> object:
    return str(value) if isinstance(value, BaseException) else value


def _value_to_json(value: object) -> object:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, Either):
        return dict(value)
    if isinstance(value, tuple):
        return [_value_to_json(part) for part in value]
    if value is None or isinstance(value, bool | float):
        return value
    return int(value) if isinstance(value, numbers.Integral) else str(value)


def _value_from_json(value: object) -> object:
    if isinstance(value, dict):
        return Message.from_json(value) if "code" in value else Either(value)
    if isinstance(value, list):
        return tuple(_value_from_json(part) for part in value)
    return value
