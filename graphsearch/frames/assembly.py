"""A Population from a table whose ids and positions are known, and the notes that describe it."""

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing
from graphsearch.base.formulas import UNCALCULATED, uncalculated
from graphsearch.base.notices import collected, note, warn
from graphsearch.core.population import Population
from graphsearch.frames.cutting.units import Cut
from graphsearch.frames.plausibility import could_be_degrees
from graphsearch.frames.positions import Positions
from graphsearch.space.crs import WGS84, Crs, transform
from graphsearch.space.scales import TOLERANCE, distortion
from graphsearch.tables import names
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.values import as_text

#: Beyond this error in distances, a map is unfit for spreading a sample.
_STRETCHED = 0.05


def other_columns(
    table: Table, without: list[str], ids: Cells, covariates: list[str], classes: list[str]
) -> pd.DataFrame:
    """The user's columns besides the id and the coordinates, with those of `classes` as categories."""
    others = table.frame(without=without)
    for name in covariates:
        # A few mistyped numbers must not turn a quantity into as many classes as there are units.
        if (
            name in others
            and name not in classes
            and not table.has_type(name)
            and table.is_mostly_numbers(name)
        ):
            values = table.numbers(name, ids=ids)
            others[name] = others[name] if pd.api.types.is_numeric_dtype(others[name]) else values
    for name, column in others.select_dtypes(exclude=["number", "bool"]).items():
        if (stale := (column == UNCALCULATED).to_numpy()).any():
            error = uncalculated(f"{table.source}: column '{name}'", table.rows[stale]).notice
            warn(error.code, f"{error.text} Until then the column cannot be used.", rows=error.rows)
    for name in filter(others.__contains__, classes):
        others[name] = pd.Categorical(others[name]).rename_categories(as_text)
    return others


def over_covariates(table: Table, others: pd.DataFrame, covariates: list[str], ids: Cells) -> Positions:
    """For a frame without coordinates: its standardised covariates, with an axis for each class."""
    units = Population(np.zeros(len(table)), ids=ids, table=others, id_name="\0", coord_names=["\0\0"])
    blocks = [units.standardised(name) for name in covariates]
    axes = [
        names.unused(f"{name}_scaled" + (f"_{axis + 1}" if block.shape[1] > 1 else ""), table.names)
        for name, block in zip(covariates, blocks, strict=True)
        for axis in range(block.shape[1])
    ]
    note(
        "no-coordinates",
        f"{table.source} has no coordinates, so the sample is spread over {listing(covariates, 30)} alone, "
        "each scaled to variance 1. If it does have some, name them with `coords`.",
    )
    return Positions(np.hstack(blocks), None, tuple(axes))


def assemble(
    table: Table,
    id_name: str,
    ids: Cells,
    places: Positions,
    others: pd.DataFrame,
    cut: Cut | None,
    covariates: list[str],
) -> Population:
    geographic = bool(places.crs and places.crs.geographic)
    coords, crs = places.coords, places.crs
    if crs and geographic and not crs.in_degrees:
        coords, crs = transform(coords, crs.code, WGS84.code), WGS84
    kept = ("extents", "extent_unit", "by_extent", "footprints") if cut else ()
    try:
        return Population(
            coords,
            ids=ids,
            table=others,
            id_name=id_name,
            coord_names=places.names or places.columns or _name_coordinates(others, id_name, geographic),
            crs=crs.code if crs else None,
            geographic=geographic,
            covariates=covariates,
            **{name: getattr(cut, name) for name in kept},
        )
    except InputError as error:
        # Population has looked for repeats already, but knows neither the column nor the file's rows.
        if id_name in table:
            cause = (
                f"ids in column '{id_name}' (`id` chooses another column, or 'none' for row numbers) are "
                "repeated"
            )
            table.refuse_repeats(table.text(id_name), cause)
        raise InputError(f"{table.source}: {error}", code=error.notice.code) from error


def describe(table: Table, population: Population, places: Positions) -> None:
    ids = f"column '{population.id_name}'" if population.id_name in table else "row numbers"
    origin = ", ".join(places.columns) or "the geometry"
    note(
        "frame-read", f"{table.source}: {len(population):,} units; ids from {ids}; coordinates from {origin}."
    )
    if places.crs:
        _describe_crs(places.crs, population)
    elif all(name in table for name in places.columns):
        hint = " (for degrees, give `crs='EPSG:4326'`)" if could_be_degrees(places.coords) else ""
        note("no-crs", f"No CRS: the coordinates are planar, and distances are in their own unit{hint}.")
    if population.covariates:
        note("covariates", f"Covariates: {listing(population.covariates, 30)}.")
    # Counting is slow on scattered units, and one sort shows when there is nothing to count.
    if (np.diff(np.sort(population.coords[:, 0])) == 0).any() and (count := population.coincident):
        note(
            "coincident-units",
            f"{count} units are coincident: each has the same coordinates as another. All are kept as "
            "separate units.",
        )


def _describe_crs(crs: Crs, population: Population) -> None:
    if crs.geographic:
        note("crs-unit", f"CRS {crs}: longitude and latitude; distances, radii and ranges are in metres.")
        return
    note("crs-unit", f"CRS {crs}: the unit of distances, radii and ranges is the {crs.unit}.")
    error = distortion(population.coords[:, :2], crs, "lengths") if population.coords.shape[1] > 1 else 0
    text = f"{crs.name} stretches or shrinks distances here by up to {error:.0%}"
    # Positions that are not in this CRS at all have had their warning.
    if error > _STRETCHED and all(notice.code != "outside-area-of-use" for notice in collected()):
        warn(
            "stretched-crs", f"{text}. To spread the sample evenly on the ground, use a local CRS or degrees."
        )
    elif error > TOLERANCE:
        note("stretched-crs", f"{text}. Distances between units are those on the map.")


def _name_coordinates(others: pd.DataFrame, id_name: str, geographic: bool) -> list[str]:
    """Names for coordinates that came from shapes, clear of the user's columns."""
    usual = ["lon", "lat"] if geographic else ["x", "y"]
    taken = [id_name, *others.columns]
    if all(names.unused(name, taken) == name for name in usual):
        return usual
    return [names.unused(f"geometry_{name}", taken) for name in usual]
