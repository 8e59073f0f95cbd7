"""Incremental Voronoi masses: what changes when one sampled unit replaces another in some rows.

A unit changes owner only if a third sampled unit, a *rival*, lies between the two in distance from it,
and only in rows where no sampled unit is nearer than both.
"""

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import WIDTH, at_most, filled, least, load, lowest_bit
from graphsearch.base.arrays import index
from graphsearch.engine.cycle.sample_state import SLACK, SampleState, post
from graphsearch.engine.pricing.gains import distance_lanes
from graphsearch.measures.voronoi import TIE_SQUARED, squared_distance


@inlined
def post_masses(
    state: SampleState, leaving: int, entering: int, rows: int, members: int, own_cell: int
) -> None:
    """Post the changes in `rows` (bits) among the first `members` of the company.

    The entering unit's cells are still the leaving unit's, from `own_cell` on.
    """
    territory = state.territory
    for offset in range(0, len(state.order), WIDTH):
        to_leaving = distance_lanes(state.gains, leaving, territory.columns, offset)
        to_entering = distance_lanes(state.gains, entering, territory.columns, offset)
        near = at_most(least(to_leaving, to_entering), load(territory.reach, offset))
        while near:
            unit = offset + lowest_bit(near)
            near &= near - 1
            before = squared_distance(territory.points, unit, leaving)
            after = squared_distance(territory.points, unit, entering)
            if before != after:
                _post_unit(state, unit, before, after, rows, members, own_cell)


@inlined
def _post_unit(
    state: SampleState, unit: int, before: float, after: float, rows: int, members: int, own_cell: int
) -> None:
    territory, company = state.territory, state.company
    inner, outer = min(before, after), max(before, after)
    limit = outer * (SLACK / state.gains.unit**2) + state.gains.blur
    rivals = contested = index(0)
    for offset in range(0, members, WIDTH):
        close = at_most(distance_lanes(state.gains, unit, company.columns, offset), filled(limit))
        while close:
            member = offset + lowest_bit(close)
            close &= close - 1
            if member >= members:
                break
            squared = squared_distance(territory.points, unit, company.units[member])
            if squared * TIE_SQUARED < inner:
                rows &= ~company.rows[member]
            elif squared <= outer * TIE_SQUARED:
                territory.rivals[rivals], territory.rival_squares[rivals] = member, squared
                rivals += 1
                contested |= company.rows[member]
        if not rows:
            return
    farthest = after if rows & ~contested else 0.0
    contested &= rows
    while contested:
        alike, nearest = _post_alike(state, unit, before, after, contested, rivals, own_cell)
        contested &= ~alike
        farthest = max(farthest, min(nearest, after))
    reach = farthest * (SLACK / state.gains.unit**2) + state.gains.blur
    if after > before and reach > territory.reach[unit]:
        used = state.ledger.used
        territory.raised[used[1]], territory.raised_to[used[1]] = unit, reach
        used[1] += 1


@inlined
def _post_alike(
    state: SampleState, unit: int, before: float, after: float, rows: int, rivals: int, own_cell: int
) -> tuple[int, float]:
    """Post the lowest of `rows` and all that hold the same rivals; return them and their nearest rival."""
    company, squares, names = state.company, state.territory.rival_squares, state.territory.rivals
    lowest, nearest = rows & -rows, np.inf
    for rival in range(rivals):
        held = company.rows[names[rival]]
        rows &= held if held & lowest else ~held
        if held & lowest:
            nearest = min(nearest, squares[rival])
    limit_before, limit_after = min(nearest, before) * TIE_SQUARED, min(nearest, after) * TIE_SQUARED
    ties_before, ties_after = int(before <= limit_before), int(after <= limit_after)
    for rival in range(rivals):
        if company.rows[names[rival]] & lowest:
            ties_before += squares[rival] <= limit_before
            ties_after += squares[rival] <= limit_after
    lost, won = state.probabilities[unit] / ties_before, state.probabilities[unit] / ties_after
    for rival in range(rivals + 1):
        if rival == rivals:
            cell, amount = own_cell, won * (after <= limit_after) - lost * (before <= limit_before)
        elif company.rows[names[rival]] & lowest:
            cell = company.cells[names[rival]]
            amount = won * (squares[rival] <= limit_after) - lost * (squares[rival] <= limit_before)
        else:
            continue
        left = rows if amount else 0
        while left:
            post(state.ledger, cell + lowest_bit(left), amount)
            left &= left - 1
    return rows, nearest
