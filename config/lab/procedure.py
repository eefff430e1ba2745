"""A procedure file: its schema, and where such files are found."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from config.errors import InputError, require_choice
from config.files import read_toml
from config.i18n import say
from config.lab.mistakes import Mistakes
from config.settings import Settings, Text

SHIPPED = Path(__file__).parents[1] / "procedures"
PROCEDURE = "procedure"

_NUMBER = r"[-−+]?[\d.,]+(?:[eE][-+]?\d+)?"
# Each action, and the keys that may stand beside it.
_ACTIONS = {
    "set": ("to", "over", "within", "prompt", "prompt_ru"),
    "steady": ("window", "drift"),
    "hold": (),
    "record": (),
    "each": ("order", "steps"),
    "repeat": ("steps",),
    "prompt": ("prompt_ru",),
}
# The key that an action cannot do without.
_NEEDS = {"set": "to", "each": "steps", "repeat": "steps"}


def split_values(text: object) -> tuple[list[str], str]:
    """The numbers, still as text, and the unit of "3.5/5/7.5 MPa". Raises InputError for other text."""
    found = re.fullmatch(rf"({_NUMBER}(?:\s*/\s*{_NUMBER})*)\s*(\D.*|)", str(text).strip())
    if not found:
        raise InputError(say("procedure_file.not_values", text=str(text)))
    return [number.strip() for number in found[1].split("/")], found[2]


class StepTable(Settings):
    """One step of a procedure: an action, and the keys that go with it.

    A key typed `Any` holds an amount: a number, a number with a unit, or the name of one of the
    procedure's values or of a test condition.
    """

    set: Text | None = None
    to: Any = None
    over: Any = None
    within: Any = None
    prompt: Text | None = None
    prompt_ru: Text | None = None
    steady: Text | None = None
    window: Any = None
    drift: Any = None
    hold: Any = None
    record: Literal["point", "zero", "decay"] | None = None
    each: Text | None = None
    order: Literal["given", "back"] = "given"
    repeat: Any = None
    steps: list["StepTable"] = Field(default_factory=list)

    @property
    def action(self) -> str:
        """The key that says what this step does."""
        return next((name for name in _ACTIONS if name in self.model_fields_set), "")

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if not self.action:
            raise ValueError(say("procedure_file.no_action", actions=", ".join(_ACTIONS)))
        if extra := sorted(self.model_fields_set - {self.action, *_ACTIONS[self.action]}):
            raise ValueError(say("procedure_file.extra_key", action=self.action, key=extra[0]))
        needed = _NEEDS.get(self.action)
        if needed and needed not in self.model_fields_set:
            raise ValueError(say("procedure_file.missing_key", action=self.action, key=needed))
        return self


class Procedure(Settings):
    """A procedure file: the steps of a test on the kind of rig that `rig` names."""

    description: Text
    description_ru: Text | None = None
    rig: Text
    # What a technician may change at the start.
    values: dict[str, Any] = Field(default_factory=dict)
    steps: list[StepTable] = Field(min_length=1)

    @field_validator("values")
    @classmethod
    def _are_numbers(cls, values: dict[str, Any]) -> dict[str, Any]:
        for name, text in values.items():
            try:
                split_values(text)
            except InputError as error:
                raise ValueError(say("format.at", place=name, text=error)) from error
        return values


def procedure_files(lab_file: Path) -> dict[str, Path]:
    """Every procedure's file, by its name.

    A file in the folder `procedures` beside the lab file takes the place of a shipped one of that name.
    """
    folders = (SHIPPED, lab_file.with_name("procedures"))
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def load_procedure(lab_file: Path, name: str) -> Procedure:
    """The procedure of this name. Raises InputError if there is none, or with all its mistakes."""
    files = procedure_files(lab_file)
    require_choice(say("what.procedure"), name, files)
    mistakes = Mistakes(files[name])
    procedure = mistakes.validate(Procedure, read_toml(files[name]))
    mistakes.raise_if_any()
    assert procedure is not None
    return procedure
