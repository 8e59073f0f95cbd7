"""A map that is cut into cells or pieces gains and loses ground."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs

shapely = pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
EFFORT = {"moves": 300, "rng": 1, "jobs": 1}
# The first field is lost, and the last one, which is gained, moves the map's corner off the grid.
CORNERS = np.array([[0, 0], [330, 20], [10, 310], [340, 350], [-317, -283]])


def fields(rows, kind, crs):
    shapes = [shapely.box(x, y, x + 230, y + 210) for x, y in CORNERS[rows]]
    shapes = shapely.boundary(shapes) if kind == "pieces" else shapes
    scale, shift = (1e-5, [9, 45]) if crs == 4326 else (1, [500_000, 5_000_000])
    shapes = shapely.transform(shapes, lambda points: points * scale + shift)
    texts = [f"SRID={crs};{shape.wkt}" for shape in shapes]
    return pd.DataFrame({"field": [f"F{row}" for row in rows], "geometry": texts}), shapes


@pytest.mark.parametrize(
    ("kind", "crs"), [("cells", 32632), ("cover", 32632), ("cover", 4326), ("pieces", 32632)]
)
def test_cells_are_known_by_their_ground(kind, crs, tmp_path):
    reading = {"cell_size": 50, "polygons": None if kind == "pieces" else kind, "crs": crs}
    first = gs.read_population(fields([0, 1, 2, 3], kind, crs)[0], **reading)
    design = gs.search(first, 12, **EFFORT).design
    today, shapes = fields([4, 3, 2, 1], kind, crs)
    frame = gs.read_population(today, **reading) if kind == "pieces" else today
    gs.extend(design, frame=frame, output=tmp_path / "later.json", **EFFORT)
    later = gs.Design.load(tmp_path / "later.json")

    names = later.population.labels("field")
    assert list(names[: len(first)]) == list(first.labels("field"))
    assert set(names[len(first) :]) == {"F4"}
    assert list(later.extension.lost) == list(np.flatnonzero(names == "F0"))
    before, after = (each.draw(rng=3, within_cell=True).set_index("id") for each in (design, later))
    axes = list(first.coord_names)
    assert after.loc[before.index, axes].equals(before[axes])
    points = shapely.points(after.loc[after["field"] == "F4", axes])
    assert len(points) >= 2
    assert shapely.distance(points, shapes[0]).max() < 1e-6


def test_cells_of_another_size_are_refused():
    table = fields([0, 1, 2], "cells", 32632)[0]
    design = gs.search(gs.read_population(table, cell_size=60), 5, **EFFORT).design
    with pytest.raises(gs.InputError, match="none of the design's cells"):
        gs.extend(design, frame=gs.read_population(table, cell_size=20), **EFFORT)


def test_layers_must_be_given_again():
    road = pd.DataFrame({"geometry": ["SRID=32632;LINESTRING (500000 5000000, 501000 5000100)"]})
    first, today = (fields(rows, "cells", 32632)[0] for rows in ([0, 1], [0, 1, 2]))
    units = gs.read_population(first, cell_size=50, distance_to={"road": road})
    design = gs.search(units, 6, stratify="road", strata_count=2, **EFFORT).design
    with pytest.raises(gs.InputError, match=r"lacks the design's column 'road'.*`distance_to` again"):
        gs.extend(design, frame=today, **EFFORT)
    extended = gs.extend(gs.search(units, 6, **EFFORT).design, frame=today, **EFFORT)
    assert "layers-not-given" in [notice.code for notice in extended.notices]
