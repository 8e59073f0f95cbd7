"""The variance of a design whose covariates are weighted by a pilot, over that with equal weights."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean, sem

import graphsearch as gs
from studies.common import frames_folder, write_result
from studies.frames import credits_for

#: Each frame's variable, covariates and sample size.
CASES = {
    "hunter_valley": ("ndvi", "elevation_m,slope_deg,cos_aspect,cti", 100),
    "voorst": ("z", "stratum", 40),
    "kandahar": ("poppy", "agri", 40),
    "hemlock": ("TSCA", "MIN,MAX,SUP,WIP,AET,DEF", 100),
    "bonanza": ("FCH", "PTC", 100),
    "zurich": ("VOL", "DBH,SPP", 50),
}
PILOT_SITES, PILOTS, MOVES = 100, 30, 3_000_000


def variance(population: gs.Population, variable: str, n: int, seed: int) -> float:
    """That of the total over all the design's samples, as a share of simple random sampling's."""
    design = gs.search(population, n, scheme="rewired", moves=MOVES, rng=seed, jobs=1).design
    values, size = population.numbers(variable), len(population)
    srs = size * (size - n) / n * values.var(ddof=1)
    return design.possible_samples.variance(values / design.inclusion_probabilities) / srs


def figures(folder: Path) -> Iterator[dict[str, Any]]:
    for name, (variable, covariates, n) in CASES.items():
        table = pd.read_csv(folder / f"{name}.csv", dtype={"SPP": "category"})
        population = gs.read_population(
            table, crs="none", covariates=covariates, classes="SPP" if "SPP" in table else None
        )
        pilots = [
            table.sample(PILOT_SITES, random_state=seed)[["x", "y", variable]] for seed in range(PILOTS)
        ]
        weighed = [gs.weigh_covariates(population, pilot, variable) for pilot in pilots]
        equals = np.array([variance(population, variable, n, seed) for seed in range(PILOTS)])
        equal = equals.mean()
        ratios = np.array([variance(one, variable, n, seed) for seed, one in enumerate(weighed)]) / equal
        weights = pd.DataFrame(one.covariate_weights for one in weighed).median()
        yield {
            "frame": name,
            "variable": variable,
            "n": n,
            "equal weights / SRS": equal,
            "pilot / equal": ratios.mean(),
            "its error": np.hypot(sem(ratios), ratios.mean() * sem(equals) / equal),
            "best pilot": ratios.min(),
            "worst pilot": ratios.max(),
            "median weights": ", ".join(f"{column} {weight:.2g}" for column, weight in weights.items()),
        }


def main() -> None:
    folder = frames_folder(__doc__)
    warnings.simplefilter("ignore", gs.DesignWarning)
    table = pd.DataFrame(figures(folder))
    ratios = table["pilot / equal"]
    error = gmean(ratios) * np.linalg.norm(table["its error"] / ratios) / len(table)
    write_result(
        "covariate_weights",
        "Covariates weighted by a pilot",
        f"With weights from a pilot, the variance is {gmean(ratios):.2f} of that with equal weights (the "
        f"geometric mean of {len(table)} frames, with a standard error of {error:.3f}), and "
        f"{ratios.max():.2f} on the worst frame.",
        f"Each frame has {PILOTS} pilots, which are simple random samples of {PILOT_SITES} units. The "
        f"design sees the variable only through its pilot. Each design is rewired and searched for {MOVES:,} "
        f"moves, and its variance of the total is exact. `equal weights` is the mean of {PILOTS} searches, "
        "and `pilot` is the mean over the pilots. The best and the worst pilot include one search's luck.",
        table,
        "The limit on a fitted weight was chosen with kandahar and zurich in view.",
        credits_for(*CASES),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
