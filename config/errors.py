"""The error a user can mend, and spelling help for its messages."""

import difflib
from collections.abc import Collection, Iterable

from config.i18n import Message, say

# A Russian keyboard makes these easy to type for their Latin twins.
_LOOK_ALIKES = str.maketrans("асекорху", "acekopxy")


class InputError(ValueError):
    """The input or configuration is at fault. The message names place, cause and remedy."""


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold().translate(_LOOK_ALIKES): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold().translate(_LOOK_ALIKES), by_folded, 1, cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> Message:
    """A sentence with the nearest valid spelling, or with all of them when none is near."""
    choices = list(choices)
    if match := nearest(word, choices):
        return say("spelling.did_you_mean", match=match)
    if choices:
        return say("spelling.choose_from", choices=", ".join(choices))
    return say("spelling.none_defined")


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    """Raises InputError unless `value` is one of `choices`. `what` names it, as `say("what.rig")` does."""
    if value not in choices:
        raise InputError(say("spelling.no_such", what=what, value=value, hint=suggest(value, choices)))
