"""A fit's options: their types, and the functions that read a value from text.

A `FitKind` declares its options as `Number`, `Numbers`, `Share`, `Choice`, `SavedFitFile` or `Text`.
`rigdaq fit` makes a flag of each, and `FitKind.fit` parses the values before the fit sees them.
"""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from config import InputError, require_choice
from config.files import decode, read_bytes
from config.i18n import Translator, say
from config.physics.units import parse_quantity

if TYPE_CHECKING:
    import pandas as pd

# As `above`, it lets zero through and refuses what is negative.
ZERO_ALLOWED = -1e-9


def flag(name: str) -> str:
    """The command line's flag for an option: `--stress-is` for `stress_is`."""
    return f"--{name.replace('_', '-')}"


def number(name: str, text: str | float | None, unit: str = "", above: float = 0.0) -> float | None:
    """Read an option that is one number.

    Args:
        name: The option's name, for the message of an error.
        text: As typed, such as "32,5 кгс/мм²". A bare number, as text or parsed, is in `unit` already.
        unit: The unit to convert to.
        above: The value must be greater than this, in `unit`.

    Returns:
        The value in `unit`, or None if `text` is None.

    Raises:
        InputError: It is no number, has a unit of another kind, or is too small.
    """
    if text is None:
        return None
    return _given_number(name, text, unit, above)


def _given_number(name: str, text: str | float, unit: str, above: float) -> float:
    try:
        if isinstance(text, str) or not math.isfinite(text):
            value = parse_quantity(str(text), unit)
        else:
            value = float(text)
    except InputError as error:
        raise InputError(say("format.at", place=flag(name), text=error)) from error
    if value <= above:
        # ZERO_ALLOWED is shown as 0. Adding 0.0 drops the sign of −0.
        bound = round(above, 6) + 0.0
        raise InputError(say("option.too_small", flag=flag(name), bound=bound, value=str(text)))
    return value


def needed(name: str, text: str | float | None, unit: str) -> float:
    """Like `number`, for a positive value that must be given. Raises InputError if `text` is None."""
    if text is None:
        raise InputError(say("option.number_missing", flag=flag(name), unit=unit))
    return _given_number(name, text, unit, above=0.0)


def numbers(
    name: str, text: str | Sequence[float] | None, unit: str = "", above: float = 0.0
) -> tuple[float, ...]:
    """Like `number`, for a list, which is empty if `text` is None.

    In text, commas separate the numbers, or semicolons if the numbers have decimal commas.
    """
    if text is None:
        return ()
    if not isinstance(text, str):
        return tuple(_given_number(name, value, unit, above) for value in text)
    parts = re.split(";" if ";" in text else ",", text)
    return tuple(_given_number(name, part, unit, above) for part in parts if part.strip())


def share(name: str, text: str | float | None) -> float | None:
    """Like `number`, for a share: "0.9", "90%" and "90" all give 0.9. A parsed value is kept as it is."""
    value = number(name, text)
    if value is not None and value >= 1 and isinstance(text, str) and "%" not in text:
        return value / 100
    return value


def saved_fit(path: Path) -> dict[str, Any]:
    """The content of a file that `rigdaq fit --json` wrote. Raises InputError for any other file."""
    try:
        saved = json.loads(decode(read_bytes(path))[0])
    except json.JSONDecodeError as error:
        raise InputError(say("option.not_json", path=str(path), error=error)) from error
    if not isinstance(saved, dict) or "parameters" not in saved:
        raise InputError(say("option.not_a_fit", path=str(path)))
    return saved


@dataclass(frozen=True, eq=False)
class Option(str):
    """An option of a kind of fit. As a string it is its name, so `"base" in kind.options` holds.

    To add a type of option, subclass this and override `parse`.

    Attributes:
        name: The keyword under which `fit_table` gets the value. Its flag has hyphens for underscores.
        help: The code of the message that `rigdaq fit --help` shows.
        required: Whether the fit is refused without it. Otherwise `fit_table` supplies the default.
    """

    # What stands for the value in the help.
    placeholder: ClassVar[str] = "TEXT"

    name: str
    _: KW_ONLY
    help: str = ""
    required: bool = False

    def __new__(cls, name: str, **_fields: object) -> Self:
        return super().__new__(cls, name)

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """The value for `fit_table`.

        Args:
            given: The text as typed, or from a program a value that is parsed already.
            table: The rows that will be fitted.

        Raises:
            InputError: The value is not acceptable. The message names the flag.
        """
        return given

    def describe(self, tr: Translator) -> str:
        """Its help, in the translator's language."""
        return tr.word(self.help, self.help)


class Text(Option):
    """Any text. The fit gets it as typed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Number(Option):
    """A number that may be typed with a unit. The fit gets a float.

    Attributes:
        unit: The unit that the fit gets it in, and that a bare number is taken to have. Where that depends
            on the data, a function of the table.
        above: It must be greater than this. See also ZERO_ALLOWED; `-math.inf` allows any number.
    """

    placeholder: ClassVar[str] = "NUMBER"

    unit: "str | Callable[[pd.DataFrame], str]" = ""
    above: float = 0.0

    def unit_for(self, table: "pd.DataFrame") -> str:
        """The unit in which it is read for this table."""
        return self.unit if isinstance(self.unit, str) else self.unit(table)

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """See `number`."""
        return number(self.name, given, self.unit_for(table), self.above)

    def describe(self, tr: Translator) -> str:
        """Its help, followed by its unit."""
        if not self.unit or not isinstance(self.unit, str):
            return super().describe(tr)
        return tr("option.with_unit", help=super().describe(tr), unit=self.unit)


class Numbers(Number):
    """A list of numbers, as in "300,350". The fit gets a tuple of floats."""

    placeholder: ClassVar[str] = "LIST"

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """See `numbers`."""
        return numbers(self.name, given, self.unit_for(table), self.above)


class Share(Option):
    """A share, typed as 0.9, 90% or 90. The fit gets a float above 0 and up to 1."""

    placeholder: ClassVar[str] = "SHARE"

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """See `share`."""
        value = share(self.name, given)
        if value is not None and value > 1:
            raise InputError(say("option.not_a_share", flag=flag(self.name), value=str(given)))
        return value


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Option):
    """One of a few words. The fit gets that word.

    Attributes:
        choices: The words.
        what: The code of a noun for the refusal, as in 'There is no geometry "x"'. The flag, if empty.
    """

    placeholder: ClassVar[str] = "WORD"

    choices: tuple[str, ...]
    what: str = ""

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """Refuses any other word, and suggests the nearest."""
        require_choice(say(self.what) if self.what else flag(self.name), given, self.choices)
        return given

    def describe(self, tr: Translator) -> str:
        """Its help, followed by its choices."""
        return tr("option.with_choices", help=super().describe(tr), choices=", ".join(self.choices))


@dataclass(frozen=True)
class SavedFit:
    """A file that `rigdaq fit --json` wrote: its name as given, and its content."""

    name: str
    content: dict[str, Any]

    @classmethod
    def read(cls, given: "str | Path | SavedFit") -> "SavedFit":
        """Read the file of that name, unless it is read already. Raises InputError if it holds no fit."""
        if isinstance(given, SavedFit):
            return given
        return cls(str(given), saved_fit(Path(given)))


class SavedFitFile(Option):
    """The name of a file that `rigdaq fit --json` wrote. The fit gets a `SavedFit`."""

    placeholder: ClassVar[str] = "FILE"

    def parse(self, given: Any, table: "pd.DataFrame") -> object:
        """See `SavedFit.read`."""
        return SavedFit.read(given)
