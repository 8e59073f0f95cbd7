"""Which measure and model suit which kind of population?"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import graphsearch as gs
from graphsearch.base.arrays import Floats
from studies import efficiency, surfaces
from studies.common import write_result
from studies.paper_populations import grid20

UNITS, SIZES, SEEDS, SURFACES = 400, (16, 42), 2, 300
MOVES = {
    "energy": 2_000_000,
    "variance": 2_000_000,
    "variance:trend=2": 1_000_000,
    "variance:range=0.05": 1_000_000,
    "variance:range=0.5": 1_000_000,
    "variance:kernel=gaussian,range=1": 1_000_000,
    "essb": 40_000,
    "xi": 100_000,
}
RIVALS = ("lpm2", "grts", "grts-systematic")


def frames() -> dict[str, Floats]:
    rng = np.random.default_rng(0)
    clustered = rng.uniform(0.1, 0.9, (12, 2))[rng.integers(12, size=UNITS)] + rng.normal(0, 0.04, (UNITS, 2))
    return {"grid": grid20().coords, "uniform": rng.random((UNITS, 2)), "clustered": clustered}


def variables(places: Floats) -> dict[str, Floats]:
    rng = np.random.default_rng(1)
    return {
        "smooth trend": surfaces.smooth_trends(places, rng, SURFACES),
        "long field": surfaces.gaussian_field(places, 0.5, rng, SURFACES),
        "short field": surfaces.gaussian_field(places, 0.05, rng, SURFACES),
        "patches": surfaces.patches(places, rng, SURFACES),
        "noise": rng.standard_normal((len(places), SURFACES)),
    }


def lines(frame: str, n: int) -> list[dict[str, object]]:
    population = gs.Population(frames()[frame])
    kinds = variables(population.coords)
    values = np.hstack(list(kinds.values()))
    found = {rival: efficiency.of_rival(rival, population, n, values, 1000) for rival in RIVALS}
    for spec, moves in MOVES.items():
        designs = (
            gs.search(population, n, measures=spec, moves=moves, rng=seed, jobs=1).design
            for seed in range(SEEDS)
        )
        found[spec] = np.mean([efficiency.of_design(design, values) for design in designs], axis=0)
    return [
        {
            "frame": frame,
            "design": name,
            **dict(zip(kinds, ratios.reshape(-1, SURFACES).mean(axis=1), strict=True)),
        }
        for name, ratios in found.items()
    ]


def main() -> None:
    done = Parallel(2, prefer="threads")(delayed(lines)(frame, n) for frame in frames() for n in SIZES)
    table = (
        pd.DataFrame([line for own in done for line in own]).groupby(["frame", "design"], sort=False).mean()
    )
    regret = table / table.groupby("frame").transform("min")
    ranking = pd.DataFrame(
        {
            "mean figure": table.mean(axis=1).groupby("design").mean(),
            "geometric mean over the best": np.exp(np.log(regret).mean(axis=1).groupby("design").mean()),
            "worst over the best": regret.max(axis=1).groupby("design").max(),
            "worst over LPM2": (table / table.xs("lpm2", level="design")).max(axis=1).groupby("design").max(),
        }
    ).sort_values("mean figure")
    write_result(
        "measure_choice",
        "Which measure suits which population",
        f"Relative efficiency against SRSWoR; lower is better. Frames have {UNITS} units in the unit "
        f"square. Each figure is the mean over {SURFACES} made-up variables, n = {SIZES[0]} and {SIZES[1]}, "
        f"and {SEEDS} search seeds. Graphs are exact over all samples and saw only coordinates; rivals are "
        "simulated from 1,000 draws. The fields have exponential correlation of range 0.5 and 0.05, so "
        "`variance:range=` is the right model for one and a wrong model for the other; the Gaussian kernel "
        "is wrong for both.",
        "## Over all frames and populations",
        "Each design's mean figure; then its figures as multiples of the best design's, or of LPM2's, for "
        "the same frame and population.",
        ranking.reset_index(),
        "## By frame",
        table.reset_index(),
    )


if __name__ == "__main__":
    main()
