"""Writing what `estimate` found."""

import os
from collections.abc import Sequence
from pathlib import Path

from graphsearch.base.atomic import (
    PLOT_SUFFIXES,
    FilePath,
    check_holds,
    check_plot_output,
    check_writable,
)
from graphsearch.base.errors import InputError
from graphsearch.base.notices import log
from graphsearch.estimation.results import Estimate
from graphsearch.tables.edges import TABLE_WRITERS, write_table
from graphsearch.tables.reader import ReadOptions, read_table

_OUR_HEADINGS = ("mean_standard_error", "share_standard_error", "adjusted_weight")
_NEEDS = {"confusion": "`mapped=COL`, the column of the map's classes", "distribution": "`distribution=True`"}


def write_estimate(
    result: Estimate,
    output: FilePath | None = None,
    *,
    weights: FilePath | None = None,
    confusion: FilePath | None = None,
    distribution: FilePath | Sequence[FilePath] = (),
) -> None:
    """Write an estimate's tables as .csv or .xlsx. A file replaces an earlier output, but no other file.

    Args:
        result: What `Design.estimate` returned.
        output: The file for the main table.
        weights: The file for the sites' final weights, for other software.
        confusion: The file for a map's confusion matrix.
        distribution: One or more files for the distribution function. A .png, .svg or .pdf is a plot.

    Raises:
        InputError: If a file cannot be written, or the estimate lacks that table. Nothing is written then.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 20, moves=0, rng=1, jobs=1).design
        >>> result = design.estimate(design.draw(rng=1), "biomass")
        >>> gs.write_estimate(result, "table.csv", weights="weights.csv")
    """
    files = checked_outputs(output, weights, confusion, distribution)
    if lacking := [name for name, _ in files if getattr(result, name) is None]:
        raise InputError(f"This estimate has no {lacking[0]} table. Give {_NEEDS[lacking[0]]}.")
    for name, path in files:
        if path.suffix.lower() in PLOT_SUFFIXES:
            from graphsearch.report.canvas import save_plot
            from graphsearch.report.distribution_plot import plot_distribution

            save_plot(plot_distribution, result, path)
        else:
            table = getattr(result, name).copy()
            if name != "weights" and "variable" not in table:
                table.insert(0, "variable", result.variable)
            write_table(table, path)
        log.info("Wrote %s.", path)


def checked_outputs(
    output: FilePath | None,
    weights: FilePath | None,
    confusion: FilePath | None,
    distribution: FilePath | Sequence[FilePath],
    inputs: tuple[FilePath | None, ...] = (),
) -> list[tuple[str, Path]]:
    """Each table's name and file. A name that cannot be written, or would replace field data, is refused."""
    named = [("table", output), ("weights", weights), ("confusion", confusion)]
    several = [distribution] if isinstance(distribution, str | os.PathLike) else distribution
    files = [(name, Path(path)) for name, path in [*named, *(("distribution", p) for p in several)] if path]
    for name, path in files:
        suffixes = (*PLOT_SUFFIXES, *TABLE_WRITERS) if name == "distribution" else TABLE_WRITERS
        if path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end in one of {', '.join(suffixes)}.")
        if sum(other.resolve() == path.resolve() for _, other in files) > 1:
            raise InputError(f"Cannot write {path} twice. Give each output a name of its own.")
        if path.suffix.lower() in PLOT_SUFFIXES:
            check_plot_output(path, inputs=inputs)
        else:
            check_writable(path, inputs=inputs)
            check_holds(path, "an earlier output of estimate", _is_ours)
    return files


def _is_ours(path: Path) -> bool:
    names = read_table(path, ReadOptions(header_row=1)).names
    return any(heading in name for name in names for heading in _OUR_HEADINGS)
