"""The command line: one thin module for each command. Heavy imports wait until a command runs."""

import atexit
import gc
import importlib
import itertools
import sys
from typing import Annotated

import typer

from graphsearch.base.errors import InputError
from graphsearch.base.notices import collecting
from graphsearch.cli.console import print_error, show_notes
from graphsearch.cli.groups import with_groups
from graphsearch.cli.parsing import Command, completing_choices, refuse_passwords, typed_words
from graphsearch.cli.streams import sturdy_streams
from graphsearch.version import __version__

COMMANDS: tuple[str, ...] = (
    "search",
    "score",
    "compare",
    "plan",
    "strata",
    "draw",
    "extend",
    "estimate",
    "report",
    "verify",
    "variogram",
    "tune",
    "tradeoff",
    "batch",
    "walk",
    "edges",
    "adopt",
    "qgis",
)

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for name in COMMANDS:
    command = with_groups(importlib.import_module(f"graphsearch.cli.{name}").command)
    app.command(name, cls=Command)(completing_choices(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"graphsearch {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Choose n of N places to visit: well spread, with exact inclusion probabilities."""


def main(arguments: list[str] | None = None) -> None:
    show_notes()
    # Collecting numba's and pandas's objects on the way out only delays the prompt.
    atexit.register(gc.freeze)
    words = typed_words() if arguments is None else arguments
    try:
        with sturdy_streams(), collecting():
            refuse_passwords(itertools.takewhile(lambda word: word not in COMMANDS, words))
            app(words, prog_name="graphsearch")
    except InputError as error:
        print_error(error.notice, as_json="--json" in words)
        sys.exit(2)
