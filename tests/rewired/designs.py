"""Small rewired designs of every kind."""

import functools
import warnings

import numpy as np
import pandas as pd

import graphsearch as gs

KINDS = {
    "plain": {"n": 7},
    "divides": {"n": 6},
    "one": {"n": 1},
    "most": {"n": 55},
    "census": {"n": 60},
    "sizes": {"n": 9, "size": "area"},
    "strata": {"n": {"a": 3, "b": 4, "c": 2}, "strata": "zone"},
    "reserves": {"n": 7, "reserve": 5},
    "panels": {"n": 6, "reserve": 2, "panels": 3},
    "everything": {"n": 10, "strata": "zone", "size": "area", "include": ["4"], "reserve": 2, "panels": 2},
}


def frame(size=60, seed=0):
    rng = np.random.default_rng(seed)
    coords = rng.random((size, 2)) * 100
    columns = {
        "area": rng.lognormal(0, 1, size),
        "zone": np.array(["a", "b", "c"])[
            np.searchsorted([0.28, 0.67], np.argsort(np.argsort(coords[:, 0])) / size)
        ],
        "depth": coords[:, 0] / 10 + rng.normal(size=size),
    }
    return gs.Population(coords, table=pd.DataFrame(columns))


def searched(population=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gs.DesignWarning)
        settings = {"scheme": "rewired", "moves": 20_000, "rng": 1, "jobs": 1, **options}
        return gs.search(frame() if population is None else population, **settings)


@functools.cache
def design(kind):
    return searched(**KINDS[kind]).design


def every_sample(design):
    return np.hstack([cycle.samples() for cycle in design.cycles]), design.cycles[0].chances
