"""Moves a second with users' pair costs, beside energy's, under every scheme. It takes about 12 minutes."""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import graphsearch as gs
from graphsearch.base.arrays import Floats
from graphsearch.base.limits import MAX_DENSE_UNITS
from studies.common import write_result

CASES = ((400, 30), (3000, 50), (3000, 300), (30_000, 100))
TURNS = 3
SCHEMES = {
    "window": {},
    "systematic": {"scheme": "systematic"},
    "systematic, `--size`": {"size": "area"},
    "rewired": {"scheme": "rewired"},
    "rewired, `--size`": {"scheme": "rewired", "size": "area"},
}


def smooth(distance: Floats) -> Floats:
    return np.exp(-distance / 0.1)


def steep(distance: Floats) -> Floats:
    return distance**-12


def kinked(distance: Floats) -> Floats:
    return np.maximum(0.1 - distance, 0) + (distance < 0.03)


def rate(population: gs.Population, n: int, measure: object, seconds: float, **options: str) -> float:
    """Moves for each second of processor time, from the first round to the last."""
    marks: list[tuple[int, float]] = []

    def mark(progress: gs.Progress) -> None:
        marks.append((progress.moves, time.process_time()))

    gs.search(population, n, measures=measure, time=seconds, jobs=1, rng=0, progress=mark, **options)
    moves, spent = np.subtract(marks[-1], marks[0])
    return moves / spent


def rates_of(size: int, n: int, seconds: float) -> list[dict[str, object]]:
    rng = np.random.default_rng(0)
    points = rng.random((size, 2))
    population = gs.Population(points, table=pd.DataFrame({"area": rng.lognormal(0, 0.5, size)}))
    costs = {"smooth": smooth, "steep": steep, "kinked": kinked}
    if size <= MAX_DENSE_UNITS:
        costs["matrix"] = gs.measure(1 / (cdist(points, points, "cityblock") + rng.random((size, size)) / 50))
    found = []
    for scheme, options in SCHEMES.items():
        # Other work on a machine only ever slows a search, so the best of several is the steadiest figure.
        turns = [
            [rate(population, n, aim, seconds, **options) for aim in ("energy", *costs.values())]
            for _ in range(TURNS)
        ]
        energy, *rates = np.max(turns, axis=0)
        shares = dict(zip(costs, np.divide(rates, energy), strict=True))
        found.append({"N": size, "n": n, "scheme": scheme, "energy, millions": energy / 1e6} | shares)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="for each search")
    seconds = parser.parse_args().seconds
    table = pd.DataFrame([row for size, n in CASES for row in rates_of(size, n, seconds)])
    write_result(
        "pair_costs",
        "The speed of users' pair costs",
        f"The figures are for one core, and are the best of {TURNS} searches of {seconds:g} s on uniform "
        "points in the unit square. The column for energy gives millions of moves a second. The others give "
        "each cost's speed as a share of that. *Smooth* is exp(-10 d), *steep* is "
        "d^-12, *kinked* is a ramp that ends at 0.1 with a step at 0.03, and *matrix* is the inverse of "
        f"city-block distance plus noise. The lowest share is {table.iloc[:, 4:].min(axis=None):.2f}.",
        table,
        arguments=f"--seconds {seconds:g}",
    )


if __name__ == "__main__":
    main()
