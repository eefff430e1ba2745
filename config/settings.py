"""The base of every table that users write."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _without_control_characters(text: str) -> str:
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("holds a control character. Write a Windows path in single quotes: 'D:\\new'.")
    return text


Text = Annotated[str, Field(min_length=1), AfterValidator(_without_control_characters)]
