"""The second stage of a draw: a random pixel in a group, or a random point in a cell or piece of line."""

import hashlib
import itertools
import json

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import design_column
from graphsearch.fieldwork.shortfalls import least_distance, separating
from graphsearch.space.crs import transform
from graphsearch.space.footprints import Footprints, PolygonCells, Uniform
from graphsearch.space.pixel_groups import PixelGroups

# PROJ's last digits differ between machines. These decimals are a tenth of a millimetre.
_DECIMALS_OF_DEGREES, _DECIMALS_OF_METRES = 9, 4


def placed_within(graph: Graph, sites: pd.DataFrame, seed: int, *, within_cell: bool) -> pd.DataFrame:
    """A site list with its sites at random places in their units, where that is asked for or needed.

    A unit keeps its place through the panels, and has another in each replicate. Existing sites stay put.
    """
    population, footprints = graph.units, graph.units.footprints
    if not isinstance(footprints, Footprints):
        if within_cell:
            raise InputError(
                "`within_cell` needs the outlines of cells or pieces, and this design has none. Search "
                "again, on a raster, or on polygons or lines with `cell_size`."
            )
        return sites
    if not (within_cell or footprints.always_within) or population.extents is None:
        return sites
    names = {
        name: design_column(population, name) for name in ("replicate", "inclusion_probability", "weight")
    }
    survey = (graph.second_stage or graph).survey
    rows = population.rows(sites[population.id_name])
    replicates = sites.get(names["replicate"], np.ones(len(rows)))
    free = np.flatnonzero(~np.isin(rows, population.rows(survey.include if survey else ())))
    places, chances = population.coords[rows], np.ones(len(rows))
    keys = [
        (seed, int(replicate), population.ids[row]) for row, replicate in zip(rows, replicates, strict=True)
    ]
    places[free], chances[free] = _points(
        graph, footprints, rows[free], [keys[site] for site in free], within_cell
    )

    sites = sites.copy()
    sites[list(population.coord_names)] = places
    density = sites[names["inclusion_probability"]] / population.extents[rows]
    sites.insert(list(sites).index(names["weight"]) + 1, design_column(population, "point_density"), density)
    sites[names["inclusion_probability"]] *= chances
    sites[names["weight"]] /= chances
    _warn_of_limits(graph, sites)
    return sites


def least_distance_on_list(population: Population, sites: pd.DataFrame) -> float | None:
    """Between the places that a list gives, which may not be its units' own."""
    distinct = sites.drop_duplicates([population.id_name, *population.coord_names])
    listed = Population(distinct[list(population.coord_names)], geographic=population.geographic)
    return least_distance(listed, np.arange(len(listed)))


def _warn_of_limits(graph: Graph, sites: pd.DataFrame) -> None:
    population, footprints = graph.units, graph.units.footprints
    if isinstance(footprints, PolygonCells) and not (population.by_extent or footprints.follow_the_grid):
        warn(
            "whole-cells",
            "This design has only the cells whose centres lie inside the polygons. Ground in the other "
            "cells on the boundary can never be drawn, and the rest of the boundary is drawn too often. To "
            'sample the continuous area, search with `polygons="cover"`.',
        )
    specs = [measure.spec for measure in separating(getattr(graph, "searched_measures", ()))]
    if specs and (closest := least_distance_on_list(population, sites)) is not None:
        warn(
            "points-closer-than-units",
            f"'{specs[0]}' keeps the units' positions apart, not the random places within them, which can be "
            f"closer. Here the closest two are {closest:,.4g} apart. For a guarantee, add a piece's length, "
            "or twice a cell's diagonal, to the radius.",
        )


def _points(
    graph: Graph, footprints: Footprints, rows: Ints, keys: list[tuple[int, int, str]], within_cell: bool
) -> tuple[Floats, Floats]:
    """Each site's place in the frame's CRS, and its pixel's chance within its group; else 1."""
    population = graph.units
    native, wanted = footprints.crs or population.crs or "", population.crs or footprints.crs or ""
    points, chances = transform(population.coords[rows], wanted, native), np.ones(len(rows))
    for site, (row, key) in enumerate(zip(rows, keys, strict=True)):
        if isinstance(footprints, PixelGroups) and footprints.two_stage:
            # The same numbers choose the same pixel for the point below.
            points[site], chances[site] = footprints.pixel(row, _uniforms(*key))
        if within_cell:
            points[site] = footprints.point(row, points[site], _uniforms(*key))
    if native != wanted:
        decimals = _DECIMALS_OF_DEGREES if population.geographic else _DECIMALS_OF_METRES
        points = transform(points, native, wanted).round(decimals)
    if population.geographic:
        points[:, 0] -= 360 * np.round((points[:, 0] - population.coords[rows, 0]) / 360)
    return points, chances


def _uniforms(seed: int, replicate: int, unit: str) -> Uniform:
    """Numbers in [0, 1). Saved seeds depend on every byte of this recipe, so it must never change."""
    turns = itertools.count()

    def uniform() -> float:
        message = json.dumps(["graphsearch point", seed, replicate, unit, next(turns)])
        return (int.from_bytes(hashlib.sha256(message.encode()).digest()[:8], "big") >> 11) / 2**53

    return uniform
