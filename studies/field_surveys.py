"""Made-up frames, and crews who work through site lists as real ones do."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.base.arrays import Floats, Ints

MOVES = 30_000


def frame(size: int, strata: int = 1, *, extents: bool = False) -> gs.Population:
    """Random places, with a skewed `size`, a `zone` for each strip, and two kinds of `soil` in bands."""
    rng = np.random.default_rng(size)
    coords = rng.random((size, 2))
    table = {
        "size": rng.lognormal(0, 0.7, size),
        "zone": [f"s{rank * strata // size:02}" for rank in np.argsort(np.argsort(coords[:, 0]))],
        "soil": np.where(np.sin(9 * coords[:, 1]) > 0.3, "clay", "sand"),
        "height": np.sin(5 * coords[:, 0]) + rng.normal(size=size),
    }
    areas: dict[str, Any] = {"extents": 1 + 3 * coords[:, 1], "extent_unit": "ha"} if extents else {}
    return gs.Population(coords, table=pd.DataFrame(table), **areas)


def design(population: gs.Population, n: Any, scheme: str, **options: Any) -> gs.Design:
    """A briefly searched design. The scheme "cycle" is the default one, window or systematic."""
    with warnings.catch_warnings(action="ignore", category=gs.DesignWarning):
        chosen = None if scheme == "cycle" else scheme
        return gs.search(population, n, scheme=chosen, moves=MOVES, rng=1, jobs=1, **options).design


def field(population: gs.Population, rng: np.random.Generator, noise: float = 0.5) -> Floats:
    """A nearly normal variable of variance 1: long waves, and this share of noise."""
    waves = np.cos(population.coords @ rng.normal(0, 7, (2, 30)) + rng.uniform(0, 2 * np.pi, 30))
    smooth = waves.sum(axis=1) / np.sqrt(15)
    return np.sqrt(1 - noise) * smooth + np.sqrt(noise) * rng.normal(size=len(population))


def rows_of(sites: pd.DataFrame) -> Ints:
    return sites["id"].to_numpy(int) - 1


def worked(
    sites: pd.DataFrame, target: np.ndarray, responds: np.ndarray, **variables: np.ndarray
) -> pd.DataFrame:
    """The list after a crew has gone through each stratum's reserves until n sites were measured."""
    rows = rows_of(sites)
    good = (target & responds)[rows]
    keys = [sites[name] for name in ("panel", "replicate", "stratum") if name in sites]
    lists = pd.DataFrame({"good": good, "base": sites["role"] == "base"}).groupby(keys or np.zeros(len(rows)))
    needed = (lists["good"].cumsum() - good < lists["base"].transform("sum")).to_numpy()
    status = np.select(
        [~needed, ~target[rows], ~responds[rows]], ["unused", "non-target", "non-response"], ""
    )
    values = {name: pd.Series(own[rows]).where(status == "") for name, own in variables.items()}
    return sites.assign(status=status, **values)


def covers(interval: Any, truth: float) -> bool:
    slack = 1e-9 * abs(truth)
    return bool(interval[0] - slack <= truth <= interval[1] + slack)
