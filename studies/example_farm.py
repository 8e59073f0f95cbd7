"""Generate the made-up farm in examples/: its fields, tracks, two rasters and a pilot of soil cores."""

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import Transformer
from scipy.ndimage import gaussian_filter, map_coordinates

from graphsearch.base.arrays import Floats
from studies.example_maps import EXAMPLES

CRS, ORIGIN = "EPSG:32632", np.array([530_000.0, 5_760_000.0])
WIDTH, HEIGHT, MARGIN, PIXEL = 1500, 1100, 100, 20
PILOT_CORES = 60
#: The corners of a grid of four by three fields, in metres from the origin.
CORNERS = np.stack(np.meshgrid(np.linspace(0, WIDTH, 5), np.linspace(0, HEIGHT, 4)), axis=-1)
CORNERS += np.random.default_rng(2).uniform(-70, 70, CORNERS.shape)
#: Each field's row and column in that grid, and its use. The two other places belong to neighbours.
USES = {
    **dict.fromkeys([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 1)], "arable"),
    **dict.fromkeys([(1, 2), (1, 3), (2, 2), (2, 3)], "grass"),
}


def waves(places: Floats, metres: float, seed: int) -> Floats:
    """A smooth random surface with variance 1."""
    surface = gaussian_filter(np.random.default_rng(seed).normal(size=(260, 260)), metres / 10, mode="wrap")
    return map_coordinates((surface - surface.mean()) / surface.std(), (places.T + 400) / 10, order=1)


def fields() -> geopandas.GeoDataFrame:
    shapes = [shapely.Polygon(CORNERS[[r, r, r + 1, r + 1], [c, c + 1, c + 1, c]] + ORIGIN) for r, c in USES]
    columns = {
        "field": [f"F{number:02d}" for number in range(1, len(USES) + 1)],
        "land_use": list(USES.values()),
        "core_cost": [60 + 10 * (row + column) for row, column in USES],
    }
    return geopandas.GeoDataFrame(columns, geometry=shapely.buffer(shapes, -6, join_style="mitre"), crs=CRS)


def tracks() -> geopandas.GeoDataFrame:
    lines = [shapely.LineString(corners + ORIGIN) for corners in (CORNERS[0], CORNERS[:3, 1])]
    return geopandas.GeoDataFrame({"name": ["road", "farm track"]}, geometry=lines, crs=CRS)


def elevation(places: Floats) -> Floats:
    """In metres. A valley runs through the north-east."""
    from_valley = (places @ [0.6, 0.8] - 1250) / 330
    return 62 - 14 * np.exp(-(from_valley**2)) + 2.5 * waves(places, 130, 3)


def greenness(places: Floats) -> Floats:
    grass = fields().query("land_use == 'grass'").union_all()
    return 0.5 + 0.15 * shapely.contains_xy(grass, *(places + ORIGIN).T) + 0.07 * waves(places, 60, 4)


def carbon(places: Floats, rng: np.random.Generator) -> Floats:
    """Tonnes a hectare in the top 30 cm. The soil-carbon tutorial plays the laboratory by the same rule."""
    expected = 60 - 2 * (elevation(places) - 60) + 80 * (greenness(places) - 0.5)
    return expected * rng.normal(1, 0.08, len(places))


def write_raster(name: str, crs: str, pixel: float, surface, decimals: int) -> None:
    convert = Transformer.from_crs(CRS, crs, always_xy=True)
    west, south, east, north = convert.transform_bounds(
        *(ORIGIN - MARGIN), *(ORIGIN + MARGIN + [WIDTH, HEIGHT])
    )
    x, y = np.meshgrid(np.arange(west + pixel / 2, east, pixel), np.arange(north - pixel / 2, south, -pixel))
    places = np.column_stack(convert.transform(x.ravel(), y.ravel(), direction="INVERSE")) - ORIGIN
    values = surface(places).round(decimals).reshape(x.shape).astype("float32")
    grid = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    shape = x.shape[1], x.shape[0], 1
    with rasterio.open(
        EXAMPLES / name, "w", "GTiff", *shape, crs, grid, "float32", compress="deflate"
    ) as file:
        file.write(values, 1)


def pilot() -> pd.DataFrame:
    rng = np.random.default_rng(5)
    places = rng.uniform(0, [WIDTH, HEIGHT], (5 * PILOT_CORES, 2)).round()
    inland = fields().buffer(-15).union_all()
    places = places[shapely.contains_xy(inland, *(places + ORIGIN).T)][:PILOT_CORES]
    x, y = (places + ORIGIN).T.astype(int)
    cores = [f"P{number:02d}" for number in range(1, PILOT_CORES + 1)]
    return pd.DataFrame({"core": cores, "x": x, "y": y, "carbon": carbon(places, rng).round(1)})


def main() -> None:
    for name, layer in (("fields", fields()), ("tracks", tracks())):
        layer.to_file(EXAMPLES / f"farm-{name}.geojson", COORDINATE_PRECISION=1)
    write_raster("farm-elevation.tif", CRS, PIXEL, elevation, 1)
    write_raster("farm-ndvi.tif", "EPSG:4326", 0.0002, greenness, 2)
    pilot().to_csv(EXAMPLES / "farm-pilot.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
