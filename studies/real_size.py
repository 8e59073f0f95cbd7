"""Small tables on rasters of real size with several covariates, and on a million units."""

import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.baselines import draw_rival
from graphsearch.measures import pair_sums
from studies import scale
from studies.common import frames_folder, write_result
from studies.frames import credits_for
from studies.kept import kept

CASES = {
    "hunter_valley": (300, ["elevation_m", "slope_deg", "cos_aspect", "cti"]),
    "hemlock": (200, ["MIN", "MAX", "SUP", "WIP", "AET", "DEF"]),
    "bonanza": (200, ["PTC"]),
}
VARIANTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "4 strata": {"strata": "quartile"},
    "sizes": {"size": "size"},
    "20 reserves": {"reserve": 20},
}
SECONDS, DRAWS = (0.25, 0.5, 1, 2, 10), 10


@cache
def population_of(path: Path) -> gs.Population:
    """With the quartiles of the first covariate, and sizes that rise from 1 to 4 with its rank."""
    table, covariates = pd.read_csv(path), CASES[path.stem][1]
    rank = table[covariates[0]].rank(method="first") / len(table)
    table = table.assign(quartile=[f"q{k:.0f}" for k in np.ceil(4 * rank)], size=1 + 3 * rank)
    return gs.read_population(table, coords=["x", "y"], covariates=covariates)


def exact_energy(design: gs.Design) -> float:
    """As a ratio to SRS. The population's constant is worked out in full, however large the frame."""
    usual, pair_sums.MAX_EXACT_UNITS = pair_sums.MAX_EXACT_UNITS, sys.maxsize
    try:
        return float(design.summary("energy")["ratio"].iloc[0])
    finally:
        pair_sums.MAX_EXACT_UNITS = usual


@kept
def searched(path: Path, variant: str, seconds: float, scheme: str = "rewired") -> dict[str, Any]:
    population, n = population_of(path), CASES[path.stem][0]
    began = time.perf_counter()
    design = gs.search(population, n, scheme=scheme, time=seconds, rng=1, jobs=2, **VARIANTS[variant]).design
    taken, chances = time.perf_counter() - began, design.cycles[0].chances
    found = {"seconds": taken, "energy": exact_energy(design)}
    if scheme == "rewired":
        samples = design.possible_samples.groups[0].samples()
        counted = np.bincount(samples.ravel(), np.repeat(chances, n), len(population))
        found |= {"samples": len(chances), "effective samples": round(1 / (chances @ chances))}
        found["largest error"] = np.abs(counted - design.inclusion_probabilities).max()
    return found


@kept
def rival(path: Path, method: str) -> float:
    population, n = population_of(path), CASES[path.stem][0]
    plain, measure = gs.Design(population, [gs.Cycle(np.arange(len(population)), n)]), gs.measure("energy")
    samples = draw_rival(method, population.points, plain.inclusion_probabilities, draws=DRAWS, rng=0)
    return float(measure.of_samples(plain, samples).mean() / measure.under_srs(plain).value)


def beside_rivals(path: Path) -> dict[str, Any]:
    n, covariates = CASES[path.stem]
    return {
        "frame": path.stem,
        "N": f"{len(population_of(path)):,}",
        "n": n,
        "covariates": len(covariates),
        **{f"rewired, {seconds} s": searched(path, "plain", seconds)["energy"] for seconds in SECONDS},
        "window, 10 s": searched(path, "plain", 10, "window")["energy"],
        "local cube": rival(path, "local-cube"),
        "LPM2": rival(path, "lpm2"),
    }


@kept
def million(scheme: str) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    x, y = rng.random((2, 10**6))
    covariates = {
        f"c{k}": np.sin((3 + 2 * k) * x + k) * np.cos((7 - k) * y) + 0.3 * rng.normal(size=len(x))
        for k in range(4)
    }
    with tempfile.TemporaryDirectory() as scratch:
        frame, design = Path(scratch, "frame.csv"), Path(scratch, "design.json")
        pd.DataFrame({"x": x, "y": y, **covariates}).round(6).to_csv(frame, index_label="id")
        options = ("--covariates", ",".join(covariates), "--scheme", scheme, "--time", 60, "-o", design)
        seconds, megabytes, facts = scale.search(frame, "-n", 1000, *options)
        return {
            "scheme": scheme,
            "energy": facts["ratio_to_srs"]["energy"],
            "seconds in all": seconds,
            "peak megabytes": megabytes,
            "file, megabytes": design.stat().st_size / 1e6,
        }


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    folder = frames_folder(__doc__)
    paths = [folder / f"{name}.csv" for name in CASES]
    gs.search(population_of(paths[0]), 20, scheme="rewired", moves=1000)
    kinds = pd.DataFrame(
        {"frame": path.stem, "survey": variant, **searched(path, variant, 10)}
        for path in paths
        for variant in VARIANTS
    )
    overrun = max(searched(path, "plain", limit)["seconds"] - limit for path in paths for limit in SECONDS)
    write_result(
        "real_size",
        "Frames of real size",
        "Energy is measured on the coordinates and the covariates together, as a ratio to simple random "
        "sampling; lower is better. Each figure is from one search on two cores, with the kernels compiled.",
        "## Three rasters",
        f"Our energies are exact. Those of the local cube and LPM2 are means of {DRAWS} draws. A search took "
        f"at most {overrun:.1f} s longer than its budget.",
        pd.DataFrame(map(beside_rivals, paths)),
        "## With strata, sizes and reserves, after 10 s",
        "The strata are the quartiles of the first covariate, and the sizes rise from 1 to 4 with its rank. "
        "The effective number of samples is 1 over the sum of their squared chances. The largest error is "
        "that of an inclusion probability, counted from the table.",
        kinds,
        "## A million units",
        "The whole `search` command on a CSV file, with n = 1000 and `--time 60`. The units are uniform in a "
        "square, and have four covariates that are smooth waves with noise. Both energies share one "
        "estimated constant, with a standard error of about 0.02, so their difference is exact.",
        pd.DataFrame(map(million, ("rewired", "window"))),
        credits_for(*CASES),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
