"""Adding the layers' columns to a frame."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, setting
from graphsearch.base.results import ShareDone
from graphsearch.core.population import Population
from graphsearch.frames.layers import sources
from graphsearch.frames.layers.bands import Band
from graphsearch.frames.layers.coverage import Coverage
from graphsearch.frames.layers.ground import Ground
from graphsearch.frames.layers.groups import regrouped
from graphsearch.frames.layers.requests import Request
from graphsearch.space.crs import parse_crs
from graphsearch.space.pixel_groups import PixelGroups
from graphsearch.tables.names import folded
from graphsearch.tables.values import as_text

if TYPE_CHECKING:
    from graphsearch.frames.layers.polygons import Zones


@dataclass(frozen=True)
class LayerOptions:
    """As `read_population` describes them, with folded names. `classes` is None unless the user has said."""

    classes: Collection[str] | None
    covariates: Collection[str]
    nodata: Sequence[float]
    drop_incomplete: bool
    progress: ShareDone | None


def with_layers(
    ground: Ground, file_rows: Ints | None, wanted: Sequence[Request], options: LayerOptions
) -> Population:
    """The frame with a new column for each request. Overlays come first among those."""
    population = ground.population
    _check_names(population, wanted)
    overlays = [request for request in wanted if request.keyword == "overlay"]
    columns, record = pd.DataFrame(), []
    with ExitStack() as stack:
        layers = [sources.overlay(request, population, options.nodata, stack) for request in overlays]
        classes = [_holds_classes(*pair, population, options) for pair in zip(overlays, layers, strict=True)]
        population, held = _regrouped(population, layers, classes)
        ground = replace(ground, population=population)
        for number, request in enumerate(wanted):
            coverage = Coverage(request, population, file_rows)
            if number < len(layers):
                column, method = _overlaid(
                    coverage, layers[number], classes[number], ground, held[number], options
                )
            else:
                column, method = _distances(coverage)
            coverage.missed(column, dropped=options.drop_incomplete)
            columns[request.name] = column
            record.append({"column": request.name, "method": method, "source": request.label})
            if options.progress:
                options.progress((number + 1) / len(wanted))
    population = population._replaced(table=population.table.join(columns), derived_columns=record)
    if not options.drop_incomplete or (complete := columns.notna().all(axis=1)).all():
        return population
    if not complete.any():
        raise InputError("No unit has a value in every layer, so `drop_incomplete` leaves none.")
    return population.subset(complete)


def _check_names(population: Population, wanted: Sequence[Request]) -> None:
    if population.coords.shape[1] < 2:
        raise InputError(f"`{wanted[0].keyword}` needs a frame with two coordinates on a map.")
    taken = set(map(folded, [population.id_name, *population.coord_names, *population.table.columns]))
    for request in wanted:
        if folded(request.name) in taken:
            raise InputError(
                f"There is a column '{request.name}' already. Give the new one another name in "
                f"`{request.keyword}`"
                + (f", as in NAME:{request.name}=FILE." if request.keyword == "overlay" else "."),
                code="name-taken",
            )
        taken.add(folded(request.name))


def _holds_classes(
    request: Request, layer: "Band | Zones", population: Population, options: LayerOptions
) -> bool:
    if not isinstance(layer, Band):
        return True
    if options.classes is not None:
        return folded(request.name) in options.classes
    return layer.holds_classes(population.coords[:, :2], covariate=folded(request.name) in options.covariates)


def _regrouped(
    population: Population, layers: Sequence["Band | Zones"], classes: Sequence[bool]
) -> tuple[Population, Sequence[Floats | None]]:
    """The frame, and each layer's values if the units are groups of pixels."""
    groups = population.footprints
    if not (layers and isinstance(groups, PixelGroups) and groups.two_stage):
        return population, [None] * len(layers)
    split, held = regrouped(population, groups, layers, classes)
    if len(split) > len(population):
        note(
            "groups-split",
            f"The groups of pixels are split into {len(split):,} smaller groups, so that each has one class "
            "of every layer.",
        )
    return split, list(held)


def _overlaid(
    coverage: Coverage,
    layer: "Band | Zones",
    classes: bool,
    ground: Ground,
    values: Floats | None,
    options: LayerOptions,
) -> tuple[pd.Series, str]:
    """The column, and how it was found. `values` are those of groups of pixels, which are known already."""
    name, averaged = coverage.request.name, bool(ground.noun) and not classes
    if values is None:
        values = layer.mean_over(ground) if averaged and isinstance(layer, Band) else layer.at(ground.places)
    if isinstance(layer, Band):
        column = pd.Series(values.astype(np.int64) if classes and (values % 1 == 0).all() else values)
        method = f"the {'class' if classes else 'value'} at each unit"
        method = f"the mean over each {ground.noun}" if averaged else method
        coverage.added(column, method, classes=classes)
        coverage.partly(layer.partly_covered)
        layer.warn_of_marks()
        if options.classes is None and (classes or (averaged and layer.raster.holds_integers)):
            _note_kind(name, classes)
    else:
        codes = np.nan_to_num(values, nan=-1).astype(np.int64)
        column, classes = pd.Series(layer.labels).reindex(codes).reset_index(drop=True), False
        coverage.added(column, method := "the value of the polygon that holds the unit", classes=False)
        coverage.contested(layer.contested)
    if folded(name) in (options.classes or ()) or (classes and folded(name) in options.covariates):
        column = pd.Series(pd.Categorical(column).rename_categories(as_text))
    return column, method


def _note_kind(name: str, classes: bool) -> None:
    if classes:
        text = (
            "class codes. If they are quantities, give `classes='none'`, or use that option to name only "
            "the columns that hold classes"
        )
    else:
        text = f"quantities. If they are class codes, give {setting('classes', name)}"
    note("kind-of-layer", f"The numbers of '{name}' are read as {text}.")


def _distances(coverage: Coverage) -> tuple[pd.Series, str]:
    population = coverage.population
    unit = "metre" if population.geographic else parse_crs(population.crs).unit if population.crs else None
    method = "the distance to the nearest feature" + (
        {None: "", "metre": " in metres"}.get(unit, f" in units of one {unit}")
    )
    column = pd.Series(sources.distance(coverage.request, population))
    coverage.added(column, method, classes=False)
    return column, method
