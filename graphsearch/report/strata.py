"""A design's strata, as a table in plain words and as a layer for a GIS."""

from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.allocation.costs import unit_costs
from graphsearch.allocation.made_strata import descriptions
from graphsearch.allocation.strata import Members
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.base.results import with_notices
from graphsearch.design import Design
from graphsearch.fieldwork.columns import design_column
from graphsearch.space.crs import transform
from graphsearch.space.outlines import has_outlines, outline
from graphsearch.tables.sites import write_areas, write_layer


@with_notices
def describe_strata(
    design: Design, *, output: FilePath | None = None, overwrite: bool = False
) -> pd.DataFrame:
    """Describe a design's strata, and write them as a layer.

    Args:
        design: A design with strata, whether the frame had them or they were made.
        output: A file in any format of a site list. If the units are cells, a GeoPackage gets a polygon for
            each stratum. Otherwise the file has a point for each unit, with its stratum and probability.
        overwrite: Whether to replace an existing file.

    Returns:
        A row for each `stratum`: its `units`, its `extent` if units have an area or length, its `n`, its
        `expected_cost` if the design has costs, and a `description`.

    Raises:
        InputError: The design has no strata, or the file exists or cannot be written.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 9, strata_count=3, moves=0, jobs=1).design
        >>> gs.describe_strata(design)["stratum"].tolist()
        ['S1', 'S2', 'S3']
    """
    population, survey, numbers = design.population, design.survey, design.stratum_numbers
    members: Members = {cycle.stratum: cycle.order for cycle in design.cycles}
    if None in members:
        raise InputError(
            "This design has no strata. Search with `strata=COLUMN` or `strata_count=K`.", code="no-strata"
        )
    table = pd.DataFrame({"stratum": list(members), "units": np.bincount(numbers)})
    if population.extents is not None:
        table["extent"] = np.bincount(numbers, population.extents)
    table["n"] = [cycle.n for cycle in design.cycles]
    if survey and survey.cost is not None:
        costs = design.inclusion_probabilities * unit_costs(population, survey.cost)
        table["expected_cost"] = np.bincount(numbers, costs)
    table["description"] = descriptions(population, members, survey.stratify if survey else ())
    if output is not None:
        _write(design, table, Path(output), overwrite)
    return table


def _write(design: Design, table: pd.DataFrame, path: Path, overwrite: bool) -> None:
    population, footprints = design.population, design.population.footprints
    if path.suffix.lower() == ".gpkg" and has_outlines(footprints):
        crs = getattr(footprints, "crs", None) or population.crs
        places = transform(population.coords, population.crs or crs or "", crs or "")
        shapes = [outline(footprints, places, c.order, clipped=population.by_extent) for c in design.cycles]
        write_areas(table, shapes, crs, path, name="strata", overwrite=overwrite)
        return
    units = pd.DataFrame(population.coords, columns=population.coord_names)
    if population.id_name not in units:
        units.insert(0, population.id_name, population.ids)
    units[design_column(population, "stratum")] = table["stratum"].to_numpy()[design.stratum_numbers]
    units[design_column(population, "inclusion_probability")] = design.inclusion_probabilities
    write_layer(units, population, path, name="strata", overwrite=overwrite)
