"""Generalised random tessellation stratified sampling: Stevens and Olsen (2004), JASA 99.

The map is quartered again and again, and each cell's quarters are put in random order. Stevens and Olsen
take a systematic sample along the resulting line. Taking a pivotal one instead spreads less well, but is
what reproduces the results of spsurvey 5, which is the GRTS that people run.
"""

import numpy as np

from graphsearch._numba.compiled import hot, inlined
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines.pivotal import pivot_along, shuffle_next

_LEVELS = 26

# The line is measured in whole ticks, so rounding can neither drop a mark nor count it twice.
_LAP = 2**44


def quadrant_addresses(points: Floats) -> Ints:
    """Each point's cell as a number whose base-4 digits name its quarter at each level."""
    plane = _two_axes(points)
    extent = np.ptp(plane, axis=0)
    scaled = (plane - plane.min(axis=0)) / np.where(extent > 0, extent, 1)
    # Rounding to nearest puts a lattice line that lies on a cell's border wholly on one side.
    cells = np.minimum(np.rint(scaled * 2**_LEVELS), 2**_LEVELS - 1).astype(np.int64)
    addresses = np.zeros(len(points), dtype=np.int64)
    for axis, column in enumerate(cells.T):
        for level in range(_LEVELS):
            addresses |= (column >> level & 1) << (2 * level + axis)
    return addresses


def draw_grts(
    addresses: Ints, probabilities: Floats, picks: Ints, rng: np.random.Generator, *, systematic: bool
) -> None:
    """Fill each row of `picks` with a sample."""
    rows = np.argsort(addresses, kind="stable")
    lengths = probabilities[rows]
    elapsed = np.r_[0, np.cumsum(lengths)]
    ticks = np.diff(np.rint(elapsed / elapsed[-1] * (picks.shape[1] * _LAP)).astype(np.int64))
    scratch = np.empty_like(rows), np.empty_like(lengths), np.arange(4), np.empty((4 * _LEVELS, 2), np.int64)
    _draw(addresses[rows], lengths, ticks, systematic, scratch, picks, rng)
    picks[:] = rows[picks]


def _two_axes(points: Floats) -> Floats:
    if points.shape[1] <= 2:
        return points
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    # An axis of rounding noise must not be stretched to the full range.
    return centred @ axes[:, -2:] * (variances[-2:] > 1e-14 * variances[-1])


@hot
def _draw(
    addresses: Ints,
    lengths: Floats,
    ticks: Ints,
    systematic: bool,
    scratch: tuple[Ints, Floats, Ints, Ints],
    picks: Ints,
    rng: np.random.Generator,
) -> None:
    order, chances, quarters, stack = scratch
    for sample in picks:
        _lay_out(addresses, order, quarters, stack, rng)
        if not systematic:
            pivot_along(order, lengths, chances, sample, rng)
            continue
        to_mark, taken = int(rng.random() * _LAP), 0
        for unit in order:
            to_mark -= ticks[unit]
            if to_mark < 0:
                sample[taken] = unit
                to_mark, taken = to_mark + _LAP, taken + 1


@inlined
def _lay_out(addresses: Ints, order: Ints, quarters: Ints, stack: Ints, rng: np.random.Generator) -> None:
    """Put the units in a random quadrant-recursive order. A cell is a run of the ascending addresses."""
    stack[0, 0], stack[0, 1] = 0, len(order)
    depth, laid = 1, 0
    while depth:
        depth -= 1
        start, stop = stack[depth, 0], stack[depth, 1]
        if addresses[start] == addresses[stop - 1]:
            for unit in range(start, stop):
                order[laid + unit - start] = unit
            for place in range(laid, laid + stop - start - 1):
                shuffle_next(order, place, laid + stop - start, rng)
            laid += stop - start
            continue
        shift = 0
        while (addresses[start] ^ addresses[stop - 1]) >> shift > 3:
            shift += 2
        for place in range(4):
            quarter = (addresses[start] >> shift & ~3) + shuffle_next(quarters, place, 4, rng)
            low = _first_from(addresses, start, stop, quarter << shift)
            high = _first_from(addresses, low, stop, (quarter + 1) << shift)
            if low < high:
                stack[depth, 0], stack[depth, 1] = low, high
                depth += 1


@inlined
def _first_from(addresses: Ints, low: int, high: int, address: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if addresses[middle] < address else (low, middle)
    return low
