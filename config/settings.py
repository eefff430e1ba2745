"""The base of every table that users write."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from config.i18n import say


class Settings(BaseModel):
    """A table of a TOML file. It is immutable, and refuses unknown keys, wrong types, NaN and infinity.

    A validator reports a mistake with `raise ValueError(say(...))`, worded to follow the key's name.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _without_control_characters(text: str) -> str:
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(say("mistake.control_character"))
    return text


# Text that is not empty and holds no control character.
Text = Annotated[str, Field(min_length=1), AfterValidator(_without_control_characters)]
