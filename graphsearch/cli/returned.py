"""Reading the file that came back from the field."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from graphsearch.base.errors import InputError
from graphsearch.cli.reading import TableOptions, option

if TYPE_CHECKING:
    from graphsearch.core.graph import Graph
    from graphsearch.estimation.field_data import ReturnedList


@dataclass(frozen=True)
class ReturnedOptions(TableOptions):
    id: Annotated[
        str | None, option("--id", "COL", "The list's id column, if it is not named as in the frame.")
    ] = None
    status_column: Annotated[
        str | None, option("--status-column", "COL", "The list's status column, if it was renamed.")
    ] = None
    status: Annotated[
        list[str] | None,
        option(
            "--status",
            "CODE=MEANING",
            "What a status code means: measured, non-target, non-response, not-evaluated or unused. "
            "Repeatable.",
        ),
    ] = None
    missing: Annotated[
        list[str] | None, option("--missing", "CODE", "A code for no value, such as -9999. Repeatable.")
    ] = None
    classes: Annotated[
        list[str] | None, option("--class", "SPELLING=CLASS", "Count a spelling as this class. Repeatable.")
    ] = None


@contextmanager
def returned_file(
    path: Path, graph: "Graph", options: ReturnedOptions, variables: Sequence[str]
) -> Iterator["ReturnedList"]:
    """The list in a file. Errors raised inside the block are made to name the file."""
    from graphsearch.estimation.field_data.lists import returned_list, returned_table

    status = _pairs("--status", "CODE=MEANING", options.status)
    classes = _pairs("--class", "SPELLING=CLASS", options.classes)
    table = returned_table(path, [options.id or graph.population.id_name, *variables], options.read_options)
    try:
        yield returned_list(
            graph,
            table,
            variables,
            id=options.id,
            status_column=options.status_column,
            status=status,
            missing=options.missing or (),
            classes=classes,
        )
    except InputError as error:
        if str(error).startswith((table.source, "Cannot write")):
            raise
        raise InputError(f"{table.source}: {error}") from error


def _pairs(flag: str, form: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in given or []:
        parts = text.split(",")
        for part in parts if all("=" in part for part in parts) else [text]:
            code, equals, meaning = part.rpartition("=")
            if not equals or not meaning.strip():
                raise InputError(f"{flag} takes {form}, not '{text}'.")
            pairs[code.strip()] = meaning.strip()
    return pairs
