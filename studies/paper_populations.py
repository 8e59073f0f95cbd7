"""The populations, graphs and published figures of Li-Chun Zhang, Graph spatial sampling."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from graphsearch.base.arrays import Floats, Ints, Seed
from graphsearch.core.cycle import order_from_edges
from graphsearch.core.population import Population

SIDE = 20
VARIABLES = ("sinTrend", "Centre", "Corner", "Polar", "Vortex")

#: Units of the 3 x 3 population, numbered by rows from 1. The text fixes G2, G4 and G5. It does not fix G3,
#: which is one of several cycles without a contiguous edge that give its column of Table 1.
CYCLES = {
    "G2": (1, 4, 7, 8, 9, 6, 3, 2, 5),
    "G3": (1, 3, 4, 9, 2, 8, 6, 7, 5),
    "G4": (1, 3, 9, 2, 8, 4, 6, 7, 5),
    "G5": (1, 3, 8, 4, 6, 2, 9, 7, 5),
}

#: Relative efficiency against SRSWoR for two units, by population and the centre's relative probability.
TABLE_1 = pd.DataFrame.from_dict(
    {
        ("Centre", 1): (0.92, 1.27, 0.58, 0.57, 0.87, 0.85),
        ("Centre", 2): (0.62, 0.32, 0.08, 0.56, 0.84, 0.82),
        ("Corner", 1): (0.71, 1.91, 1.72, 0.77, 0.66, 0.68),
        ("Polar", 1): (1.04, 1.40, 0.88, 0.89, 0.65, 0.67),
        ("Polar", 0.5): (0.81, 1.08, 0.96, 0.81, 0.66, 0.67),
        ("Vortex", 1): (0.91, 1.27, 0.58, 0.58, 0.88, 0.84),
        ("Vortex", 0.5): (0.58, 0.45, 0.18, 0.46, 0.74, 0.73),
    },
    orient="index",
    columns=["LPM1", "G1", *CYCLES],
)

#: Table 1's Pr(n = 1) for G1 to G5, by the centre's relative probability.
TABLE_1_SINGLE = {1: (0.18, 0, 0, 0, 0), 2: (0.20, 0.1, 0.1, 0.1, 0.1), 0.5: (0.27, 0.07, 0.07, 0.07, 0.07)}

#: Relative efficiency and ESSB, indexed by n and method: `TABLE_2.loc[16].min()` is the best of each column.
TABLE_2 = pd.DataFrame(
    [
        (16, "LPM1", 0.151, 0.248, 0.127, 0.221, 0.244, 0.080),
        (16, "G6", 0.561, 0.025, 0.801, 0.060, 0.025, 0.079),
        (16, "G7", 0.044, 1.371, 0.016, 1.047, 1.362, 0.192),
        (32, "LPM1", 0.090, 0.147, 0.072, 0.132, 0.150, 0.074),
        (32, "G6", 0.925, 0.020, 1.288, 0.077, 0.020, 0.111),
        (32, "G7", 0.027, 1.489, 0.009, 1.227, 1.543, 0.238),
        (48, "LPM1", 0.067, 0.111, 0.053, 0.098, 0.114, 0.079),
        (48, "G6", 1.138, 0.015, 1.595, 0.085, 0.015, 0.154),
        (48, "G7", 0.022, 1.421, 0.007, 1.321, 1.375, 0.238),
    ],
    columns=["n", "method", *VARIABLES, "ESSB"],
).set_index(["n", "method"])


def grid3() -> Population:
    """Nine units numbered by rows from the top left, with the paper's four variables."""
    row, column = np.divmod(np.arange(9), 3)
    x, y = column + 1, 3 - row
    from_centre = np.abs(x - 2) + np.abs(y - 2)
    table = {
        "Centre": 3 - from_centre,
        "Corner": 2 + (y - x) / 2,
        "Polar": 1 + np.abs(x - y),
        "Vortex": 1 + from_centre,
    }
    return Population(np.c_[x, y], table=pd.DataFrame(table, dtype=float))


def grid20() -> Population:
    """400 units. The paper gives sinTrend's formula; the other variables extend its 3 x 3 patterns."""
    y, x = (np.array(np.divmod(np.arange(SIDE**2), SIDE)) + 0.5) / SIDE
    from_centre = np.abs(x - 0.5) + np.abs(y - 0.5)
    patterns = pd.DataFrame(
        {"Centre": -from_centre, "Corner": -(x + y), "Polar": np.abs(x + y - 1), "Vortex": from_centre}
    )
    table = 0.5 + 4.5 * (patterns - patterns.min()) / (patterns.max() - patterns.min())
    table.insert(0, "sinTrend", 3 * (x + y) + np.sin(6 * (x + y)))
    return Population(np.c_[x, y], table=table)


def lattice_edges(side: int) -> Ints:
    """The pairs of rows that share a side on a square grid. G1 is `lattice_edges(3)`."""
    rows = np.arange(side**2).reshape(side, side)
    return np.r_[np.c_[rows[:, :-1].ravel(), rows[:, 1:].ravel()], np.c_[rows[:-1].ravel(), rows[1:].ravel()]]


def cycle_edges(order: ArrayLike) -> Ints:
    return np.c_[order, np.roll(order, -1)]


def relative_errors(values: Floats, totals: Floats, n: int) -> Floats:
    """Each estimated total's squared error over the variance under SRSWoR; their mean is the RE."""
    size = len(values)
    return (totals - values.sum(axis=0)) ** 2 / (size * (size - n) / n * values.var(axis=0, ddof=1))


def small_graphs() -> dict[str, Ints]:
    """G1 to G5 as pairs of ids."""
    return {"G1": lattice_edges(3) + 1} | {name: cycle_edges(ids) for name, ids in CYCLES.items()}


def g6(rng: Seed = None) -> Ints:
    """The rows of `grid20` along one G6: one random tour of the 16 parts, for each place in turn."""
    corners = (5 * SIDE * np.arange(4)[:, None] + 5 * np.arange(4)).ravel()
    places = (SIDE * np.arange(5)[:, None] + np.arange(5)).ravel()
    return (places[:, None] + np.random.default_rng(rng).permutation(corners)).ravel()


def g7(rng: Seed = None) -> Ints:
    """The rows of `grid20` along one G7: mirror images through the centre, and random top-bottom pairs.

    The pairing is drawn again until the edges form one cycle.
    """
    generator = np.random.default_rng(rng)
    rows, half = np.arange(SIDE**2), SIDE // 2
    quarters = rows.reshape(2, half, 2, half).transpose(2, 0, 1, 3).reshape(2, 2, -1)
    mirrored = np.c_[rows, rows[::-1]][: len(rows) // 2]
    while True:
        edges = np.vstack(
            [mirrored, *(np.c_[bottom, generator.permutation(top)] for bottom, top in quarters)]
        )
        matrix = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (len(rows), len(rows)))
        if connected_components(matrix, directed=False)[0] == 1:
            return np.array(order_from_edges(edges.tolist()))
