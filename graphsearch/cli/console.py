"""What every command prints: results on standard output, notes and warnings on standard error."""

import json
import logging
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import typer

from graphsearch.base.notices import DesignWarning, Notice, collected, log, record
from graphsearch.base.results import figure as figure
from graphsearch.base.results import plain
from graphsearch.cli.spelling import as_typed, with_flags
from graphsearch.cli.streams import print_data as print_data
from graphsearch.cli.streams import printable

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress bar swaps the stream to keep lines above itself.
        print(with_flags(record.getMessage()), file=sys.stderr, flush=True)


def show_notes() -> None:
    """Send the package's log and warnings to standard error as plain lines."""
    log.handlers = [_StandardError()]
    log.setLevel(logging.INFO)
    log.propagate = False
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", DesignWarning)


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    # Ours are recorded as they are given. Those of other libraries are only seen here.
    if all(str(message) != notice.text for notice in collected()):
        code = "design-warning" if category is DesignWarning else "library-warning"
        record(Notice(code, "warning", str(message)))
    log.warning("Warning: %s", message)


def print_json(result: Mapping[str, Any]) -> None:
    """Print a result with all the notices of this run."""
    notices = [as_typed(notice) for notice in collected()]
    print(json.dumps(plain({**result, "notices": notices}), allow_nan=False))


def print_error(error: Notice, *, as_json: bool) -> None:
    print(f"Error: {with_flags(error.text)}", file=sys.stderr)
    if as_json:
        print_json_error(error)


def print_json_error(error: Notice) -> None:
    print(json.dumps({"error": as_typed(error).as_dict()}))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table in which users' text is never read as markup, and never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        table.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(figure(cell))) for cell in row))
    Console(highlight=False, width=None if sys.stdout.isatty() else 200).print(table)
