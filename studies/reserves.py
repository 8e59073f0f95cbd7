"""How well spread the list stays as its reserves are used, on the example frame."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.base.arrays import Ints
from graphsearch.baselines import draw_rival
from graphsearch.measures import make_measure
from studies.common import write_result

FRAME = Path(__file__).parent.parent / "examples" / "wetland.csv"
N, RESERVES, DRAWS = 40, 20, 1000


def energy(population: gs.Population, samples: Ints, chances: np.ndarray | None = None) -> float:
    """Against the whole frame with equal weights, as a ratio to simple random sampling."""
    plain = gs.Design(population, [gs.Cycle(np.arange(len(population)), samples.shape[1])])
    measure = make_measure("energy")
    return float(np.average(measure.of_samples(plain, samples), weights=chances) / measure.scale(plain))


def by_size(design: gs.Design) -> list[float]:
    cycle, population = design.cycles[0], design.population
    if cycle.table is None:
        lists = [population.rows(design.draw(rng=seed, reserve=RESERVES)["id"]) for seed in range(DRAWS // 5)]
        rows, chances = np.array(lists), None
    else:
        rows, chances = cycle.table.rows, cycle.chances
    return [energy(population, rows[:, : N + k], chances) for k in range(RESERVES + 1)]


def lpm(population: gs.Population, n: int) -> float:
    chances = np.full(len(population), n / len(population))
    return energy(population, draw_rival("lpm1", population.points, chances, draws=DRAWS, rng=0))


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    population = gs.read_population(FRAME)
    table = pd.DataFrame({"reserves used": range(RESERVES + 1)})
    for scheme in ("rewired", "window", "systematic"):
        table[scheme] = by_size(gs.search(population, N, scheme=scheme, reserve=RESERVES, rng=0).design)
    table["LPM1"] = [lpm(population, N + k) for k in range(RESERVES + 1)]
    table["rewired / LPM1"] = table["rewired"] / table["LPM1"]
    alone = energy(population, gs.search(population, N, scheme="rewired", rng=0).design.cycles[0].samples())
    write_result(
        "reserves",
        "Spread through the reserves",
        f"examples/wetland.csv, n = {N} with {RESERVES} reserves, searched for 10 s on all cores. Energy "
        "is a ratio to simple random sampling of the same size. It is exact for the rewired design, from "
        f"{DRAWS // 5} draws for the cycles, and from {DRAWS:,} for LPM1, which is drawn afresh at each "
        "size.",
        f"A rewired design without reserves has {alone:.4f}, so planning them costs "
        f"{table['rewired'][0] / alone - 1:.1%} (goal: at most 5%). The worst ratio to LPM1 is "
        f"{table['rewired / LPM1'].max():.2f} (goal: at most 1).",
        table,
    )


if __name__ == "__main__":
    main()
