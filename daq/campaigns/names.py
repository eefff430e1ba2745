"""The names that technicians give to campaigns and specimens."""

import re

from config import InputError
from daq.journal import Journal

_LONGEST_NAME = 100


def checked_name(what: str, text: str) -> str:
    name = " ".join(text.split())
    if not 0 < len(name) <= _LONGEST_NAME or re.search(r"[\x00-\x1f\ud800-\udfff]", name):
        raise InputError(f"A {what} needs a name of 1 to {_LONGEST_NAME} printable characters.")
    return name


def refuse_campaign_clash(journal: Journal, campaign: str, rig_kind: str) -> None:
    for name, (kind, _) in journal.campaigns().items():
        # Their reports would be one file on Windows.
        if name != campaign and name.casefold() == campaign.casefold():
            raise InputError(f'There is a campaign "{name}" already. Spell it so, or choose another name.')
        if name == campaign and kind != rig_kind:
            raise InputError(f'Campaign "{name}" holds {kind} tests. Choose another name.')


def next_specimen(last: str, taken: set[str]) -> str:
    """S-07 after S-06."""
    if not (parts := re.fullmatch(r"(.*?)(\d+)(\D*)", last)):
        return ""
    number = int(parts[2]) + 1
    while (name := f"{parts[1]}{number:0{len(parts[2])}}{parts[3]}") in taken:
        number += 1
    return name
