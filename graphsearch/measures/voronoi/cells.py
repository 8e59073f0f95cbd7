"""Voronoi masses, updated as one unit, the *mover*, joins or leaves a sample.

Each box knows how far its units are from the sample at most, so a change visits only the boxes that it
can affect. In a leaf, float32 lanes settle the units whose nearest members are beyond doubt, and exact
distances settle the rest.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba import lanes
from graphsearch._numba.compiled import inlined, subroutine
from graphsearch._numba.lanes import WIDTH, at_most, filled, load, multiply_add, padded, store
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.measures.voronoi.tree import TIE, Tree, squared_between, squared_to_box

TIE_SQUARED = (1 + TIE) ** 2
#: Float32 can misjudge a squared distance by far less than this share of a leaf's greatest.
_DOUBT, _TINY = 1e-4, 1e-35


class Cells(NamedTuple):
    reach: Floats  # for each box, no unit's squared distance to the sample is greater
    farthest: Floats  # the same for each unit, over all samples, by leaf and lane, and scaled; or empty
    members: Ints
    sites: Floats  # their points
    mass: Floats
    # The rest is scratch.
    shortlist: Ints  # the places of the members near the mover
    listed: Ints  # their number
    radii: Floats  # the scaled, squared distance that the shortlist covers, and the most that was needed
    gaps: Floats  # by axis, from the mover to those members, scaled
    nearness: Floats  # their squared distances to one box
    rivals: Ints  # the places of the members that may be nearest to a unit of one leaf
    squares: Floats  # their squared distances to one unit
    distances: Floats  # squared, to the leaf's units: the rivals' least, the mover's, then each rival's
    claims: Ints  # for each rival, the units to which it may be nearest
    boxes: Ints  # to visit


def empty_cells(tree: Tree, n: int, *, keep_farthest: bool = False) -> Cells:
    boxes, room, width = len(tree.low), n + 1, tree.offsets.shape[2]
    return Cells(
        reach=np.empty(boxes),
        farthest=np.zeros((boxes // 2 if keep_farthest else 0, width), dtype=np.float32),
        members=np.zeros(room, dtype=np.int64),
        sites=np.zeros((room, tree.points.shape[1])),
        mass=np.zeros(room),
        shortlist=np.zeros(room, dtype=np.uint32),
        listed=np.zeros(1, dtype=np.int64),
        radii=np.zeros(2),
        gaps=padded(tree.points.shape[1], room),
        nearness=padded(room),
        rivals=np.zeros(room, dtype=np.uint32),
        squares=np.zeros(room),
        distances=np.zeros((room + 2, width), dtype=np.float32),
        claims=np.zeros(room, dtype=np.int64),
        boxes=np.zeros(boxes, dtype=np.uint32),
    )


@inlined
def seat(tree: Tree, cells: Cells, place: int, unit: int, mass: float) -> None:
    cells.members[place], cells.mass[place] = unit, mass
    for axis in range(tree.points.shape[1]):
        cells.sites[place, axis] = tree.points[unit, axis]


@subroutine
def toggle(tree: Tree, cells: Cells, last: int, sign: float) -> None:
    """Let members[last] join the members before it (sign 1), or leave them (sign -1)."""
    leaves, boxes, reach = len(tree.bounds) - 1, cells.boxes, cells.reach
    _shortlist(tree, cells, last, 2 * cells.radii[1])
    cells.radii[1], boxes[0] = 0.0, 1
    visited, queued = index(0), index(1)
    while visited < queued:
        box = index(boxes[unsigned(visited)])
        visited += 1
        near, far = squared_to_box(tree, cells.sites, last, box)
        if near > reach[unsigned(box)] * TIE_SQUARED:
            continue
        if box < leaves:
            boxes[unsigned(queued)], boxes[unsigned(queued + 1)] = 2 * box, 2 * box + 1
            queued += 2
        else:
            rivals, bound = _find_rivals(tree, cells, box, last, far * tree.scale**2)
            doubt = _DOUBT * (bound if last else far * tree.scale**2) + _TINY
            reach[unsigned(box)] = _change_leaf(tree, cells, box, last, sign, rivals, doubt)
    for back in range(queued - 1, -1, -1):
        box = index(boxes[unsigned(back)])
        if box < leaves:
            reach[unsigned(box)] = max(reach[unsigned(2 * box)], reach[unsigned(2 * box + 1)])


@inlined
def _change_leaf(
    tree: Tree, cells: Cells, box: int, last: int, sign: float, rivals: int, doubt: float
) -> float:
    """Move the probability of one leaf's units, and return the leaf's new reach."""
    leaf, distances, margin = box - len(tree.bounds) + 1, cells.distances, filled(doubt)
    first, width = tree.bounds[unsigned(leaf)], distances.shape[1]
    for lane in range(0, width, WIDTH):
        store(distances, lane, filled(np.inf))
    _measure(tree, cells, leaf, last, width, False)
    for rival in range(rivals):
        _measure(tree, cells, leaf, cells.rivals[unsigned(rival)], (rival + 2) * width, True)
    count = tree.bounds[unsigned(leaf + 1)] - first
    touched, doubtful, reach = index(0), index(0), filled(0.0)
    for lane in range(0, count, WIDTH):
        others, mover = load(distances, lane), load(distances, width + lane)
        touched |= at_most(mover, others + margin) << lane
        doubtful |= at_most(others, mover + margin) << lane
        nearest = (lanes.least(mover, others) if sign > 0 else others) + margin
        reach = lanes.most(reach, nearest)
        if len(cells.farthest):
            # While the first sample is still being seated, earlier distances are forgotten.
            at, seating = leaf * width + lane, last < len(cells.members) - 1
            store(cells.farthest, at, nearest if seating else lanes.most(load(cells.farthest, at), nearest))
    touched &= (1 << count) - 1
    claimed = index(0)
    for rival in range(rivals if touched else 0):
        claim = index(0)
        for lane in range(0, width, WIDTH):
            claim |= (
                at_most(load(distances, (rival + 2) * width + lane), load(distances, lane) + margin) << lane
            )
        cells.claims[unsigned(rival)], doubtful, claimed = claim, doubtful | claim & claimed, claimed | claim
    for rival in range(rivals if touched else 0):
        moved = _probability(tree, first, cells.claims[unsigned(rival)] & touched & ~doubtful)
        cells.mass[cells.rivals[unsigned(rival)]] -= sign * moved
    cells.mass[unsigned(last)] += sign * _probability(tree, first, touched & ~doubtful)
    doubtful &= touched
    while doubtful:
        _share(tree, cells, first + lanes.lowest_bit(doubtful), last, sign, rivals)
        doubtful &= doubtful - 1
    return lanes.greatest(reach) / tree.scale**2


@inlined
def _measure(tree: Tree, cells: Cells, leaf: int, place: int, row_start: int, is_rival: bool) -> None:
    """Fill a row with a member's squared distances to a leaf's units."""
    axes, offsets, distances = cells.sites.shape[1], tree.offsets, cells.distances
    width = distances.shape[1]
    box, start = unsigned(leaf + len(tree.bounds) - 1), leaf * axes * width
    for axis in range(axes):
        site = filled((cells.sites[unsigned(place), axis] - tree.low[box, axis]) * tree.scale)
        for lane in range(0, width, WIDTH):
            gap = load(offsets, start + axis * width + lane) - site
            store(
                distances,
                row_start + lane,
                multiply_add(gap, gap, load(distances, row_start + lane)) if axis else gap * gap,
            )
    for lane in range(0, width if is_rival else 0, WIDTH):
        store(distances, lane, lanes.least(load(distances, lane), load(distances, row_start + lane)))


@inlined
def _probability(tree: Tree, first: int, units: int) -> float:
    if tree.chance:
        return lanes.bit_count(units) * tree.chance
    summed = 0.0
    while units:
        summed += tree.probabilities[unsigned(first + lanes.lowest_bit(units))]
        units &= units - 1
    return summed


@inlined
def _share(tree: Tree, cells: Cells, unit: int, last: int, sign: float, rivals: int) -> None:
    """Move one unit's probability by exact distances. Members that tie share it equally."""
    squared, least = squared_between(tree.points, unit, cells.sites, last), np.inf
    for rival in range(rivals):
        cells.squares[rival] = squared_between(tree.points, unit, cells.sites, cells.rivals[rival])
        least = min(least, cells.squares[rival])
    without, within = least * TIE_SQUARED, min(least, squared) * TIE_SQUARED
    ties_without, ties_within = 0, int(squared <= within)
    for rival in range(rivals):
        ties_without += cells.squares[rival] <= without
        ties_within += cells.squares[rival] <= within
    moved = sign * tree.probabilities[unit]
    for rival in range(rivals):
        if cells.squares[rival] <= without:
            share = (cells.squares[rival] <= within) / ties_within - 1 / ties_without
            cells.mass[cells.rivals[rival]] += moved * share
    cells.mass[last] += moved * (squared <= within) / ties_within


@inlined
def _find_rivals(tree: Tree, cells: Cells, box: int, last: int, far: float) -> tuple[int, float]:
    """List the other members that may be nearest to a unit of this box, which is within `far` of the mover.

    Return their number, and a squared distance within which each unit has one. All is scaled.
    """
    radii, bound = cells.radii, 0.0
    while last:
        bound = _from_shortlist(tree, cells, box, last)
        bound += _DOUBT * (bound + far) + _TINY
        # By the triangle inequality, members farther from the mover cannot be nearest to these units.
        needed = 2 * (far + bound)
        if needed <= radii[0]:
            radii[1] = max(radii[1], needed)
            break
        _shortlist(tree, cells, last, 2 * needed)
    rivals = index(0)
    for offset in range(0, cells.listed[0], WIDTH):
        close = at_most(load(cells.nearness, offset), filled(bound))
        while close:
            cells.rivals[unsigned(rivals)] = cells.shortlist[unsigned(offset + lanes.lowest_bit(close))]
            rivals, close = rivals + 1, close & (close - 1)
    return rivals, bound


@inlined
def _from_shortlist(tree: Tree, cells: Cells, box: int, last: int) -> float:
    """Note each member's least squared distance to a box, and return the least of their greatest."""
    zero, negative, gaps = filled(0.0), filled(-np.inf), cells.gaps
    for offset in range(0, cells.listed[0], WIDTH):
        near = far = zero
        for axis in range(len(gaps)):
            gap, origin = load(gaps, axis * gaps.shape[1] + offset), cells.sites[unsigned(last), axis]
            below = filled((tree.low[unsigned(box), axis] - origin) * tree.scale) - gap
            above = gap - filled((tree.high[unsigned(box), axis] - origin) * tree.scale)
            outside, across = lanes.most(lanes.most(below, above), zero), lanes.least(below, above)
            near, far = multiply_add(outside, outside, near), multiply_add(across, across, far)
        store(cells.nearness, offset, near)
        negative = lanes.most(negative, zero - far)
    return -lanes.greatest(negative)


@subroutine
def _shortlist(tree: Tree, cells: Cells, last: int, radius: float) -> None:
    """List the members within this scaled, squared distance of the mover."""
    sites, gaps, listed, limit = cells.sites, cells.gaps, index(0), radius / tree.scale**2
    for place in range(last):
        if squared_between(sites, place, sites, last) <= limit:
            cells.shortlist[listed] = place
            for axis in range(len(gaps)):
                gaps[axis, listed] = (sites[place, axis] - sites[last, axis]) * tree.scale
            listed += 1
    store(gaps, listed, filled(np.inf))
    cells.listed[0], cells.radii[0] = listed, radius
