"""The doubts that a test has met while it ran. Each is a message `doubt.CODE`, kept in the test's state."""

from collections.abc import Iterable
from typing import Any

from config.i18n import Message
from daq.status import Doubt

_KEY = "doubted"


def add_doubt(state: dict[str, Any], doubt: Message) -> bool:
    """It takes the place of an earlier one with the same code. Returns whether there was none."""
    stored = state.setdefault(_KEY, {})
    is_new = doubt.key not in stored
    stored[doubt.key] = doubt.to_json()
    return is_new


def drop_doubt(state: dict[str, Any], code: str) -> None:
    """For a doubt that later readings have answered."""
    state.get(_KEY, {}).pop(code, None)


def doubts_in(state: dict[str, Any]) -> list[Message]:
    return [Message.from_json(stored) for stored in state.get(_KEY, {}).values()]


def doubts_json(doubts: Iterable[Message]) -> list[Doubt]:
    return [{"code": doubt.key.removeprefix("doubt."), "text": doubt} for doubt in doubts]
