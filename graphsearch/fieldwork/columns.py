"""The names of the columns that a draw adds to a site list."""

from collections.abc import Iterable

from graphsearch.core.population import Population

DRAWN_COLUMNS = (
    "panel",
    "replicate",
    "stratum",
    "cluster",
    "cluster_order",
    "cluster_probability",
    "order",
    "subplot",
    "role",
    "extension",
    "inclusion_probability",
    "weight",
    "seed",
    "fingerprint",
    "point_density",
)


def design_column(population: Population, name: str) -> str:
    """Our name for a column, with the prefix `design_` if the frame has one like it."""
    theirs = [*population.table.columns, *population.coord_names, population.id_name]
    while find_column(theirs, name) is not None:
        name = f"design_{name}"
    return name


def returned_names(population: Population) -> dict[str, tuple[str, str]]:
    """The columns that are read back from the field, each with the names it may have there, best first."""
    ours = {
        name: design_column(population, name) for name in ("panel", "replicate", "order", "role", "status")
    }
    return {name: (f"design_{column}", column) for name, column in ours.items()}


def find_column(columns: Iterable[str], name: str) -> str | None:
    """The column of this name. Letter case and outer spaces matter only if they tell two apart."""
    matches = [column for column in columns if str(column).strip().casefold() == name.strip().casefold()]
    return name if name in matches else next(iter(matches), None)
