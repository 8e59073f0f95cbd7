"""Adding the layers' columns to a frame, and saying what they do not cover."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.base.results import ShareDone, figure
from graphsearch.core.population import Population
from graphsearch.frames.layers import sources
from graphsearch.frames.layers.bands import Band
from graphsearch.frames.layers.ground import Ground
from graphsearch.frames.layers.groups import regrouped
from graphsearch.frames.layers.requests import Request
from graphsearch.space.crs import parse_crs
from graphsearch.space.pixel_groups import PixelGroups
from graphsearch.tables.columns import Geometry
from graphsearch.tables.names import folded
from graphsearch.tables.values import as_text

if TYPE_CHECKING:
    from graphsearch.frames.layers.polygons import Zones

_MOST_ROWS = 1000


@dataclass(frozen=True)
class LayerOptions:
    """As `read_population` describes them, with folded names. `classes` is None unless the user has said."""

    classes: Collection[str] | None
    covariates: Collection[str]
    nodata: Sequence[float]
    drop_incomplete: bool
    progress: ShareDone | None


def with_layers(
    population: Population, shapes: Geometry | None, wanted: Sequence[Request], options: LayerOptions
) -> Population:
    """The frame with a new column for each request. `shapes` are those of `Ground`."""
    _check_names(population, wanted)
    overlays = [request for request in wanted if request.keyword == "overlay"]
    found: dict[str, tuple[pd.Series, str]] = {}
    with ExitStack() as stack:
        layers = [sources.overlay(request, population, options.nodata, stack) for request in overlays]
        classes = [_holds_classes(*pair, population, options) for pair in zip(overlays, layers, strict=True)]
        groups, held = population.footprints, None
        if layers and isinstance(groups, PixelGroups) and groups.two_stage:
            before = len(population)
            population, held = regrouped(population, groups, layers, classes)
            if len(population) > before:
                text = (
                    f"The groups of pixels are split into {len(population):,}, so that each has one class "
                    "of every layer."
                )
                note("groups-split", text)
        ground = Ground(population, shapes)
        for number, request in enumerate(wanted):
            if request.keyword == "overlay":
                values = None if held is None else held[number]
                found[request.name] = _overlaid(
                    request, layers[number], classes[number], ground, values, options
                )
            else:
                found[request.name] = (
                    pd.Series(sources.distance(request, population)),
                    _distance_method(population),
                )
            _report(request, *found[request.name], population, options.drop_incomplete)
            if options.progress:
                options.progress((number + 1) / len(wanted))
    columns = pd.DataFrame({name: column for name, (column, _) in found.items()})
    record = [{"column": one.name, "method": found[one.name][1], "source": one.label} for one in wanted]
    population = population._replaced(
        table=pd.concat([population.table, columns], axis=1), derived_columns=record
    )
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


def _overlaid(
    request: Request,
    layer: "Band | Zones",
    classes: bool,
    ground: Ground,
    values: Floats | None,
    options: LayerOptions,
) -> tuple[pd.Series, str]:
    """The column, and how it was found. `values` are those of groups of pixels, which are known already."""
    name, population, averaged = request.name, ground.population, not classes and ground.noun
    if values is None:
        values = layer.mean_over(ground) if averaged and isinstance(layer, Band) else layer.at(ground.places)
    if not isinstance(layer, Band):
        column = (
            pd.Series(layer.labels)
            .reindex(np.nan_to_num(values, nan=-1).astype(np.int64))
            .reset_index(drop=True)
        )
        if len(layer.contested):
            text = f"lie in several polygons of {request.label} that differ in '{name}'. The first one counts"
            warn(
                "overlapping-polygons",
                _about(population, layer.contested, text),
                **_where(request, layer.contested),
            )
        method, classes = "the value of the polygon that holds the unit", False
    else:
        whole = classes and (values % 1 == 0).all()
        column = pd.Series(values.astype(np.int64) if whole else values)
        layer.warn_of_marks()
        if len(layer.partly_covered):
            text = f"lie partly where {request.label} has no data, so '{name}' is the mean over the rest"
            note(
                "partly-covered",
                _about(population, layer.partly_covered, text),
                **_where(request, layer.partly_covered),
            )
        method = (
            f"the mean over each {ground.noun}"
            if averaged
            else f"the {'class' if classes else 'value'} at each unit"
        )
        if options.classes is None and (classes or (averaged and layer.raster.holds_integers)):
            other = "quantities, give `classes='none'`" if classes else f"class codes, give `classes={name}`"
            note(
                "kind-of-layer",
                f"The numbers of '{name}' are taken for {'class codes' if classes else 'quantities'}. If "
                f"they are {other}.",
            )
    if folded(name) in (options.classes or ()) or (classes and folded(name) in options.covariates):
        column = pd.Series(pd.Categorical(column).rename_categories(as_text))
    return column, method


def _distance_method(population: Population) -> str:
    unit = "metre" if population.geographic else parse_crs(population.crs).unit if population.crs else None
    return "the distance to the nearest feature" + (f" (unit: {unit})" if unit else "")


def _report(request: Request, column: pd.Series, method: str, population: Population, drop: bool) -> None:
    missing = np.flatnonzero(column.isna())
    if len(missing) == len(column):
        raise InputError(
            f"{request.label} has no value for '{request.name}' at any unit. Check that it covers the frame, "
            "and that both have the right CRS.",
            code="layer-elsewhere",
            option=request.keyword,
        )
    if column.dtype.kind in "fiu" and "class" not in method:
        span = f"from {figure(float(column.min()))} to {figure(float(column.max()))}"
    else:
        span = f"with the values {listing(sorted(map(as_text, column.dropna().unique())))}"
    note("column-added", f"Column '{request.name}' is {method}, {span} ({request.label}).")
    if len(missing):
        text = _about(population, missing, f"have no value for '{request.name}' in {request.label}")
        mend = (
            "They are left out of the frame."
            if drop
            else "It stays empty there; `drop_incomplete` leaves them out."
        )
        warn("not-covered", f"{text} {mend}", **_where(request, missing))


def _about(population: Population, rows: Ints, text: str) -> str:
    more = f" and {len(rows) - 8:,} more" if len(rows) > 8 else ""
    return (
        f"{len(rows):,} of {len(population):,} units {text}: id {listing(population.ids_at(rows[:8]))}{more}."
    )


def _where(request: Request, rows: Ints) -> dict[str, Any]:
    return {"option": request.keyword, "rows": rows[:_MOST_ROWS] + 1}
