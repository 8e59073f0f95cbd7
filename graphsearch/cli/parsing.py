"""What holds for the flags of every command: how they repeat and complete, and where a password may stand."""

import copy
import glob
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, get_args

import typer
from typer.core import TyperCommand

from graphsearch.base.errors import InputError, in_digits
from graphsearch.base.notices import Notice, warn
from graphsearch.cli.console import print_json_error
from graphsearch.cli.spelling import learn_flags
from graphsearch.storage.passwords import holds_password, shown

#: A comma in a flag's metavar makes it a list, to which a repeat adds. These take exactly two values.
PAIRS = frozenset({"--change"})
# typer exports only a subclass.
_UsageError: Any = typer.BadParameter.__base__


class Command(TyperCommand):
    """A command that never drops a repeated flag in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        commands = ctx.parent.command.commands.values() if ctx.parent else [self]
        learn_flags((flag for command in commands for flag in _flags(command)), _flags(self))
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except _UsageError as error:
            if as_json:
                flags = getattr(getattr(error, "param", None), "opts", None) or [""]
                option = max(flags, key=len).removeprefix("--").replace("-", "_") or None
                print_json_error(Notice("invalid-usage", "error", error.format_message(), option))
            raise

    def make_parser(self, ctx: Any) -> Any:
        parser: Any = super().make_parser(ctx)
        single = [one for one in self.params if _takes_one_value(one)]
        for option in single:
            collecting = copy.copy(option)
            collecting.multiple = True
            collecting.add_to_parser(parser, ctx)
        parse = parser.parse_args

        def parse_args(args: list[str]) -> Any:
            values, rest, order = parse(args)
            # While the shell completes a line, nothing may be said.
            aloud = not ctx.resilient_parsing
            if aloud:
                refuse_passwords([rest, *(given for name, given in values.items() if name != "storage")])
            for name in _counts(self.callback) & values.keys():
                values[name] = [in_digits(text) for text in values[name]]
            for option in single:
                if option.name in values:
                    values[option.name] = _one_value(option, values[option.name], aloud)
            return values, rest, order

        parser.parse_args = parse_args
        return parser


def completing_choices(command: Callable[..., None]) -> Callable[..., None]:
    """Let the shell offer the values of each flag whose metavar lists them, as in units|cells."""

    def offer(choices: list[str]) -> Callable[[], list[str]]:
        return lambda: choices

    for parameter in inspect.signature(command).parameters.values():
        for flag in get_args(parameter.annotation)[1:]:
            if "|" in (metavar := getattr(flag, "metavar", None) or ""):
                flag.autocompletion = offer(metavar.split("|"))
    return command


def typed_words() -> list[str]:
    """The command line. Windows's shells leave ~ and *.json to the program.

    typer would also expand $, % and * within quotes, and so alter labels, specs and passwords.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    words = []
    for word in sys.argv[1:]:
        word = os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word  # noqa: PTH111
        is_pattern = word.lower().endswith(".json") and ("*" in word or "?" in word)
        words += (is_pattern and sorted(glob.glob(word))) or [word]  # noqa: PTH207
    return words


def refuse_passwords(words: Iterable[object]) -> None:
    """Anywhere but after --storage, a database URL would be repeated in a message or a file's name."""
    for word in words:
        if isinstance(word, list | tuple):
            refuse_passwords(word)
        elif isinstance(word, str) and holds_password(word):
            raise InputError(
                f"{shown(word)} looks like a database URL. Only `tune` takes one, after --storage."
            )


def _flags(command: Any) -> list[str]:
    return [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]


def _counts(command: Any) -> set[str]:
    """The names of the parameters that take whole numbers."""
    parameters = inspect.signature(command).parameters.values()
    kinds = {one.name: next(iter(get_args(one.annotation)), one.annotation) for one in parameters}
    return {name for name, kind in kinds.items() if kind in (int, int | None, list[int] | None)}


def _takes_one_value(parameter: Any) -> bool:
    if parameter.param_type_name != "option":
        return False
    return not (parameter.multiple or parameter.is_flag or parameter.count) and parameter.nargs == 1


def _one_value(option: Any, given: list[str], aloud: bool) -> str:
    flag = max(option.opts, key=len)
    if len(set(given)) == 1:
        return given[0]
    if "," in (option.metavar or "") and flag not in PAIRS:
        return ",".join(dict.fromkeys(item.strip() for value in given for item in value.split(",")))
    if aloud:
        name, last = "-n" if flag == "--n" else flag, shown(given[-1])
        text = f"{name} takes one value, and was given {len(given)}. The last is used: {last}."
        warn("repeated-option", text, option=flag.removeprefix("--").replace("-", "_"))
    return given[-1]
