"""Small designs of every kind, made without a search."""

import warnings

import numpy as np
import pandas as pd

from graphsearch import Design, Population
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.design import searched_design
from graphsearch.engine.cycle.starts import first_order
from graphsearch.measures import make_measure

MARKUP = "</script><b>\"&'"
MATHS = r"$x_1$ $\nonsense{$ 湿地"


def frame(size=60, *, dimensions=2, seed=0, **options):
    rng = np.random.default_rng(seed)
    coords = 1000 * rng.random((size, dimensions))
    columns = {
        "trend": 10 + coords.sum(axis=1) / 100,
        "noise": rng.normal(50, 10, size),
        "area": rng.uniform(1, 3, size),
        "zone": np.where(coords[:, 0] < 400, "west", "east"),
    }
    return Population(coords, **{"table": pd.DataFrame(columns), **options})


def design(population, n, *, start="aligned", searched_for=(), record=None, **options):
    with warnings.catch_warnings(action="ignore"):
        graph = allocate(population, Survey(n, **options))
    rng, cycles = np.random.default_rng(0), []
    for cycle in graph.cycles:
        order = first_order(start, population.points[cycle.order], cycle, rng)
        cycles.append(cycle.reordered(order))
    made = Design(population, cycles, reserve=graph.reserve)
    return searched_design(made, [make_measure(spec) for spec in searched_for], record or {})


def huddled(population, n):
    """Each sample is a strip of neighbours: about the worst design there is."""
    cycle = design(population, n).cycles[0]
    return Design(population, [cycle.reordered(np.argsort(population.coords[cycle.order, 0]))])


def traced(label="energy"):
    lines = {"seconds": [0, 1, 2], "moves": [0, 500, 900], "measure": [label] * 3, "value": [9.0, 5.0, 4.0]}
    return {"seed": 7, "moves": 900, "trace": lines}


def across_the_date_line():
    rng = np.random.default_rng(0)
    longitudes = (rng.uniform(179, 181, 50) + 180) % 360 - 180
    return Population(np.column_stack([longitudes, rng.uniform(-17, -16, 50)]), geographic=True)


def with_odd_text():
    plain = frame(30)
    table = plain.table.assign(zone=np.where(plain.table.zone == "west", MARKUP, MATHS))
    table = table.rename(columns={"trend": MARKUP, "noise": MATHS})
    ids = [f"{MARKUP}{row}" for row in range(30)]
    population = Population(plain.coords, ids=ids, table=table, coord_names=[f"{MARKUP}x", f"{MATHS}y"])
    spec = f"variance:values={MARKUP}"
    return design(population, 6, strata="zone", searched_for=[spec], record=traced(f"{MATHS}\x07{MARKUP}"))


KINDS = {
    "window": lambda: design(frame(), 7, searched_for=["energy", "xi"], record=traced()),
    "systematic": lambda: design(frame(), 6, scheme="systematic"),
    "unequal": lambda: design(frame(), 7, size="area"),
    "everything": lambda: design(
        frame(covariates=["trend"]), 12, strata="zone", size="area", include=["1", "2"], reserve=2
    ),
    "census stratum": lambda: design(frame(8), {"west": 1, "east": 2}, strata="zone"),
    "date line": lambda: design(across_the_date_line(), 5),
    "line": lambda: design(frame(dimensions=1), 5),
    "five coordinates": lambda: design(frame(dimensions=5), 5),
    "one site": lambda: design(frame(9), 1),
    "census": lambda: design(frame(9), 9),
    "one unit": lambda: design(frame(1), 1, start="random"),
    "one place": lambda: design(Population(np.ones((6, 2))), 2, start="random"),
    "odd text": with_odd_text,
}
