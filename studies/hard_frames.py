"""Spread on frames that are hard for float32 prices, and at n near N/2. It takes about 3 minutes."""

import warnings

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.base.arrays import Floats
from graphsearch.baselines import draw_rival_like
from graphsearch.measures import simulate
from studies.common import write_result

SIZE, SITES, DRAWS = 300, 20, 500
SEARCHES = {
    "window": ({}, {"energy": 1_000_000, "essb": 40_000}),
    "`--size`": ({"size": "area"}, {"energy": 200_000, "essb": 20_000}),
    "rewired": ({"scheme": "rewired"}, {"energy": 3_000_000, "essb": 200_000}),
}
HALVES = ((200, 99), (200, 100), (200, 101), (1000, 495), (10_000, 4900))
MOVES_PER_UNIT = 30


def frames() -> dict[str, Floats]:
    rng = np.random.default_rng(0)
    square = rng.random((SIZE, 2))

    def clusters(*sizes: int) -> Floats:
        return square + 1e7 * np.repeat(rng.random((len(sizes), 2)), sizes, axis=0)

    return {
        "uniform square": square,
        "2 far clusters": clusters(150, 150),
        "3 far clusters, unequal": clusters(70, 100, 130),
        "10 far clusters": clusters(*[30] * 10),
        "30 far clusters": clusters(*[10] * 30),
        "one outlier at 1e8": np.vstack([square[1:], [1e8, 1e8]]),
        "half in a knot of width 1e-7": square * np.repeat([1, 1e-7], SIZE // 2)[:, None],
    }


def beside_lpm(name: str, points: Floats) -> dict[str, object]:
    areas = pd.DataFrame({"area": np.random.default_rng(1).lognormal(0, 0.5, SIZE)})
    population, row = gs.Population(points, table=areas), {"frame": name}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gs.DesignWarning)
        for label, (options, budgets) in SEARCHES.items():
            for spec, moves in budgets.items():
                design = gs.search(
                    population, SITES, measures=spec, moves=moves, jobs=1, rng=0, **options
                ).design
                lpm = simulate("essb", design, draw_rival_like("lpm1", design, draws=DRAWS, rng=0)).value
                row[f"{label}, {spec}"] = f"{design.score('essb') / lpm:.2f}"
    return row | {"warns": "yes" if caught else "no"}


def beside_the_start(size: int, n: int) -> dict[str, object]:
    population, row = gs.Population(np.random.default_rng(0).random((size, 2))), {"N": size, "n": n}
    for scheme in ("window", "systematic", "rewired"):
        start, end = (
            gs.search(population, n, scheme=scheme, moves=moves, jobs=1, rng=0).design.score("energy")
            for moves in (0, MOVES_PER_UNIT * size)
        )
        row[scheme] = f"{end / start:.2f}"
    return row


def main() -> None:
    moves = "; ".join(
        f"{label} {aims['energy']:,} and {aims['essb']:,}" for label, (_, aims) in SEARCHES.items()
    )
    write_result(
        "hard_frames",
        "Hard frames",
        f"Each figure is a design's exact ESSB divided by that of the local pivotal method (LPM1, {DRAWS} "
        f"draws), so lower is better. Samples have {SITES} of {SIZE} units, and the columns name the scheme "
        "and the measure that was searched. Clusters are unit squares, scattered over a square of side "
        f"10,000,000. Each design had one search, with these moves for energy and for ESSB: {moves}.",
        pd.DataFrame([beside_lpm(name, points) for name, points in frames().items()]),
        "Energy counts long distances most, so it cannot see the spread inside a tiny, dense cluster. The "
        "search warns of this, and advises strata or ESSB. "
        "Where clusters outnumber the sites, ESSB depends mostly on which clusters go "
        "without one, and these searches do about as well as LPM1, or somewhat worse.",
        "## Half of the frame",
        f"Each figure is the energy after a short search, of {MOVES_PER_UNIT} moves a unit, divided by the "
        "energy at its start. Units are uniform in a square.",
        pd.DataFrame([beside_the_start(size, n) for size, n in HALVES]),
    )


if __name__ == "__main__":
    main()
