"""The names that technicians give to campaigns and specimens."""

import re

from config import InputError
from config.i18n import say
from daq.journal import Journal

_LONGEST_NAME = 100


def checked_name(what: str, text: str) -> str:
    """The name with its spaces tidied. Raises InputError, which calls it a `what`, if it cannot serve."""
    name = " ".join(text.split())
    if not 0 < len(name) <= _LONGEST_NAME or re.search(r"[\x00-\x1f\ud800-\udfff]", name):
        raise InputError(say("name.unusable", what=what, most=_LONGEST_NAME))
    return name


def refuse_campaign_clash(journal: Journal, campaign: str, rig_kind: str) -> None:
    for name, (kind, _) in journal.campaigns().items():
        # Their reports would be one file on Windows.
        if name != campaign and name.casefold() == campaign.casefold():
            raise InputError(say("name.other_spelling", name=name))
        if name == campaign and kind != rig_kind:
            raise InputError(say("name.other_kind", name=name, kind=kind))


def next_specimen(last: str, taken: set[str]) -> str:
    """S-07 after S-06."""
    parts = re.fullmatch(r"(.*?)(\d+)(\D*)", last)
    if not parts:
        return ""
    number = int(parts[2]) + 1
    while (name := f"{parts[1]}{number:0{len(parts[2])}}{parts[3]}") in taken:
        number += 1
    return name
