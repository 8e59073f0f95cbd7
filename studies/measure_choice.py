"""Which measure and model suit which kind of population?"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import graphsearch as gs
from graphsearch.base.arrays import Floats
from graphsearch.baselines import draw_rival_like
from graphsearch.measures import simulate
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
INDICES = ("energy", "essb", "moran")
#: For the indices of spread: the measures that are searched, and the moves under each scheme.
AIMS = {
    ("energy",): {"window": 2_000_000, "rewired": 5_000_000},
    ("essb",): {"window": 40_000, "rewired": 1_000_000},
    ("essb", "energy"): {"window": 40_000, "rewired": 1_000_000},
    ("essb", "energy:weight=3"): {"window": 40_000, "rewired": 1_000_000},
    ("moran",): {"rewired": 1_000_000},
}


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


def efficiencies(frame: str, n: int) -> list[dict[str, object]]:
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


def indices(frame: str, n: int) -> list[dict[str, object]]:
    """Energy and ESSB over their values under SRS, Moran's I, and the precision for the long field."""
    population, rows = gs.Population(frames()[frame]), []
    field = variables(population.coords)["long field"]
    for aims, budgets in AIMS.items():
        for scheme, moves in budgets.items():
            design = gs.search(population, n, measures=aims, scheme=scheme, moves=moves, rng=0, jobs=1).design
            scores = design.summary(INDICES)
            found = {
                **scores["ratio"].fillna(scores["value"]),
                "long field": efficiency.of_design(design, field).mean(),
            }
            rows.append({"design": f"{' + '.join(aims)}, {scheme}", **found})
    for rival in ("local-cube", "lpm2"):
        samples = draw_rival_like(rival, design, draws=500, rng=0)
        found = {spec: simulate(spec, design, samples).value for spec in INDICES}
        found |= {spec: found[spec] / scores["srs"][spec] for spec in ("energy", "essb")}
        rows.append(
            {
                "design": rival,
                **found,
                "long field": efficiency.of_rival(rival, population, n, field, 500).mean(),
            }
        )
    return [
        row | {"cases with Moran's I above LPM2's": int(row["moran"] > rows[-1]["moran"])} for row in rows
    ]


def spread_table() -> pd.DataFrame:
    table = pd.DataFrame([row for frame in frames() for n in SIZES for row in indices(frame, n)])
    figures = dict.fromkeys(table.columns[1:-1], "mean") | {table.columns[-1]: "sum"}
    return table.groupby("design", sort=False).agg(figures).reset_index()


def main() -> None:
    done = Parallel(2, prefer="threads")(delayed(efficiencies)(frame, n) for frame in frames() for n in SIZES)
    table = (
        pd.DataFrame([row for rows in done for row in rows]).groupby(["frame", "design"], sort=False).mean()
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
        "The figures are variances divided by that of simple random sampling (SRS), so lower is better. "
        f"Frames have {UNITS} units in the unit "
        f"square. Each figure is the mean over {SURFACES} made-up variables, n = {SIZES[0]} and {SIZES[1]}, "
        f"and {SEEDS} search seeds. The designs have the window scheme, are scored exactly over all "
        "samples, and saw only coordinates; rivals are simulated from 1,000 draws. The fields have "
        "exponential correlation of range 0.5 and 0.05, so `variance:range=` is the right model for one "
        "and a wrong model for the other; the Gaussian kernel is wrong for both.",
        "## Over all frames and populations",
        "The first column is each design's mean figure. The others divide its figures by those of the best "
        "design, or of LPM2, for the same frame and population.",
        ranking.reset_index(),
        "## The indices of spread",
        "These are means over the three frames and both sample sizes, with one search for each. "
        "Energy, ESSB and the "
        "variance for the long field are ratios to SRS, and `moran` is Moran's I. Lower is better. "
        "Searches that include `essb` or `moran` have 40,000 moves on a cycle and a million in a table. "
        "The rivals are simulated from 500 draws.",
        spread_table(),
        "## By frame",
        table.reset_index(),
    )


if __name__ == "__main__":
    main()
