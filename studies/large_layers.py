"""A frame of 100,000 cells with three rasters of 100 million pixels each: time, memory and errors."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely
from rasterio.windows import Window

from studies.common import write_result

SIDE, STRIP, CELL, CHECKED = 10_000, 512, 250, 200
CRS, CENTRE = "EPSG:32633", (500_000, 5_500_000)
#: Each raster's CRS, top left corner, pixel side, type, and whether it is stored in tiles or in strips.
RASTERS = {
    "elevation": (CRS, (452_003, 5_548_007), 9.6, "float32", True),
    "rain": ("EPSG:4326", (14.3, 50.35), 1.4e-4, "int16", False),
    "cover": ("EPSG:3035", (4_630_000, 3_007_000), 10.4, "uint8", True),
}
READ = """
import json, re, sys
import graphsearch
frame = graphsearch.read_population("area.geojson", **json.loads(sys.argv[1]))
frame.table.assign(x=frame.coords[:, 0], y=frame.coords[:, 1]).to_pickle("frame.pickle")
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write_raster(folder: Path, name: str) -> None:
    crs, (west, north), pixel, kind, tiled = RASTERS[name]
    rng, place = np.random.default_rng(0), rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    storage = {"tiled": tiled, "compress": "deflate", "zlevel": 1}
    nodata = 0 if kind == "uint8" else -9999
    with rasterio.open(
        folder / f"{name}.tif", "w", "GTiff", SIDE, SIDE, 1, crs, place, kind, nodata, **storage
    ) as file:
        for top in range(0, SIDE, STRIP):
            rows = np.arange(top, min(top + STRIP, SIDE), dtype="float32")[:, None]
            waves = np.sin(rows / 300) + np.cos(np.arange(SIDE, dtype="float32") / 410)
            noise = rng.random(waves.shape, dtype="float32")
            values = 5 + 1.5 * waves + noise if name == "cover" else 500 + 200 * waves + 40 * noise
            file.write(values.astype(kind), 1, window=Window(0, top, SIDE, len(rows)))


def write_shapes(folder: Path) -> None:
    """A wavy outline of 20,000 vertices, and 2,000 roads of 100 vertices."""
    turns, rng = np.linspace(0, 2 * np.pi, 20_000, endpoint=False), np.random.default_rng(0)
    radii = 44_600 + 1500 * np.sin(9 * turns) + 300 * np.sin(140 * turns)
    area = shapely.Polygon(np.column_stack([np.cos(turns), np.sin(turns)]) * radii[:, None] + CENTRE)
    roads = rng.uniform(-45_000, 45_000, (2000, 1, 2)) + rng.normal(0, 60, (2000, 100, 2)).cumsum(axis=1)
    for name, shape in (("area", area), ("roads", shapely.MultiLineString(list(roads + CENTRE)))):
        document = shape.__geo_interface__ | {"crs": {"type": "name", "properties": {"name": CRS}}}
        (folder / f"{name}.geojson").write_text(json.dumps(document))


def errors(folder: Path, frame: pd.DataFrame) -> tuple[float, int]:
    """The largest relative error of a mean, and the wrong classes, in some cells that are whole."""
    whole = frame[np.hypot(frame["x"] - CENTRE[0], frame["y"] - CENTRE[1]) < 42_000].sample(
        CHECKED, random_state=0
    )
    worst, wrong = 0.0, 0
    for name, (crs, *_) in RASTERS.items():
        convert = pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform
        with rasterio.open(folder / f"{name}.tif") as file:
            for x, y, value in whole[["x", "y", name]].to_numpy().tolist():
                if name == "cover":
                    wrong += value != next(file.sample([convert(x, y)]))[0]
                    continue
                corners = shapely.get_coordinates(shapely.Point(x, y).buffer(CELL / 2, cap_style="square"))
                cell = shapely.Polygon(np.column_stack(~file.transform * convert(*corners.T)))
                left, top, right, bottom = map(int, cell.bounds)
                rows, columns = np.mgrid[top : bottom + 1, left : right + 1]
                shares = shapely.area(
                    shapely.intersection(cell, shapely.box(columns, rows, columns + 1, rows + 1))
                )
                pixels = file.read(1, window=((top, bottom + 1), (left, right + 1)))
                worst = max(worst, abs(value / np.average(pixels, weights=shares) - 1))
    return worst, wrong


def measured(folder: Path, label: str, **options: object) -> dict[str, object]:
    options |= {"cell_size": CELL, "overlay": [f"{name}={name}.tif" for name in RASTERS]}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", READ, json.dumps(options)], cwd=folder, stdout=subprocess.PIPE, check=True
    )
    seconds, frame = time.perf_counter() - start, pd.read_pickle(folder / "frame.pickle")
    worst, wrong = errors(folder, frame)
    return {
        "frame": label,
        "units": f"{len(frame):,}",
        "seconds": seconds,
        "peak MB": int(done.stdout) / 1024,
        "largest relative error of a mean": f"{worst:.0e}",
        "wrong classes": wrong,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="where to keep the made-up files for another run")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().folder or Path(scratch)
        write_shapes(folder)
        for name in RASTERS:
            if not (folder / f"{name}.tif").exists():
                write_raster(folder, name)
        lines = [
            measured(folder, "whole cells"),
            measured(folder, "covered cells", polygons="cover"),
            measured(folder, "whole cells, and distances to roads", distance_to="road=roads.geojson"),
        ]
    write_result(
        "large_layers",
        "Large rasters as overlays",
        f"`read_population` cuts a polygon of 20,000 vertices into cells of {CELL} m, and reads three "
        f"made-up, compressed GeoTIFFs of {SIDE**2:,} pixels each at them: decimal numbers in the frame's "
        "CRS, whole numbers in degrees and stored in strips, and classes in a third CRS. No pixel lines up "
        "with a cell. The roads have 200,000 vertices. The time is that of one run in a fresh Python, with "
        f"the files in the system's cache. The errors are those in {CHECKED} random cells, against cutting "
        "each pixel with the cell.",
        pd.DataFrame(lines),
    )


if __name__ == "__main__":
    main()
