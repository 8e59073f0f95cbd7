"""Does one graph that has seen only coordinates beat every column of the paper's Table 2?"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import graphsearch as gs
from studies import efficiency
from studies.common import write_result
from studies.paper_populations import TABLE_2, VARIABLES, grid20

MEASURE, SECONDS, SEEDS, SIZES = "variance:kernel=power,exponent=1.5", 30, 5, (16, 32, 48)


def cells(n: int, seed: int) -> list[float]:
    population = grid20()
    design = gs.search(population.coords, n, measures=MEASURE, time=SECONDS, rng=seed, jobs=1).design
    return [*efficiency.of_design(design, population.table[list(VARIABLES)].to_numpy()), design.score("essb")]


def main() -> None:
    found = Parallel(2, prefer="threads")(delayed(cells)(n, seed) for n in SIZES for seed in range(SEEDS))
    lines = []
    for n, runs in zip(SIZES, np.reshape(found, (len(SIZES), SEEDS, -1)), strict=True):
        for (column, best), ours in zip(TABLE_2.loc[n].min().items(), runs.T, strict=True):
            lines.append(
                (
                    n,
                    column,
                    best,
                    np.median(ours),
                    ours.min(),
                    ours.max(),
                    "yes" if np.median(ours) < best else "no",
                )
            )
    table = pd.DataFrame(
        lines, columns=["n", "column", "paper's best", "our median", "least", "greatest", "beaten"]
    )
    write_result(
        "beyond_table_2",
        "Beyond the paper's Table 2",
        f"One cycle is searched for `{MEASURE}` on the paper's 20 x 20 grid, and sees only its coordinates. "
        f"The search takes {SECONDS} s on one core, and is run with {SEEDS} seeds. The rows give the "
        "relative efficiency for each of the paper's five populations, and the ESSB. All are exact, and "
        "lower is better. The paper's best is the lowest figure of any of its designs.",
        table,
        f"{(table['beaten'] == 'yes').sum()} of {len(table)} cells are beaten.",
    )


if __name__ == "__main__":
    main()
