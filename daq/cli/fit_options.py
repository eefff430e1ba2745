"""The flags of `rigdaq fit` that come from the options of the kinds of fit."""

import inspect
import keyword
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from config import InputError
from config.i18n import Translator, say

if TYPE_CHECKING:
    from analysis.kind import FitKind
    from analysis.options import Option

# A kind may have an option of the same name as one of these flags of the reader. Both then get its text.
_SHARED_FLAGS = ("area", "gauge_length", "floor")
# Flags whose parameters have other names, and a parameter of `FitKind.fit`.
_OTHER_TAKEN_NAMES = ("json", "set", "help", "debug", "dataset", "self")


def with_flags(function: Callable[..., None], flags: Mapping[str, Any]) -> Callable[..., None]:
    """The function with named parameters in place of its `**keywords`, so that Typer makes flags of them.

    `flags` has a `typer.Option` by name. Each parameter is optional text, and follows the positional ones.
    """
    named = [p for p in inspect.signature(function).parameters.values() if p.kind is not p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[str | None, option],
        )
        for name, option in flags.items()
    ]
    signature = inspect.Signature(sorted([*named, *added], key=lambda parameter: parameter.kind))

    def fit(*arguments: Any, **keywords: Any) -> None:
        function(**signature.bind(*arguments, **keywords).arguments)

    fit.__doc__ = function.__doc__
    fit.__signature__ = signature  # type: ignore[attr-defined]
    fit.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    return fit


def flags_of(kinds: Iterable["FitKind[Any]"], taken: Collection[str], tr: Translator) -> dict[str, Any]:
    """A `typer.Option` for each option of these kinds, unless the command has that name `taken` already."""
    from rich.markup import escape

    from analysis.options import flag

    by_name: dict[str, dict[str, Option]] = {}
    for kind in kinds:
        for name, option in kind.typed_options.items():
            if _can_be_flag(name, taken):
                by_name.setdefault(name, {})[kind.name] = option
    return {
        name: typer.Option(
            flag(name),
            help=escape(_help(by_kind, tr)),
            metavar=next(iter(by_kind.values())).placeholder,
            rich_help_panel="flag.kinds_panel",
        )
        for name, by_kind in by_name.items()
    }


def _can_be_flag(name: str, taken: Collection[str]) -> bool:
    is_taken = name in taken or name in _OTHER_TAKEN_NAMES
    return name.isidentifier() and not keyword.iskeyword(name) and not is_taken


def _help(by_kind: Mapping[str, "Option"], tr: Translator) -> str:
    """A line for each meaning that a flag has, after the kinds for which it has that meaning."""
    kinds_by_meaning: dict[str, list[str]] = {}
    for kind, option in by_kind.items():
        kinds_by_meaning.setdefault(option.describe(tr).strip(), []).append(kind)
    lines = (f"{', '.join(kinds)}: {meaning}".rstrip(": ") for meaning, kinds in kinds_by_meaning.items())
    return "\n\n".join(lines)


def given_options(
    kind: "FitKind[Any]", flags: Mapping[str, str | None], taken: Collection[str], given: Mapping[str, Any]
) -> dict[str, str]:
    """The text of the options that were typed, of whichever kind.

    Args:
        kind: The kind being fitted.
        flags: The values of the flags that `flags_of` made.
        taken: The names of the command's own parameters.
        given: Their values.

    Raises:
        InputError: The kind has an option whose name cannot be a flag.
    """
    texts = dict(flags)
    for name in kind.typed_options:
        if name in _SHARED_FLAGS:
            texts[name] = given.get(name)
        elif not _can_be_flag(name, taken):
            raise InputError(say("terminal.option_clash", name=name, kind=kind.name))
    return {name: text for name, text in texts.items() if text}
