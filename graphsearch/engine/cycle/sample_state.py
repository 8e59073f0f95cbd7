"""Per-sample state, for objectives that are not sums by lag: ESSB, xi itself, and unequal probabilities.

Samples are the *rows* of a ring, and each unit holds one run of rows. With unequal probabilities the rows
are a fine, even grid of starts; reported values use the exact samples instead.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import padded
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.schemes import Support
from graphsearch.engine.cycle.problem import Problem, inverse, stride
from graphsearch.engine.pricing.costs import Costs
from graphsearch.engine.pricing.gains import Gains
from graphsearch.engine.pricing.links import Links
from graphsearch.measures.voronoi import Voronoi

#: Irrational, so that rounding never decides which side of a start a unit with a simple probability ends.
TICK_OFFSET = np.sqrt(2) - 1
#: Rows are priced this many at a time, so that a set of rows fits the bits of one integer.
CHUNK = 62
#: Lanes only shortlist units, with this allowance for rounding; exact distances then decide.
SLACK = 1.001
_ROWS_PER_UNIT = 48
_MOST_TICKS = 20_000_000


class Runs(NamedTuple):
    """With unequal probabilities, runs lie end to end on a line of n * rows *ticks*."""

    rows: int
    n: int
    step: int  # slots that share a run; 0 with unequal probabilities
    first: Ints  # for each unit, its first row or tick
    length: Ints
    ends: Floats  # for each slot, the probability up to and including it
    slot_at: Ints  # for each tick
    extras: Ints  # for each size that is searched: its reserves, by which it lengthens every run


class Company(NamedTuple):
    """Scratch: the other units in the rows being priced."""

    units: Ints
    rows: Ints  # a bit for each row that holds the unit
    cells: Ints  # the unit's cell in the first of the rows, were it there
    weights: Floats  # its number of rows
    columns: Floats


class Ledger(NamedTuple):
    """Each unit's Voronoi mass in each of its rows, then the pairs in each row, by size and layer."""

    cells: Floats
    pending: Floats  # what the swap last priced would add
    touched: Ints  # the cells that have something pending
    marked: Ints
    used: Ints  # how much of `touched`, and of `raised`, is in use
    base: Ints  # each unit's first cell, then the layers'


class Territory(NamedTuple):
    """What is needed to find the units whose nearest sampled unit a swap can change."""

    factor: float
    points: Floats
    columns: Floats  # points in lanes
    reach: Floats  # no row's squared distance from a unit is greater, in lanes' units
    raised: Ints  # the units whose reach the swap last priced would raise
    raised_to: Floats
    rivals: Ints
    rival_squares: Floats
    spare: Floats


class SampleState(NamedTuple):
    order: Ints
    slot_of: Ints
    probabilities: Floats
    gains: Gains
    expected: Floats
    links: Links
    runs: Runs
    company: Company
    ledger: Ledger
    territory: Territory
    costs: Costs


def grid_rows(size: int, n: int) -> int:
    ticks = min(_ROWS_PER_UNIT * size, max(_MOST_TICKS, 4 * size))
    return max(ticks // n, _ROWS_PER_UNIT)


def make_runs(problem: Problem, order: Ints) -> Runs:
    cycle, slot_of = problem.cycle, inverse(order).astype(np.int64)
    extras = np.array(problem.sizes) - cycle.n
    if cycle.probabilities is None:
        step = stride(cycle)
        length = np.full(len(order), cycle.n // step)
        return Runs(
            len(order) // step,
            cycle.n,
            step,
            slot_of // step,
            length,
            np.zeros(0),
            np.zeros(0, np.int32),
            extras,
        )
    rows, ends = grid_rows(len(order), cycle.n), np.cumsum(cycle.probabilities[order])
    bounds = np.r_[0, np.floor(ends * rows + TICK_OFFSET).astype(np.int64)]
    slot_at = np.repeat(np.arange(len(order), dtype=np.int32), np.diff(bounds))
    return Runs(rows, cycle.n, 0, bounds[:-1][slot_of], np.diff(bounds)[slot_of], ends, slot_at, extras)


def make_sample_state(problem: Problem, order: Ints) -> SampleState:
    size, gains, runs = len(order), problem.gains, make_runs(problem, order)
    support = Support(np.full(runs.rows, 1 / runs.rows), runs.first % runs.rows, runs.length)
    base = np.r_[0, np.cumsum(runs.length + 2)] if problem.balance else np.zeros(size + 1, dtype=np.int64)
    longer = [support._replace(count=runs.length + extra) for extra in runs.extras]
    counts = (each.pair_counts(pairs) for each in longer for pairs in problem.layers)
    cells = np.concatenate([np.zeros(base[-1]), *counts])
    reach = padded(size, fill=-1)
    probabilities = problem.cycle.inclusion_probabilities
    if problem.balance:
        swept = Voronoi(problem.points, probabilities).sweep(support, 0, runs.rows, keep_masses=True)
        along = (np.arange(runs.rows)[:, None] - runs.first[swept.members]) % runs.rows
        cells[base[swept.members] + along] = swept.masses
        reach[:size] = swept.farthest / gains.unit**2 * SLACK + gains.blur
    columns = padded(gains.axes, size)
    columns[:, :size] = gains.values[:, : gains.axes].T
    room = size + 2 * runs.n
    most_raised = 2 * size * (int(runs.length.max()) // CHUNK + 2) if problem.balance else 0
    return SampleState(
        order,
        inverse(order),
        probabilities,
        gains,
        problem.expected,
        problem.links,
        runs,
        Company(
            _integers(room),
            _integers(room),
            _integers(room),
            padded(room),
            padded(gains.values.shape[1], room),
        ),
        Ledger(
            cells,
            np.zeros(len(cells)),
            _integers(len(cells)),
            np.zeros(len(cells), np.int8),
            _integers(2),
            base,
        ),
        Territory(
            problem.balance / (runs.n * runs.rows),
            problem.points,
            columns,
            reach,
            _integers(most_raised),
            np.zeros(most_raised),
            _integers(room),
            np.zeros(room),
            np.zeros((2, int(runs.length.max()) + 2)),
        ),
        problem.costs,
    )


def link_cost(state: SampleState) -> float:
    """The listed pairs' part of the objective."""
    counts = state.ledger.cells[state.ledger.base[-1] :].reshape(len(state.runs.extras), -1, state.runs.rows)
    costs = np.where(state.links.counted[:, None], counts, counts > 0)
    return float(state.links.factors @ costs.mean(axis=2).mean(axis=0))


@inlined
def post(ledger: Ledger, cell: int, amount: float) -> None:
    if not ledger.marked[cell]:
        ledger.marked[cell] = 1
        ledger.touched[ledger.used[0]] = cell
        ledger.used[0] += 1
    ledger.pending[cell] += amount


def _integers(size: int) -> Ints:
    return np.zeros(size, dtype=np.int64)
