"""Parts of the study of intervals that play whole surveys: domains, ratios, points in cells, and ridges."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

import graphsearch as gs
from graphsearch.base.arrays import Floats

MOVES, SURVEYS = 2_000_000, 150
RIDGES = (
    "The variable is a wave of diagonal ridges on a grid of 60 by 60 cells. The ridges lie 10 cells apart, "
    "as 36 well-spread sites do. `relief` is a map of the ridges with noise added, and its correlation "
    "with the variable is 0.8. The variance is that of the total, over simple random sampling of 36 sites."
)


def searched(frame: Any, n: int, **options: Any) -> gs.Design:
    return gs.search(frame, n, scheme="rewired", moves=MOVES, rng=2, jobs=1, **options).design


def surveyed(
    design: gs.Design,
    figure: str,
    truth: float,
    variable: str,
    measure: Callable[[pd.DataFrame], Floats] | None = None,
    **asked: Any,
) -> dict[str, float]:
    """With `measure`, each site is a random point in its cell, and that function gives its value."""
    limits: dict[str, list[Any]] = {"model": [], "neighbours": []}
    for seed in range(SURVEYS):
        sites = design.draw(rng=seed, within_cell=measure is not None)
        sites = sites.assign(**{variable: measure(sites)}) if measure else sites
        for method, found in limits.items():
            estimate = design.estimate(sites, variable, method=method, **asked)
            found.append(getattr(estimate, f"{figure}_interval"))
    bounds = {method: np.array(found).T for method, found in limits.items()}
    widths = {method: np.nanmean(high - low) for method, (low, high) in bounds.items()}
    covered = {
        f"{name}, %": 100 * np.mean((low <= truth) & (truth <= high)) for name, (low, high) in bounds.items()
    }
    return {"n": design.n, **covered, "width": widths["model"] / widths["neighbours"]}


def estimates(folder: Path) -> Iterator[dict[str, Any]]:
    meuse, lakes, trees = (pd.read_csv(folder / f"{name}.csv") for name in ("meuse", "ne_lakes", "zurich"))
    meuse["inland"] = np.where(meuse["dist"] > meuse["dist"].median(), "yes", "no")
    design, truth = searched(meuse, 40), meuse["elev"][meuse["inland"] == "yes"].mean()
    found = surveyed(design, "mean", truth, "elev", domain="inland=yes")
    yield {"estimate": "meuse: mean of elev in the half that is far from the river", **found}
    found = surveyed(design, "ratio", meuse["lead"].sum() / meuse["zinc"].sum(), "lead", per="zinc")
    yield {"estimate": "meuse: ratio of lead to zinc", **found}
    truth = lakes["ELEV"][lakes["AREA_CAT"] == "small"].mean()
    found = surveyed(searched(lakes, 40), "mean", truth, "ELEV", domain="AREA_CAT=small")
    yield {"estimate": "ne_lakes: mean of ELEV among small lakes", **found}
    design = searched(trees, 40, size="DBH")
    found = surveyed(design, "ratio", trees["VOL"].sum() / trees["BAREA"].sum(), "VOL", per="BAREA")
    yield {"estimate": "zurich, by DBH: ratio of VOL to BAREA", **found}
    square = geopandas.GeoDataFrame(geometry=[shapely.box(400_000, 300_000, 401_000, 301_000)], crs=27700)
    for side in (50, 125):
        cells = gs.read_population(square, cell_size=side, polygons="cover")
        found = surveyed(searched(cells, 40), "mean", 10, "depth", _depth, density=True)
        yield {"estimate": f"made up: mean from random points in {len(cells)} cells", **found}


def _depth(sites: pd.DataFrame) -> Floats:
    """A slope with ripples that are shorter than a cell. Its mean over the square is 10."""
    x, y = sites["x"].to_numpy(), sites["y"].to_numpy()
    return 10 + (x - 400_500) / 200 + np.sin(2 * np.pi * y / 40) * np.cos(2 * np.pi * x / 1000)


def ridges() -> Iterator[dict[str, Any]]:
    x, y = np.indices((60, 60)).reshape(2, -1) + 0.5
    wave = np.cos(2 * np.pi * (x + y) / 2**0.5 / 10)
    relief = wave + 0.75 * wave.std() * np.random.default_rng(0).standard_normal(len(wave))
    frame = pd.DataFrame({"x": x, "y": y, "ridges": 10 + wave, "relief": relief, "crest": relief > 0})
    designs = {
        "none": searched(frame, 36),
        "`--covariates relief`": searched(gs.read_population(frame, covariates="relief"), 36),
        "two strata: high and low relief": searched(frame, 36, strata="crest"),
    }
    for remedy, design in designs.items():
        found = design.precision("ridges")
        variance = (found.standard_error / found.srs_standard_error) ** 2
        yield {"remedy": remedy, "variance": variance, "coverage, %": 100 * found.coverage}
    small, total = searched(frame, 9), frame["ridges"].sum()
    surveys = [small.estimate(small.draw(rng=seed, replicates=4), "ridges") for seed in range(SURVEYS)]
    variance = (small.precision("ridges", method="srs").standard_error / found.srs_standard_error) ** 2 / 4
    covered = np.mean([one.interval[0] <= total <= one.interval[1] for one in surveys])
    yield {
        "remedy": "`draw --replicates 4` from a design of 9",
        "variance": variance,
        "coverage, %": 100 * covered,
    }
