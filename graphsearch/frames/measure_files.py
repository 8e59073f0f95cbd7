"""Measures whose options name a file: pairs for xi, simulated surfaces, or a matrix of costs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from graphsearch.base.errors import InputError
from graphsearch.measures import Measure, MeasureLike, make_measure
from graphsearch.measures.specs import is_built_in, is_matrix, split_spec
from graphsearch.tables.costs import read_costs
from graphsearch.tables.edges import read_edges
from graphsearch.tables.reader import ReadOptions

DEFAULT_MEASURE = "energy"


def measure(what: MeasureLike, **options: Any) -> Measure:
    """A measure with options that do not fit in a spec, such as `measure("xi", pairs=[("a", "b")])`.

    Args:
        what: A spec such as "variance:range=300", a function of a sample, a design or `distance`, or a
            square matrix of pair costs: an array in the frame's order, or a DataFrame labelled by ids.
        options: `weight`, and any option of that measure.

    Returns:
        A measure, which any `measures` argument takes.

    Raises:
        InputError: The measure or an option is unknown, or a file that it names cannot be read.

    Example:
        >>> import graphsearch as gs
        >>> square = gs.Population([[0, 0], [0, 1], [1, 1], [1, 0]])
        >>> design = gs.Design.from_edges(square, [(1, 2), (2, 3), (3, 4), (4, 1)], 2)
        >>> design.score(gs.measure("xi", pairs=[(1, 3)]))
        0.0
    """
    return _with_files(what, Path(), options)


def measure_list(
    measures: MeasureLike | Iterable[MeasureLike] | None, folder: Path = Path()
) -> list[Measure]:
    """One or several measures, or the default. Files that they name are looked for from `folder`."""
    return [_with_files(what, folder, {}) for what in as_list(measures) or [DEFAULT_MEASURE]]


def as_list(measures: Any) -> list[MeasureLike]:
    """A spec and a matrix can be iterated too, but each is one measure."""
    one = isinstance(measures, str | Measure) or callable(measures) or is_matrix(measures)
    return [measures] if one else list(measures or [])


def _with_files(what: MeasureLike, folder: Path, options: dict[str, Any]) -> Measure:
    if isinstance(what, str):
        written = split_spec(what)[1]
        for key, read in (("pairs", _read_pairs), ("surfaces", _read_surfaces), ("matrix", _read_matrix)):
            if is_built_in(what) and key in written and key not in options:
                options = {**options, key: read(folder / written[key])}
    return make_measure(what, **options)


def _read_pairs(path: Path) -> Any:
    return read_edges(path, ReadOptions())


def _read_matrix(path: Path) -> Any:
    if path.suffix.lower() == ".npy":
        return _read_array(path, "Save the matrix with numpy.save, or as a table with ids.")
    return read_costs(path)


def _read_surfaces(path: Path) -> Any:
    advice = "Surfaces that are columns of the frame are named with values=, as in variance:values=sim*."
    return _read_array(path, advice)


def _read_array(path: Path, advice: str) -> Any:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, EOFError, ValueError) as error:
        raise InputError(f"Cannot read {path} as a NumPy .npy array ({error}). {advice}") from error
