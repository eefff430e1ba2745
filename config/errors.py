"""The error a user can mend, and spelling help for its messages."""

import difflib
from collections.abc import Collection, Iterable

# A Russian keyboard makes these easy to type for their Latin twins.
_LOOK_ALIKES = str.maketrans("асекорху", "acekopxy")


class InputError(ValueError):
    """The input or configuration is at fault. The message names place, cause and remedy."""


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold().translate(_LOOK_ALIKES): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold().translate(_LOOK_ALIKES), by_folded, 1, cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest valid spelling, or with all of them when none is near."""
    choices = list(choices)
    if match := nearest(word, choices):
        return f'Did you mean "{match}"?'
    return f"Choose from: {', '.join(choices)}." if choices else "None is defined; add one."


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f'There is no {what} "{value}". {suggest(value, choices)}')
