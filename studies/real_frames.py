"""Relative efficiency on real variables that the search never saw, beside LPM and GRTS."""

from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import graphsearch as gs
from studies import efficiency
from studies.common import FRAME_CREDITS, frames_folder, write_result
from studies.kept import kept

CASES = {"meuse": 20, "meuse_grid": 50, "longleaf": 30, "ne_lakes": 20}
SEEDS, MOVES = 10, {"rewired": 100_000_000, "window": 10_000_000}
RIVALS = ("lpm1", "lpm2", "grts", "grts-systematic")


@kept
def compared(path: Path, n: int) -> pd.DataFrame:
    """A row for each scheme, seed and variable."""
    population = gs.read_population(path)
    columns = population.table.select_dtypes("number")
    values = columns.to_numpy(float)
    rival = np.min([efficiency.of_rival(name, population, n, values, 5000) for name in RIVALS], axis=0)

    def one(scheme: str, seed: int) -> pd.DataFrame:
        design = gs.search(population, n, scheme=scheme, moves=MOVES[scheme], rng=seed, jobs=1).design
        labels = {"scheme": scheme, "frame": path.stem, "n": n, "variable": columns.columns}
        return pd.DataFrame({**labels, "best rival": rival, "ours": efficiency.of_design(design, values)})

    runs = (delayed(one)(scheme, seed) for scheme in MOVES for seed in range(SEEDS))
    return pd.concat(Parallel(2, prefer="threads")(runs))


def section(runs: pd.DataFrame, scheme: str) -> list[str | pd.DataFrame]:
    runs = runs[runs["scheme"] == scheme].assign(ratio=lambda run: run["ours"] / run["best rival"])
    table = runs.groupby(["frame", "n", "variable", "best rival"], sort=False).agg(
        mean=("ours", "mean"),
        least=("ours", "min"),
        greatest=("ours", "max"),
        spread=("ours", lambda seeds: seeds.std() / seeds.mean()),
        losses=("ratio", lambda ratios: int((ratios > 1).sum())),
    )
    ratios = runs["ratio"]
    return [
        f"## {scheme}, {MOVES[scheme]:,} moves",
        table.reset_index(),
        f"One design's variance is a median {ratios.median():.2f} of the best rival's, and at worst "
        f"{ratios.max():.2f}. It is higher than the rival's in {(ratios > 1).sum()} of {len(ratios)} cases. "
        f"The median spread between seeds is {table['spread'].median():.1%}.",
    ]


def main() -> None:
    folder = frames_folder(__doc__)
    runs = pd.concat([compared(folder / f"{name}.csv", n) for name, n in CASES.items()])
    write_result(
        "real_frames",
        "Real variables that the search never saw",
        "The figures are variances of the estimated total, divided by that of simple random sampling, so "
        f"lower is better. Each scheme has {SEEDS} searches with the default measure, and each design's "
        "figure is exact. A user gets one design, so its luck matters. `spread` measures that luck, as the "
        "standard deviation between seeds over their mean. "
        "`losses` counts the seeds that do worse than the best rival for that variable, of LPM1, "
        "LPM2 and both forms of GRTS. Those are simulated from 5,000 draws, to about 2%.",
        *(part for scheme in MOVES for part in section(runs, scheme)),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
