"""A k-d tree from which units are removed one by one, for the local pivotal and cube methods.

Boxes are cut in the middle, so coincident units share a leaf, however many they are.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined, kernel
from graphsearch.base.arrays import Floats, Ints

#: Squared distances within this factor are tied, so that rounding does not choose among lattice points.
TIED = 1 + 2e-9

_LEAF_SIZE = 32

#: The columns of `Tree.nodes`. A node's children are CHILD and CHILD + 1; a leaf has CHILD 0.
START, STOP, PARENT, CHILD, AXIS, LIVE = range(6)
_PILE = -1  # the AXIS of a leaf whose units are all at one place


class Tree(NamedTuple):
    """Units are numbered by their row in `points`. A leaf's live units come first in its run of `slots`."""

    points: Floats
    nodes: Ints
    cuts: Floats
    boxes: Floats
    leaf: Ints
    slots: Ints
    slot_of: Ints
    stack: Ints


def build_tree(points: Floats) -> tuple[Tree, Ints]:
    """The tree, and the row of `points` that each of its units is. Call `refill` before searching."""
    size, dimensions = points.shape
    ordered, rows = np.array(points, order="C"), np.arange(size)
    nodes, cuts = np.zeros((2 * size, 6), dtype=np.int32), np.empty(2 * size)
    boxes = np.empty((2 * size, dimensions, 2))
    leaf, slots, slot_of, stack = np.empty((4, size), dtype=np.int32)
    used = _split(ordered, rows, nodes, cuts, boxes, leaf)
    return Tree(ordered, nodes[:used], cuts[:used], boxes[:used], leaf, slots, slot_of, stack), rows


@kernel
def _split(points: Floats, rows: Ints, nodes: Ints, cuts: Floats, boxes: Floats, leaf: Ints) -> int:
    nodes[0, STOP] = len(points)
    node, used = 0, 1
    while node < used:
        start, stop = nodes[node, START], nodes[node, STOP]
        axis = nodes[node, AXIS] = _fit_box(points, start, stop, boxes[node])
        if axis == _PILE or stop - start <= _LEAF_SIZE:
            for unit in range(start, stop):
                leaf[unit] = node
        else:
            low, high = boxes[node, axis, 0], boxes[node, axis, 1]
            cut = low / 2 + high / 2
            cuts[node] = cut if low < cut <= high else high
            middle = _partition(points, rows, start, stop, axis, cuts[node])
            nodes[node, CHILD] = used
            nodes[used, START], nodes[used, STOP], nodes[used, PARENT] = start, middle, node
            nodes[used + 1, START], nodes[used + 1, STOP], nodes[used + 1, PARENT] = middle, stop, node
            used += 2
        node += 1
    return used


@inlined
def _fit_box(points: Floats, start: int, stop: int, box: Floats) -> int:
    """Set the bounds of these points, and return the widest axis."""
    widest, width = _PILE, 0.0
    for axis in range(points.shape[1]):
        low = high = points[start, axis]
        for unit in range(start + 1, stop):
            low, high = min(low, points[unit, axis]), max(high, points[unit, axis])
        box[axis, 0], box[axis, 1] = low, high
        if high - low > width:
            widest, width = axis, high - low
    return widest


@inlined
def _partition(points: Floats, rows: Ints, start: int, stop: int, axis: int, cut: float) -> int:
    # Always swapping is quicker than a branch that cannot be predicted.
    middle = start
    for unit in range(start, stop):
        below = points[unit, axis] < cut
        for column in range(points.shape[1]):
            points[unit, column], points[middle, column] = points[middle, column], points[unit, column]
        rows[unit], rows[middle] = rows[middle], rows[unit]
        middle += below
    return middle


@inlined
def refill(tree: Tree) -> None:
    for unit in range(len(tree.slots)):
        tree.slots[unit] = tree.slot_of[unit] = unit
    for node in range(len(tree.nodes)):
        tree.nodes[node, LIVE] = tree.nodes[node, STOP] - tree.nodes[node, START]


@inlined
def remove(tree: Tree, unit: int) -> None:
    """A leaf's LIVE counts its units; above the leaves it says only whether any is left."""
    nodes, node = tree.nodes, tree.leaf[unit]
    nodes[node, LIVE] -= 1
    move_to(tree.slots, tree.slot_of, unit, nodes[node, START] + nodes[node, LIVE])
    while node > 0 and nodes[node, LIVE] == 0 and nodes[_sibling(node), LIVE] == 0:
        node = nodes[node, PARENT]
        nodes[node, LIVE] = 0


@inlined
def move_to(slots: Ints, slot_of: Ints, unit: int, slot: int) -> None:
    """Exchange the unit with the one in this slot."""
    other = slots[slot]
    slots[slot_of[unit]], slot_of[other] = other, slot_of[unit]
    slots[slot], slot_of[unit] = unit, slot


@inlined
def nearest(tree: Tree, unit: int, rng: np.random.Generator) -> tuple[int, float]:
    """A nearest other live unit, each of several with the same chance, and its squared distance."""
    nodes, stack = tree.nodes, tree.stack
    above = tree.leaf[unit]
    found, least, ties = _scan_leaf(tree, above, unit, -1, np.inf, 0, rng)
    while above > 0:
        stack[0], depth = _sibling(above), 1
        above = nodes[above, PARENT]
        if (tree.points[unit, nodes[above, AXIS]] - tree.cuts[above]) ** 2 > least * TIED:
            continue
        while depth:
            depth -= 1
            node = stack[depth]
            if nodes[node, LIVE] == 0 or _to_box(tree, unit, node) > least * TIED:
                continue
            if nodes[node, CHILD] == 0:
                found, least, ties = _scan_leaf(tree, node, unit, found, least, ties, rng)
            else:
                near = nodes[node, CHILD] + (tree.points[unit, nodes[node, AXIS]] >= tree.cuts[node])
                stack[depth], stack[depth + 1] = _sibling(near), near
                depth += 2
    return found, least


@inlined
def several_nearest(tree: Tree, unit: int, count: int, units: Ints, distances: Floats) -> None:
    """Fill in the unit and its count - 1 nearest live ones, with their squared distances, in order."""
    nodes, stack, depth = tree.nodes, tree.stack, 1
    for place in range(count):
        units[place], distances[place] = unit, np.inf if place else 0.0
    stack[0] = 0
    while depth:
        depth -= 1
        node = stack[depth]
        if nodes[node, LIVE] == 0 or _to_box(tree, unit, node) >= distances[count - 1]:
            continue
        if nodes[node, CHILD]:
            near = nodes[node, CHILD] + (tree.points[unit, nodes[node, AXIS]] >= tree.cuts[node])
            stack[depth], stack[depth + 1] = _sibling(near), near
            depth += 2
            continue
        live = min(nodes[node, LIVE], count) if nodes[node, AXIS] == _PILE else nodes[node, LIVE]
        for slot in range(nodes[node, START], nodes[node, START] + live):
            other, place = tree.slots[np.uint32(slot)], count - 1
            distance = _between(tree.points, np.uint32(unit), np.uint32(other))
            if distance < distances[place] and other != unit:
                while distance < distances[place - 1]:
                    units[place], distances[place] = units[place - 1], distances[place - 1]
                    place -= 1
                units[place], distances[place] = other, distance


@inlined
def _scan_leaf(
    tree: Tree, node: int, unit: int, found: int, least: float, ties: int, rng: np.random.Generator
) -> tuple[int, float, int]:
    start, live = tree.nodes[node, START], tree.nodes[node, LIVE]
    weight = 1
    if tree.nodes[node, AXIS] == _PILE:
        # One member, drawn at random, stands for the whole pile.
        if tree.leaf[unit] == node:
            live -= 1
            move_to(tree.slots, tree.slot_of, unit, start + live)
        start, live, weight = start + int(rng.random() * live), min(live, 1), live
    for slot in range(start, start + live):
        other = tree.slots[np.uint32(slot)]
        distance = _between(tree.points, np.uint32(unit), np.uint32(other))
        if distance > least * TIED or other == unit:
            continue
        if distance * TIED < least:
            found, least, ties = other, distance, weight
        else:
            ties += weight
            if rng.random() * ties < weight:
                found = other
    return found, least, ties


@inlined
def _between(points: Floats, one: np.uint32, other: np.uint32) -> float:
    """Unsigned rows spare a test for negative ones, and the plane spares a loop."""
    if points.shape[1] == 2:
        return (points[one, 0] - points[other, 0]) ** 2 + (points[one, 1] - points[other, 1]) ** 2
    distance = 0.0
    for axis in range(points.shape[1]):
        distance += (points[one, axis] - points[other, axis]) ** 2
    return distance


@inlined
def _to_box(tree: Tree, unit: int, node: int) -> float:
    distance = 0.0
    for axis in range(tree.points.shape[1]):
        value = tree.points[unit, axis]
        distance += max(tree.boxes[node, axis, 0] - value, value - tree.boxes[node, axis, 1], 0.0) ** 2
    return distance


@inlined
def _sibling(node: int) -> int:
    return ((node - 1) ^ 1) + 1
