"""A message as three columns: its English text, its code, and its values as JSON."""

import json
from typing import Any

from config.i18n import Message, text_of

Columns = tuple[str | None, str | None, str | None]

# The codes that stand in for a missing one. Their Russian is found by pattern.
OLD_EVENT, OLD_REASON = "format.old_event", "format.old_reason"


def to_columns(text: str | None) -> Columns:
    if text is None:
        return None, None, None
    message = text_of(text).to_json()
    return message["text"], message["code"], json.dumps(message["values"])


def from_columns(text: str, code: str | None, values: str | None, old_code: str) -> Message:
    """A row of format 1 or 2 has no code, and gets `old_code`."""
    if code is None or values is None:
        return Message.from_json({"text": text, "code": old_code, "values": {"text": text}})
    return Message.from_json({"text": text, "code": code, "values": json.loads(values)})


def stored_reason(text: str | None, message: dict[str, Any] | None) -> str | None:
    """A reason that is kept inside JSON, as its text and (since format 3) its message."""
    if message:
        return Message.from_json(message)
    return from_columns(text, None, None, OLD_REASON) if text else None
