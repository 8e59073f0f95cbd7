"""A raster as units: its pixels, coarser cells, or groups of pixels from which one is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_UNITS
from graphsearch.base.notices import note, warn
from graphsearch.frames.cutting.bands import FEW_VALUES, MOST_CLASSES, Bands
from graphsearch.frames.cutting.grouping import Grouping, Groups
from graphsearch.frames.cutting.units import Cut
from graphsearch.frames.plausibility import stated_crs
from graphsearch.space.crs import WGS84, Crs, transform
from graphsearch.space.extents import area_unit, cell_areas, checked, is_distorted
from graphsearch.space.footprints import Footprints, Pixels
from graphsearch.space.globe import geocentric
from graphsearch.space.pixel_groups import PixelGroups, pixel_centres
from graphsearch.space.scales import lattice
from graphsearch.tables.columns import Cells, Geometry, Table, check_table_size
from graphsearch.tables.formats.rasters import Raster
from graphsearch.tables.names import folded

_MOST_CELL_PIXELS = 2**24


@dataclass(frozen=True)
class MapOptions:
    """As `read_population` describes them. `classes` is None unless the user has said."""

    cell_size: float | None
    cover: bool
    zeros: str | None
    drop_incomplete: bool
    classes: Sequence[str] | None
    covariates: Sequence[str]


def cut(raster: Raster, wanted: Crs | None, options: MapOptions) -> Cut:
    over_all = lattice(np.zeros(2), np.array([raster.width - 1, raster.height - 1])) + 0.5
    crs = stated_crs(raster.source, raster.crs, wanted)
    crs = checked(crs, over_all @ raster.sides + raster.corner, "areas", raster.source)
    # Whoever names a band of classes knows that the bands are data.
    raster.has_colours &= options.classes is None
    if raster.has_colours:
        warn(
            "colour-image",
            f"{raster.source} holds colours (red, green and blue), not measured values. Column 'colour' "
            "treats each colour as a class. If you have the raster of class codes behind this picture, use "
            "that instead. If the three bands are data, give `classes`, with a band's name or 'none'.",
        )
    cell = _cell_shape(raster, crs, options.cell_size)
    declared = [raster.band_number(name) for name in options.classes or ()]
    bands = Bands(raster, options.zeros, options.drop_incomplete)
    large = bands.pixels > MAX_UNITS
    if cell == (1, 1) and not large:
        return _pixels(bands, crs)
    cell = (0, 0) if cell == (1, 1) else cell
    classes = _class_bands(bands, declared, options, eager=not cell[0])
    several = any(len(bands.values[band]) > 1 for band in classes)
    exact = several or options.cover or bool(declared) or not cell[0] or bool(crs and crs.geographic)
    if not exact:
        note(
            "middle-pixels",
            f"{raster.source}: each cell is treated as a whole, and takes the values of its middle pixel. "
            "`polygons='cover'` counts every pixel, and `classes=BAND` keeps each class's area.",
        )
    return _grouped(bands, crs, cell, classes, exact)


def _pixels(bands: Bands, crs: Crs | None) -> Cut:
    raster, found = bands.raster, []
    check_table_size(raster.source, bands.pixels, len(raster.names))
    for top, _, values, valid in bands.windows():
        rows, columns = np.nonzero(valid[0])
        held = np.where(valid[:, rows, columns], values[:, rows, columns].astype(float), np.nan)
        found.append((top + rows, columns, held.T))
    rows, columns, cells = (np.concatenate(part) for part in zip(*found, strict=True))
    centres = pixel_centres(rows, columns, raster.sides, raster.corner)
    more = _colours(raster, cells)
    if crs and crs.geographic:
        more.append(("relative_area", np.cos(np.radians(centres[:, 1]))))
        note(
            "unequal-pixels",
            "The raster is in degrees, so its cells differ in area. To draw them in proportion to area, "
            "give `size='relative_area'`.",
        )
    footprints = Pixels(crs.code if crs else None, raster.sides, bool(crs and crs.in_degrees))
    return _as_cut(raster, crs, centres, cells, cell_areas(centres, raster.sides, crs), footprints, more)


def _grouped(bands: Bands, crs: Crs | None, cell: tuple[int, int], classes: list[int], exact: bool) -> Cut:
    raster, row_areas = bands.raster, _row_areas(bands.raster, crs)
    grouping = Grouping(bands, classes, cell, row_areas, exact)
    groups = grouping.groups()
    if not len(groups.tile):
        raise InputError(f"{raster.source} has no cell with data at its middle. Lower `cell_size`.")
    check_table_size(raster.source, len(groups.tile), len(raster.names))
    if (
        len(row_areas) == 1
        and not (crs and crs.geographic)
        and (groups.areas == row_areas * (cell[0] * cell[1])).all()
    ):
        exact = False  # Every cell is whole and of one class, so its middle serves.
    if cell[0]:
        reading_order = np.lexsort((groups.columns // cell[1], groups.rows // cell[0]))
        groups = Groups._make(values[reading_order] for values in groups)
    centres = pixel_centres(groups.rows, groups.columns, raster.sides, raster.corner)
    pixel_areas = None
    if exact and is_distorted(crs) and len(row_areas) == 1:
        pixel_areas = cell_areas(centres, raster.sides, crs)
        groups = groups._replace(areas=groups.areas / row_areas * pixel_areas)
    colours = _colours(raster, groups.values) if classes or not exact else []
    footprints = PixelGroups(
        crs.code if crs else None,
        raster.sides,
        bool(crs and crs.in_degrees),
        raster.corner,
        np.array(cell),
        grouping.tiles_across,
        tuple(grouping.tiles),
        row_areas,
        exact,
        groups.tile,
        groups.first,
        groups.last,
        () if exact else _thinned(bands, groups),
        pixel_areas,
    )
    if not exact:
        areas = cell_areas(centres, raster.sides * np.array(cell)[::-1, None], crs)
        return _as_cut(raster, crs, centres, groups.values, areas, footprints, colours)
    kept = " and ".join(f"'{raster.names[band]}'" for band in classes if len(bands.values[band]) > 1)
    note(
        "pixels-grouped",
        f"{raster.source}: {bands.pixels:,} pixels, {groups.areas.sum():,.9g} {area_unit(crs)} in all, form "
        f"{len(centres):,} groups{f', each of one class of {kept}' if kept else ''}. Groups are drawn in "
        "proportion to area, and then one pixel is drawn in each.",
    )
    return _as_cut(raster, crs, centres, groups.values, groups.areas, footprints, colours)


def _colours(raster: Raster, values: Floats) -> list[tuple[str, Cells]]:
    """For an image, a column with each unit's colour, as in #ff8000."""
    if not raster.has_colours or values.max() > 255:
        return []
    distinct, codes = np.unique(values @ [2**16, 2**8, 1], return_inverse=True)
    return [("colour", np.array([f"#{int(colour):06x}" for colour in distinct], dtype=object)[codes])]


def _thinned(bands: Bands, groups: Groups) -> tuple[str, ...]:
    held = zip(bands.raster.names, bands.values, bands.counts, groups.values.T, strict=True)
    return tuple(
        name
        for name, values, counts, kept in held
        if counts is not None and (values == np.round(values)).all() and not np.isin(values, kept).all()
    )


def _as_cut(
    raster: Raster,
    crs: Crs | None,
    centres: Floats,
    values: Floats,
    areas: Floats,
    footprints: Footprints,
    more: Sequence[tuple[str, Cells]] = (),
) -> Cut:
    columns = [(name, raster.scaled(band, values[:, band])) for band, name in enumerate(raster.names)]
    geometry = Geometry(centres, footprints.crs)
    table = Table(
        raster.source, [*columns, *more], np.arange(1, len(areas) + 1), typed=True, geometry=geometry
    )
    return Cut(table, areas, area_unit(crs), footprints.always_within, footprints)


def _class_bands(bands: Bands, declared: list[int], options: MapOptions, *, eager: bool) -> list[int]:
    """The bands declared to hold classes; else the first, if it looks as though it does.

    A map that must be grouped anyway is `eager`: it loses nothing when quantities are taken for classes.
    """
    raster, values = bands.raster, bands.values[0]
    for band in declared:
        if bands.counts[band] is None:
            raise InputError(
                f"{raster.source}: '{raster.names[band]}' has over {MOST_CLASSES:,} different values, too "
                "many for `classes`. Reclassify it, or leave it out."
            )
    if options.classes is not None:
        return sorted(set(declared))
    if raster.has_colours:
        return [0, 1, 2] if math.prod(len(held) + 1 for held in bands.values) < 2**16 else []
    if bands.counts[0] is None or (values != np.round(values)).any():
        return []
    quantity = len(raster.names) > 1 or folded(raster.names[0]) in map(folded, options.covariates)
    few = len(values) <= (256 if eager or raster.has_palette else FEW_VALUES)
    return [0] if few and (eager or not quantity) else []


def _cell_shape(raster: Raster, crs: Crs | None, size: float | None) -> tuple[int, int]:
    """How many pixels a cell spans, down and across."""
    if size is None:
        return 1, 1
    pixel = np.hypot(*raster.sides.T)
    if crs and crs.geographic:
        middle = raster.corner + np.array([raster.width, raster.height]) / 2 @ raster.sides
        ends = np.vstack([middle - raster.sides / 2, middle + raster.sides / 2])
        ends = geocentric(transform(ends, crs.code, WGS84.code))
        pixel = np.linalg.norm(ends[2:] - ends[:2], axis=1)
        if size < pixel.max() / 2:
            raise InputError(
                f"{raster.source} is in degrees, so `cell_size` is in metres, and its pixels are about "
                f"{pixel[0]:,.4g} x {pixel[1]:,.4g} m. Give a larger size, or leave it out."
            )
    elif not np.allclose(size / pixel, np.round(size / pixel), rtol=1e-6, atol=0):
        raise InputError(
            f"{raster.source} has pixels of {pixel[0]:g} x {pixel[1]:g}; `cell_size` must be a "
            "whole multiple of that."
        )
    across, down = np.maximum(np.round(size / pixel), 1).tolist()
    if across * down > _MOST_CELL_PIXELS:
        raise InputError(
            f"{raster.source}: a cell may hold {_MOST_CELL_PIXELS:,} pixels at most. Lower `cell_size`."
        )
    return int(down), int(across)


def _row_areas(raster: Raster, crs: Crs | None) -> Floats:
    """A pixel's area in each row. One area serves if that does not differ, or differs along the rows too."""
    rows = np.arange(raster.height if is_distorted(crs) else 1)
    areas, *others = (
        cell_areas(pixel_centres(rows, 0 * rows + column, raster.sides, raster.corner), raster.sides, crs)
        for column in (0, raster.width // 3, raster.width - 1)
    )
    return areas if np.allclose(others, areas, rtol=1e-6, atol=0) else areas[:1]
