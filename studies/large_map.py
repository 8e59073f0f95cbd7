"""A stratified design on a class map of 500 million pixels: time, memory and the classes' areas."""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import rasterio
from rasterio.windows import Window

import graphsearch
from graphsearch.base.arrays import Floats
from studies.common import write_result

CLASSES, RARE, RARE_PIXELS = 8, 9, 30
STRIP, PATCH = 512, 32
#: The CRS, the pixel's side and the top left corner.
GRIDS = {"projected": ("EPSG:32633", 10.0, (380e3, 5600e3)), "degrees": ("EPSG:4326", 0.00025, (10.0, 62.0))}
#: The grid, whether the file is zipped, and the share of pixels whose class is random.
CASES = [("projected", False, 0.02), ("degrees", True, 0.02), ("degrees", False, 1.0)]


def row_hectares(grid: str, rows: int) -> Floats:
    """A pixel's area in each row, found apart from the package."""
    _, side, (west, north) = GRIDS[grid]
    if grid == "projected":
        return np.full(rows, side**2 / 1e4)
    _, y = pyproj.Proj(proj="cea", ellps="WGS84")(np.full(rows + 1, west), north - side * np.arange(rows + 1))
    return -np.diff(y) * np.radians(side) * 6_378_137 / 1e4


def write_map(path: Path, grid: str, side: int, speckle: float) -> Floats:
    """Square patches with speckle, and one class of 30 scattered pixels. Returns the classes' hectares."""
    crs, pixel, (west, north) = GRIDS[grid]
    rng, per_row, areas = np.random.default_rng(0), row_hectares(grid, side), np.zeros(RARE + 1)
    rare_rows, rare_columns = np.divmod(rng.choice(side**2, RARE_PIXELS, replace=False), side)
    place = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", side, side, 1, crs, place, "uint8", 0, **layout) as file:
        for top in range(0, side, STRIP):
            patches = rng.integers(1, CLASSES + 1, (STRIP // PATCH, side // PATCH + 1), dtype="uint8")
            strip = patches.repeat(PATCH, 0).repeat(PATCH, 1)[: side - top, :side].copy()
            odd = rng.random(strip.shape, dtype="float32") < speckle
            strip[odd] = rng.integers(1, CLASSES + 1, odd.sum(), dtype="uint8")
            here = (rare_rows >= top) & (rare_rows < top + STRIP)
            strip[rare_rows[here] - top, rare_columns[here]] = RARE
            areas += per_row[top : top + STRIP] @ [np.bincount(row, minlength=RARE + 1) for row in strip]
            file.write(strip, 1, window=Window(0, top, side, len(strip)))
    return areas[1:]


def cost(*arguments: object) -> tuple[float, float]:
    """A command's processor seconds, over all its threads, and its peak megabytes."""
    words = [sys.executable, "-m", "graphsearch", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measured(folder: Path, side: int, grid: str, zipped: bool, speckle: float) -> dict[str, object]:
    path, output = folder / "map.tif", folder / "design.json"
    truth = write_map(path, grid, side, speckle)
    if zipped:
        with zipfile.ZipFile(folder / "map.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(path, path.name)
        path = folder / "map.zip"
    sizes = ",".join([*(f"{code}=50" for code in range(1, CLASSES + 1)), f"{RARE}=10"])
    effort = ("--jobs", 1, "--moves", 10**6, "--seed", 0)
    seconds, megabytes = cost("search", path, "--strata", "value", "-n", sizes, *effort, "-o", output)
    units = graphsearch.Design.load(output).population
    areas = np.bincount(units.table["value"], units.extents)[1:]
    return {
        "map": f"{grid}{', zipped' * zipped}, {speckle:.0%} speckle",
        "processor seconds": seconds,
        "peak MB": megabytes,
        "design file, MB": output.stat().st_size / 2**20,
        "units": f"{len(units):,}",
        "largest relative error of a class's area": f"{np.abs(areas / truth - 1).max():.0e}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=22_361, help="pixels along each side")
    side, lines = parser.parse_args().side, []
    with tempfile.TemporaryDirectory() as scratch:
        measured(Path(scratch), 300, *CASES[1])  # Compiles the kernels.
    for case in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            lines.append(measured(Path(scratch), side, *case))
            print(lines[-1], flush=True)
    write_result(
        "large_map",
        "A large class map",
        "`search MAP --strata value --jobs 1 --moves 1000000` for 410 sites, on a made-up GeoTIFF of "
        f"{side**2:,} pixels. It has eight classes in patches and a ninth of {RARE_PIXELS} scattered pixels. "
        "Speckle is the share of pixels whose class is random; at 100% the map cannot be compressed, which "
        "is the worst case. One run of each, "
        "with the kernels compiled.",
        pd.DataFrame(lines),
    )


if __name__ == "__main__":
    main()
