"""Draws from the rival designs, for given probabilities or in place of a graph."""

import numpy as np
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats, Ints, Seed
from graphsearch.base.errors import InputError, unknown, whole_number
from graphsearch.base.limits import MAX_SAMPLE_SIZE, MAX_TABLE_CELLS
from graphsearch.baselines.cube import draw_local_cube
from graphsearch.baselines.grts import draw_grts, quadrant_addresses
from graphsearch.baselines.pivotal import SETTLED, draw_local_pivotal, draw_unspread
from graphsearch.core.graph import Graph

RIVALS = ("srs", "lpm1", "lpm2", "grts")
_METHODS = (*RIVALS, "grts-systematic", "local-cube")


def draw_rival(
    method: str, points: ArrayLike, probabilities: ArrayLike, *, draws: int = 1, rng: Seed = None
) -> Ints:
    """Independent samples with exactly these inclusion probabilities: one in each row, in ascending order.

    Args:
        method: One of RIVALS, or "grts-systematic" for GRTS as first published, not as spsurvey draws it.
            "local-cube" also balances the totals of the points' axes.
            With unequal probabilities "srs" is the pivotal method in random order.
        points: An N x d array. Of more than two dimensions GRTS uses the two leading principal axes.
        probabilities: One for each unit, between 0 and 1, with a whole sum n.
    """
    if method not in _METHODS:
        raise unknown("rival design", method, _METHODS)
    chances, n = _checked_probabilities(probabilities)
    places = _checked_points(points, len(chances))
    draws = _checked_draws(draws, n)
    generator = np.random.default_rng(rng)
    certain = np.flatnonzero(chances >= 1 - SETTLED)
    rows = np.flatnonzero((chances > 0) & (chances < 1 - SETTLED))
    picks = np.empty((draws, n - len(certain)), dtype=np.int64)
    if picks.size and method == "srs":
        draw_unspread(chances[rows], picks, generator)
    elif picks.size and method.startswith("grts"):
        draw_grts(
            quadrant_addresses(places)[rows], chances[rows], picks, generator, systematic=method != "grts"
        )
    elif picks.size and method == "local-cube":
        draw_local_cube(places[rows], chances[rows], picks, generator)
    elif picks.size:
        draw_local_pivotal(places[rows], chances[rows], picks, generator, mutual=method == "lpm1")
    return np.sort(np.hstack([np.tile(certain, (draws, 1)), rows[picks]]), axis=1)


def draw_rival_like(method: str, graph: Graph, *, draws: int = 1, rng: Seed = None) -> Ints:
    """Samples with the graph's strata and probabilities: one in each row, by stratum ."""
    draws = _checked_draws(draws, graph.n)
    generator = np.random.default_rng(rng)
    points = graph.population.places if method.startswith("grts") else graph.population.points
    strata = []
    for cycle in graph.cycles:
        # In frame order, so that a seed draws the same rivals whatever the search did to the cycle.
        rows = np.sort(cycle.order)
        probabilities = graph.inclusion_probabilities[rows]
        strata.append(rows[draw_rival(method, points[rows], probabilities, draws=draws, rng=generator)])
    return np.hstack(strata)


def _checked_probabilities(probabilities: ArrayLike) -> tuple[Floats, int]:
    chances = np.asarray(probabilities, dtype=np.float64)
    if chances.ndim != 1 or not ((chances >= 0) & (chances <= 1 + SETTLED)).all():
        raise InputError("Inclusion probabilities must be one number from 0 to 1 for each unit.")
    total = chances.sum()
    n = round(total)
    if not 1 <= n <= MAX_SAMPLE_SIZE or abs(total - n) > 1e-6:
        raise InputError(
            f"The inclusion probabilities sum to {total:.12g}. Scale them to a whole sample size "
            f"from 1 to {MAX_SAMPLE_SIZE:,}."
        )
    return chances, n


def _checked_points(points: ArrayLike, size: int) -> Floats:
    array = np.asarray(points, dtype=np.float64)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != size or not array.size or not np.isfinite(array).all():
        raise InputError(f"The points must be finite, with one row for each of the {size} probabilities.")
    return array


def _checked_draws(draws: int, n: int) -> int:
    draws = whole_number("draws", draws, 1)
    if draws * n > MAX_TABLE_CELLS:
        raise InputError(f"{draws:,} samples of {n:,} are too many to hold. Ask for fewer draws.")
    return draws
