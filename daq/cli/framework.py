"""Typer's commands, with help and usage errors in the terminal's language.

The `help` of a command or a parameter is the code of a message. It is translated when the help is shown.
Contexts and parameters are typed as Any, since their classes differ between Typer's releases.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from config import InputError, require_choice, suggest
from config.i18n import Message, Translator, catalogue, say
from daq.cli.language import follow_lab_file, stated_language, translator

# By the code of a help text, what fills its blank `{choices}`.
_CHOICES: dict[str, Callable[[], str]] = {}


def fills_help(code: str) -> Callable[[Callable[[], str]], Callable[[], str]]:
    """Marks the function that lists the choices of a help text. It is called only for that help."""

    def register(list_choices: Callable[[], str]) -> Callable[[], str]:
        _CHOICES[code] = list_choices
        return list_choices

    return register


class Command(TyperCommand):
    """One of the commands of `rigdaq`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        follow_lab_file(self.possible_lab_files(args))
        with _usage_errors_translated(self, ctx):
            rest = super().parse_args(ctx, args)
        if "lang" in ctx.params and stated_language():
            ctx.params["lang"] = stated_language()
        return rest

    def possible_lab_files(self, args: list[str]) -> list[Path]:
        """The files whose language counts. `args` are unparsed, so a mistake in them is translated too."""
        if "--json" in args:  # What a program reads must not change with the lab file.
            return []
        names = [argument.removeprefix("--lab=") for argument in args if argument.lower().endswith(".toml")]
        if any(parameter.name == "lab_file" for parameter in self.params):
            names += args[:1]
        return [Path(name) for name in names]

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _translate_help(self, ctx)
        super().format_help(ctx, formatter)


class Commands(TyperGroup):
    """`rigdaq` itself."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _usage_errors_translated(self, ctx):
            return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if translator().language != "en":
            require_choice(say("usage.command"), args[0], self.commands)
        return super().resolve_command(ctx, args)

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _translate_help(self, ctx)
        for command in self.commands.values():
            command.help = _help_text(command.help, translator())
        super().format_help(ctx, formatter)


def _write_usage(command: Any, ctx: Any, formatter: Any) -> None:
    pieces = " ".join(command.collect_usage_pieces(ctx))
    formatter.write_usage(ctx.command_path, pieces, prefix=f"{translator()('usage.heading')} ")


def _help_text(code: str | None, tr: Translator) -> str | None:
    """Anything but a code is text that has been translated already."""
    if code is None or code not in catalogue(tr.language):
        return code
    return tr(code, choices=_CHOICES[code]()) if code in _CHOICES else tr(code)


def _translate_help(command: Any, ctx: Any) -> None:
    from typer import rich_utils

    tr = translator()
    command.help = _help_text(command.help, tr)
    for parameter in command.params:
        parameter.help = _help_text(parameter.help, tr)
        parameter.rich_help_panel = _help_text(parameter.rich_help_panel, tr)
    command.get_help_option(ctx).help = tr("usage.help")
    # Typer takes its own words from these constants.
    rich_utils.ARGUMENTS_PANEL_TITLE = tr("usage.arguments")
    rich_utils.OPTIONS_PANEL_TITLE = tr("usage.options")
    rich_utils.COMMANDS_PANEL_TITLE = tr("usage.commands")
    rich_utils.REQUIRED_LONG_STRING = tr("usage.required")
    rich_utils.DEFAULT_STRING = tr("usage.default", value="{}")
    rich_utils.ENVVAR_STRING = tr("usage.variable", name="{}")


@contextmanager
def _usage_errors_translated(command: Any, ctx: Any) -> Iterator[None]:
    """Typer words its refusals in English only, so other languages get a message of ours."""
    try:
        yield
    except Exception as error:
        mistake = None if translator().language == "en" else _usage_mistake(error, command)
        if mistake is None:
            raise
        raise InputError(say("usage.see_help", mistake=mistake, command=ctx.command_path)) from error


def _usage_mistake(error: Any, command: Any) -> Message | None:
    """None for an exception that is no usage error. Typer does not export their classes."""
    match type(error).__name__:
        case "MissingParameter":
            return say("usage.missing", name=_shown_name(error.param))
        case "BadParameter":
            return say("usage.bad_value", name=_shown_name(error.param))
        case "NoSuchOption":
            flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
            return say("usage.no_such_option", name=error.option_name, hint=suggest(error.option_name, flags))
        case "BadOptionUsage":
            return say("usage.bad_option", name=error.option_name)
        case "UsageError":
            return say("usage.extra_arguments")
    return None


def _shown_name(parameter: Any) -> str:
    name = parameter.opts[0]
    return str(name if name.startswith("-") else parameter.metavar or name)
