"""The lower bound on energy beside reference values, with its time; and how the time grows with N."""

import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.measures.bound import lower_bound
from studies.common import FRAME_CREDITS, frames_folder, write_result

SCATTERED = ((1000, 40),)


def bounded(
    name: str, population: gs.Population, n: int, reference: float | None = None
) -> dict[str, object]:
    graph, energy = allocate(population, Survey(n)), gs.measure("energy")
    began = time.process_time()
    bound = lower_bound(graph, energy) / energy.under_srs(graph).value
    seconds = time.process_time() - began
    return {
        "frame": name,
        "N": len(population),
        "n": n,
        "bound": f"{bound:.4f}",
        "reference": "-" if reference is None else f"{reference:.4f}",
        "difference": "-" if reference is None else f"{bound / reference - 1:+.2%}",
        "seconds": round(seconds, 1),
    }


def main() -> None:
    folder = frames_folder(__doc__)
    cases = pd.read_csv(folder / "limits.csv").dropna(subset="bound")
    with threadpool_limits(1):
        rows = [
            bounded(case.frame, gs.read_population(folder / f"{case.frame}.csv"), case.n, case.bound)
            for case in cases.itertuples()
        ]
        for size, n in SCATTERED:
            rows.append(bounded("uniform", gs.Population(np.random.default_rng(0).random((size, 2))), n))
    write_result(
        "bound",
        "The lower bound on energy",
        "Each bound is a share of the energy of simple random sampling, and holds for every design with "
        "equal probabilities. The reference is the same relaxation, solved by a separate program in 600 "
        "steps and given to four decimals. Seconds are processor time on one core.",
        pd.DataFrame(rows),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
