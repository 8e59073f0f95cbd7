"""Exact Voronoi masses from the distance of every unit to every site.

In more than three dimensions a tree of boxes rules out few sites, and with few sites it is not worth its
cost. Float32 lanes settle the units whose nearest site is beyond doubt, and exact distances the rest.
"""

import numpy as np

from graphsearch._numba.compiled import hot, in_threads, inlined
from graphsearch._numba.lanes import (
    WIDE,
    aligned,
    filled_wide,
    least,
    load_wide,
    most,
    multiply_add,
    repeat_wide,
    root,
    store,
    where_less,
)
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.measures.voronoi.cells import TIE_SQUARED
from graphsearch.measures.voronoi.tree import squared_distance

#: Two blocks of units go through the sites together.
_UNITS = 2 * WIDE
_PRODUCTS_PER_TASK = 2**28


def cell_masses(points: Floats, probabilities: Floats, samples: Ints) -> Floats:
    """For each site of each sample, the probability of the units nearest to it. Ties share equally."""
    (size, dimensions), centred = points.shape, points - points.mean(axis=0)
    scaled = (centred / (np.abs(centred).max() or 1.0)).astype(np.float32)
    blocks = aligned(-(-size // _UNITS), dimensions, _UNITS)
    whole = np.pad(scaled, ((0, -size % _UNITS), (0, 0)))
    blocks[:] = whole.reshape(-1, _UNITS, dimensions).transpose(0, 2, 1)
    masses, step = np.zeros(samples.shape), _PRODUCTS_PER_TASK // (points.size * (samples.shape[1] + 100)) + 1
    points, samples = np.ascontiguousarray(points), np.ascontiguousarray(samples, dtype=np.int64)

    def fill(start: int) -> None:
        some, scratch = samples[start : start + step], (aligned(3, _UNITS), np.empty(samples.shape[1]))
        _add_masses(points, probabilities, blocks, some, scaled[some], *scratch, masses[start : start + step])

    in_threads(fill, range(0, len(samples), step))
    return masses


@hot
def _add_masses(
    points: Floats,
    probabilities: Floats,
    blocks: Floats,
    samples: Ints,
    sites: Floats,
    found: Floats,
    squares: Floats,
    masses: Floats,
) -> None:
    # Rounding to float32 moves a distance by far less than this, in a frame of radius 1.
    doubt = 1e-6 * points.shape[1]
    for sample in range(len(samples)):
        for block in range(len(blocks)):
            _two_nearest(blocks, block, sites, sample, found)
            for lane in range(min(_UNITS, len(points) - block * _UNITS)):
                unit = block * _UNITS + lane
                if found[1, lane] > found[0, lane] * (1 + doubt) + doubt:
                    masses[sample, unsigned(found[2, lane])] += probabilities[unit]
                    continue
                nearest, ties = np.inf, 0
                for site in range(samples.shape[1]):
                    squares[site] = squared_distance(points, unit, samples[sample, site])
                    nearest = min(nearest, squares[site])
                for site in range(samples.shape[1]):
                    ties += squares[site] <= nearest * TIE_SQUARED
                for site in range(samples.shape[1]):
                    if squares[site] <= nearest * TIE_SQUARED:
                        masses[sample, site] += probabilities[unit] / ties


@inlined
def _two_nearest(blocks: Floats, block: int, sites: Floats, sample: int, found: Floats) -> None:
    """For a block's units: the distances to the nearest site and to the next, and the nearest's place."""
    n, axes = sites.shape[1], sites.shape[2]
    nearest = next_one = other_nearest = other_next = filled_wide(np.inf)
    place = other_place = filled_wide(0.0)
    for site in range(n):
        squared, other, axis = filled_wide(0.0), filled_wide(0.0), index(0)
        while axis < axes:
            value, at = repeat_wide(sites, (sample * n + site) * axes + axis), (block * axes + axis) * _UNITS
            gap, other_gap = load_wide(blocks, at) - value, load_wide(blocks, at + WIDE) - value
            squared, other = multiply_add(gap, gap, squared), multiply_add(other_gap, other_gap, other)
            axis += 1
        here = filled_wide(np.float32(site))
        place = where_less(squared, nearest, here, place)
        other_place = where_less(other, other_nearest, here, other_place)
        nearest, next_one = least(nearest, squared), least(next_one, most(nearest, squared))
        other_nearest, other_next = least(other_nearest, other), least(other_next, most(other_nearest, other))
    store(found, 0, root(nearest))
    store(found, WIDE, root(other_nearest))
    store(found, _UNITS, root(next_one))
    store(found, _UNITS + WIDE, root(other_next))
    store(found, 2 * _UNITS, place)
    store(found, 2 * _UNITS + WIDE, other_place)
