"""Generate the made-up streams and land-cover map in examples/."""

from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

from graphsearch.base.arrays import Floats

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
CRS, ORIGIN = "EPSG:27700", np.array([290_000.0, 250_000.0])
SIDE, PIXEL = 200, 30


def reaches(start: Floats, bearing: float, order: int, rng: np.random.Generator) -> list[tuple[int, Floats]]:
    """A winding reach and all that lie upstream of it, with their stream orders."""
    turns = bearing + 0.5 * np.sin(np.arange(rng.integers(7, 12) + 2 * order) + rng.random() * 6)
    line = start + np.vstack(
        [(0, 0), np.cumsum(90 * np.column_stack([np.sin(turns), np.cos(turns)]), axis=0)]
    )
    forks = [side * (0.2 + 0.13 * order) for side in (-1, 1) if order > 1]
    return [
        (order, line),
        *(one for fork in forks for one in reaches(line[-1], bearing + fork, order - 1, rng)),
    ]


def streams() -> geopandas.GeoDataFrame:
    found = reaches(ORIGIN + np.array([3000, 300]), 0.1, 4, np.random.default_rng(1))
    columns = {
        "reach": [f"R{number:02d}" for number in range(1, len(found) + 1)],
        "kind": ["headwater" if order == 1 else "river" for order, _ in found],
    }
    lines = geopandas.GeoSeries([shapely.LineString(line) for _, line in found], crs=CRS).to_crs(4326)
    return geopandas.GeoDataFrame(columns, geometry=lines)


def land_cover() -> np.ndarray:
    """1 is forest, 2 is grassland, and 3 is a few clearings in the forest."""
    rng = np.random.default_rng(3)
    forest, felled = (gaussian_filter(rng.normal(size=(SIDE, SIDE)), pixels) for pixels in (14, 3))
    wooded = forest > np.quantile(forest, 0.45)
    classes = np.where(wooded, np.where(felled > np.quantile(felled, 0.96), 3, 1), 2)
    return classes.astype("uint8")


def main() -> None:
    streams().to_file(EXAMPLES / "streams.geojson", COORDINATE_PRECISION=5)
    place = rasterio.Affine(PIXEL, 0, ORIGIN[0], 0, -PIXEL, ORIGIN[1] + SIDE * PIXEL)
    path = EXAMPLES / "land-cover.tif"
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, CRS, place, "uint8", compress="deflate") as file:
        file.write(land_cover(), 1)


if __name__ == "__main__":
    main()
