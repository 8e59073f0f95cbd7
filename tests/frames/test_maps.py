"""Class maps: every pixel's chance, and each class's area, against the pixels themselves."""

import zipfile

import numpy as np
import pyproj
import pytest
import rasterio

import graphsearch as gs
from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.frames.cutting import grouping, maps
from graphsearch.tables.formats import rasters

GRIDS = {"metres": ("EPSG:32633", 30, 500_000, 5_000_000), "degrees": ("EPSG:4326", 0.1, 10, 70)}
SIZES = {"1": 3, "2": 3, "7": 2}


def written(folder, bands, grid="metres", nodata=0):
    crs, side, west, north = GRIDS[grid]
    bands = np.array(bands, ndmin=3)
    count, height, width = bands.shape
    place = rasterio.Affine(side, 0, west, 0, -side, north)
    with rasterio.open(
        folder / "map.tif", "w", "GTiff", width, height, count, crs, place, bands.dtype, nodata
    ) as file:
        file.write(bands)
    return folder / "map.tif"


def cover():
    """Wider and taller than a tile, with gaps and a class of 30 scattered pixels."""
    rng = np.random.default_rng(0)
    classes = rng.choice(np.array([0, 1, 2], "uint8"), (270, 301), p=[0.7, 0.2, 0.1])
    classes.ravel()[rng.choice(classes.size, 30, replace=False)] = 7
    return classes


def hectares(grid, shape):
    _, side, _, north = GRIDS[grid]
    if grid == "metres":
        return np.full(shape, side**2 / 1e4)
    x, y = pyproj.Proj(proj="cea", ellps="WGS84")(
        [side] * (shape[0] + 1), north - side * np.arange(shape[0] + 1)
    )
    return np.broadcast_to(-np.diff(y)[:, None] * x[0] / 1e4, shape)


@pytest.fixture
def large(monkeypatch):
    """Makes a small map count as a large one."""
    monkeypatch.setattr(maps, "MAX_UNITS", 1000)
    monkeypatch.setattr(grouping, "_GROUPS", 1)
    monkeypatch.setattr(grouping, "_LEAST_FOR_A_CLASS", 40)
    monkeypatch.setattr(rasters, "_WINDOW_VALUES", 5000)


def searched(population, **options):
    return gs.search(population, SIZES, strata="value", moves=300, rng=0, jobs=1, **options).design


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize("scheme", [None, "rewired"])
@pytest.mark.parametrize(
    ("grid", "cell_size"), [("metres", None), ("degrees", None), ("metres", 1200), ("degrees", 3e5)]
)
def test_every_pixel_has_a_chance_in_proportion_to_its_area(tmp_path, grid, cell_size, scheme):
    classes = cover()
    searched(gs.read_population(written(tmp_path, classes, grid), cell_size=cell_size), scheme=scheme).save(
        tmp_path / "design.json"
    )
    design = gs.Design.load(tmp_path / "design.json")
    population, areas, chances = design.population, hectares(grid, classes.shape), np.zeros(classes.shape)
    for row, probability in enumerate(design.inclusion_probabilities):
        pixels = population.footprints.members(row)
        assert (classes[pixels] == population.table["value"][row]).all()
        assert population.extents[row] == pytest.approx(areas[pixels].sum())
        chances[pixels] += probability * areas[pixels] / areas[pixels].sum()
    expected = sum(n * areas * (classes == int(k)) / areas[classes == int(k)].sum() for k, n in SIZES.items())
    np.testing.assert_allclose(chances, expected, rtol=1e-9)

    _, side, west, north = GRIDS[grid]
    for within_cell in (False, True):
        sites = design.draw(rng=3, within_cell=within_cell)
        x, y = sites[list(population.coord_names)].to_numpy().T
        pixels = ((north - y) // side).astype(int), ((x - west) // side).astype(int)
        assert classes[pixels].tolist() == sites["value"].tolist()
        np.testing.assert_allclose(sites["inclusion_probability"], expected[pixels], rtol=1e-9)
        np.testing.assert_allclose(sites["weight"], 1 / expected[pixels], rtol=1e-9)


def test_a_groups_pixel_is_chosen_by_area(tmp_path):
    classes = np.ones((40, 1), "uint8")
    groups = gs.read_population(written(tmp_path, classes, "degrees"), cell_size=5e5).footprints
    latitudes = [groups.pixel(0, lambda u=u: u)[0][1] for u in (np.arange(4000) + 0.5) / 4000]
    areas = hectares("degrees", classes.shape)[:, 0]
    counts = np.unique(latitudes, return_counts=True)[1][::-1]
    np.testing.assert_allclose(counts, 4000 * areas / areas.sum(), atol=1)


@pytest.mark.usefixtures("large")
def test_a_zipped_map_with_a_legend_is_the_same_map(tmp_path):
    path = written(tmp_path, cover())
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        archive.write(path, "tiles/Cover.TIF")
        archive.writestr("legend.csv", "code,label\n1,forest\n2,open\n")
    assert gs.read_population(tmp_path / "map.zip").checksum == gs.read_population(path).checksum


@pytest.mark.usefixtures("large")
def test_a_seed_gives_the_same_pixel_in_every_version(tmp_path):
    population = gs.read_population(written(tmp_path, np.ones((50, 60), "uint8")))
    design = gs.Design(population, [gs.Cycle(np.arange(len(population)), 2)])
    assert design.draw(rng=2024)[["x", "y"]].to_numpy()[0].tolist() == [500945, 4998725]


def test_a_band_of_classes_keeps_its_areas_and_is_no_quantity(tmp_path):
    height = np.arange(1, 145, dtype="int16").reshape(12, 12)
    soil = np.where(height % 12 == 0, 90, np.where(height > 72, 20, 10)).astype("int16")
    path = written(tmp_path, [height, soil])
    population = gs.read_population(path, cell_size=90, classes="band2", covariates="band2")
    areas = {
        code: population.extents[population.labels("band2") == code].sum() for code in ("10", "20", "90")
    }
    assert areas == pytest.approx({"10": 66 * 0.09, "20": 66 * 0.09, "90": 12 * 0.09})
    assert np.average(population.table["band1"], weights=population.extents) == pytest.approx(height.mean())
    assert population.points.shape[1] == 2 + 3
    gs.search(population, 3, moves=100, rng=0, jobs=1).design.save(tmp_path / "design.json")
    np.testing.assert_array_equal(
        gs.Design.load(tmp_path / "design.json").population.points, population.points
    )


def test_a_class_that_whole_cells_lose_is_reported_when_it_is_used(tmp_path):
    soil = np.ones((6, 6), "int16")
    soil[0] = 2
    population = gs.read_population(written(tmp_path, [np.ones_like(soil), soil]), cell_size=90)
    with pytest.warns(DesignWarning, match="classes=.band2"):
        population.labels("band2")
    assert population.footprints.caution("band1") is None


def test_incomplete_pixels_can_be_left_out(tmp_path):
    bands = np.random.default_rng(0).random((2, 5, 6)) + 1
    bands[1, 0] = np.nan
    path = written(tmp_path, bands)
    with pytest.raises(InputError, match=r"6 cells.*`drop_incomplete"):
        gs.read_population(path, covariates="band1,band2")
    assert len(gs.read_population(path, covariates="band1,band2", drop_incomplete=True)) == 24


@pytest.mark.parametrize(("mark", "dtype"), [(-9999, "int16"), (255, "uint8"), (-3.4028235e38, "float32")])
def test_a_mark_for_no_data_that_the_file_does_not_state(tmp_path, mark, dtype):
    path = written(tmp_path, np.array([[1, 2, mark], [3, mark, 4]], dtype), nodata=None)
    with pytest.warns(DesignWarning, match="`nodata"):
        assert len(gs.read_population(path)) == 6
    assert gs.read_population(path, nodata=mark).table["value"].tolist() == [1, 2, 3, 4]
