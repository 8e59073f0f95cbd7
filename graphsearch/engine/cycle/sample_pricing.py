"""Pricing a swap from the samples that it changes. With unequal probabilities the slots must be neighbours.

In one run of rows the first unit gives way to the second, and in another the second to the first.
"""

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import WIDTH, filled, load, multiply_add, store, total
from graphsearch.base.arrays import index
from graphsearch.engine.cycle.balance_pricing import post_masses
from graphsearch.engine.cycle.sample_state import CHUNK, TICK_OFFSET, SampleState, post
from graphsearch.engine.cycle.slide_costs import slide_cost
from graphsearch.engine.pricing.costs import pair_cost
from graphsearch.engine.pricing.gains import gain_lanes


@inlined
def price_sample_swap(state: SampleState, p: int, q: int) -> float:
    ledger, runs = state.ledger, state.runs
    for entry in range(ledger.used[0]):
        ledger.pending[ledger.touched[entry]], ledger.marked[ledger.touched[entry]] = 0.0, 0
    ledger.used[0], ledger.used[1] = 0, 0
    p, q = min(p, q), max(p, q)
    change = 0.0
    if state.costs.worth and not runs.step:
        change = state.costs.worth * slide_cost(state, p, q)
    if state.gains.worth or state.territory.factor or runs.step or len(state.links.others):
        for size in range(len(runs.extras)):
            weight = (runs.n / (runs.n + runs.extras[size])) ** 2 / len(runs.extras)
            change += weight * _price_at_size(state, p, q, size)
    return _price_ledger(state) + change


@inlined
def _price_at_size(state: SampleState, p: int, q: int, size: int) -> float:
    """Post the ledger's changes at one of the sizes, and return the price of the sums over pairs."""
    a, b, runs, extra = state.order[p], state.order[q], state.runs, state.runs.extras[size]
    start_a, length_a, start_b, length_b = _changed_rows(state, p, q, extra)
    balanced, costed = state.territory.factor != 0 and extra == 0, state.costs.worth != 0 and runs.step != 0
    gain = cost = 0.0
    if not runs.step:
        # Rounding can hand a row from one unit to the other. Uncharged, the search would chase such rows.
        gain = (length_a - length_b) * (state.expected[a] - state.expected[b])
    for side in range(2):
        leaving, entering, start, length = (
            (a, b, start_a, length_a) if side == 0 else (b, a, start_b, length_b)
        )
        _post_links(state, leaving, entering, start, length, size)
        if not (state.gains.worth or balanced or costed):
            continue
        chunk = CHUNK if state.territory.factor else max(length, 1)
        for done in range(0, length, chunk):
            count = min(chunk, length - done)
            members = _gather(state, leaving, start + done, count, extra)
            if state.gains.worth:
                gain += _gain_rise(state, leaving, entering, members)
            if costed:
                cost += _cost_rise(state, leaving, entering, members)
            if balanced:
                own_cell = state.ledger.base[leaving] + start + done - runs.first[leaving]
                post_masses(state, leaving, entering, (1 << count) - 1, members, own_cell)
    return (state.costs.worth * cost - state.gains.worth * gain) / runs.rows


@inlined
def make_sample_swap(state: SampleState, p: int, q: int) -> None:
    """Make the swap that was priced last."""
    ledger, runs, territory = state.ledger, state.runs, state.territory
    for entry in range(ledger.used[0]):
        ledger.cells[ledger.touched[entry]] += ledger.pending[ledger.touched[entry]]
    for entry in range(ledger.used[1]):
        unit = territory.raised[entry]
        territory.reach[unit] = max(territory.reach[unit], territory.raised_to[entry])
    p, q = min(p, q), max(p, q)
    a, b = state.order[p], state.order[q]
    first_a, length_a, first_b, length_b = runs.first[b], runs.length[b], runs.first[a], runs.length[a]
    if not runs.step:
        end = runs.first[b] + runs.length[b]
        first_a = _new_border(state, p, q)
        length_a, length_b = end - first_a, first_a - first_b
        runs.ends[p] = runs.ends[q] - state.probabilities[a]
        for tick in range(first_b, end):
            runs.slot_at[tick] = p if tick < first_a else q
    if territory.factor:
        _inherit_masses(state, a, b, first_a, length_a, first_b, length_b)
    runs.first[a], runs.length[a], runs.first[b], runs.length[b] = first_a, length_a, first_b, length_b
    state.order[p], state.order[q], state.slot_of[a], state.slot_of[b] = b, a, q, p


@inlined
def _new_border(state: SampleState, p: int, q: int) -> int:
    """The first tick of the unit in slot p, once it has moved behind the unit in slot q."""
    runs, a, b = state.runs, state.order[p], state.order[q]
    border = int((runs.ends[q] - state.probabilities[a]) * runs.rows + TICK_OFFSET)
    begin, end = runs.first[a], runs.first[b] + runs.length[b]
    return min(max(border, begin, end - runs.rows), end, begin + runs.rows)


@inlined
def _changed_rows(state: SampleState, p: int, q: int, extra: int) -> tuple[int, int, int, int]:
    """The start and length of the rows that the unit in slot p gives up, and of those that q's does."""
    runs, a, b = state.runs, state.order[p], state.order[q]
    if runs.step:
        lag, length = runs.first[b] - runs.first[a], runs.length[a] + extra
        skip_a, skip_b = max(lag + length - runs.rows, 0), max(length - lag, 0)
        count = max(min(lag, length) - skip_a, 0)
        return runs.first[a] + skip_a, count, runs.first[b] + skip_b, count
    old, new, end = runs.first[b], _new_border(state, p, q), runs.first[b] + runs.length[b]
    # Two units longer than the ring together share some rows, before and after.
    shared = max(end - runs.first[a] - runs.rows, 0)
    return (
        runs.first[a] + shared,
        min(old, new) - runs.first[a] - shared,
        max(old, new),
        end - shared - max(old, new),
    )


@inlined
def _gather(state: SampleState, leaving: int, start: int, count: int, extra: int) -> int:
    """Fill the company with the other units in `count` rows from `start`, and return their number."""
    runs, size, members = state.runs, len(state.order), index(0)
    if runs.step:
        length = runs.length[leaving] + extra
        slot = (start - length + 1) % runs.rows * runs.step
        for begin in range(1 - length, count):
            for _ in range(runs.step):
                if state.order[slot] != leaving:
                    _enlist(state, members, state.order[slot], begin, min(begin + length, count))
                    members += 1
                slot = slot + 1 if slot + 1 < size else 0
    else:
        tick = start
        for _ in range(runs.n - 1):
            tick += runs.rows if tick + runs.rows < len(runs.slot_at) else runs.rows - len(runs.slot_at)
            slot = runs.slot_at[tick]
            begin = runs.first[state.order[slot]] - tick
            while begin < count:
                end = begin + runs.length[state.order[slot]]
                _enlist(state, members, state.order[slot], begin, min(end, count))
                members, begin = members + 1, end
                slot = slot + 1 if slot + 1 < size else 0
    store(state.company.weights, members, filled(0.0))
    return members


@inlined
def _enlist(state: SampleState, member: int, unit: int, begin: int, high: int) -> None:
    company, low = state.company, max(begin, 0)
    company.units[member], company.weights[member] = unit, high - low
    for axis in range(state.gains.values.shape[1]):
        company.columns[axis, member] = state.gains.values[unit, axis]
    if state.territory.factor:
        company.rows[member] = (1 << high) - (1 << low)
        company.cells[member] = state.ledger.base[unit] - begin


@inlined
def _gain_rise(state: SampleState, leaving: int, entering: int, members: int) -> float:
    columns, summed = state.company.columns, filled(0.0)
    for offset in range(0, members, WIDTH):
        rise = gain_lanes(state.gains, entering, columns, offset) - gain_lanes(
            state.gains, leaving, columns, offset
        )
        summed = multiply_add(rise, load(state.company.weights, offset), summed)
    return total(summed)


@inlined
def _cost_rise(state: SampleState, leaving: int, entering: int, members: int) -> float:
    company, rise = state.company, 0.0
    for member in range(members):
        unit = company.units[member]
        rise += company.weights[member] * (
            pair_cost(state.costs, entering, unit) - pair_cost(state.costs, leaving, unit)
        )
    return rise


@inlined
def _post_links(state: SampleState, leaving: int, entering: int, start: int, count: int, size: int) -> None:
    links, runs = state.links, state.runs
    for side in range(2):
        unit, amount = (leaving, -1.0) if side == 0 else (entering, 1.0)
        for link in range(links.starts[unit], links.starts[unit + 1]):
            other = links.others[link]
            if other == leaving or other == entering:  # noqa: SIM109
                continue
            counts = state.ledger.base[-1] + (size * len(links.factors) + links.layers[link]) * runs.rows
            ahead, length = (runs.first[other] - start) % runs.rows, runs.length[other] + runs.extras[size]
            for begin in (ahead - runs.rows, ahead):
                for row in range(start + max(begin, 0), start + min(begin + length, count)):
                    post(state.ledger, counts + row % runs.rows, amount)


@inlined
def _price_ledger(state: SampleState) -> float:
    ledger, squares, conflicts = state.ledger, 0.0, 0.0
    for entry in range(ledger.used[0]):
        cell = ledger.touched[entry]
        now, rise = ledger.cells[cell], ledger.pending[cell]
        if cell < ledger.base[-1]:
            squares += rise * (2 * (now - 1) + rise)
        else:
            layer = (cell - ledger.base[-1]) // state.runs.rows % len(state.links.factors)
            conflicts += state.links.factors[layer] * (
                rise if state.links.counted[layer] else min(now + rise, 1.0) - min(now, 1.0)
            )
    return state.territory.factor * squares + conflicts / (state.runs.rows * len(state.runs.extras))


@inlined
def _inherit_masses(
    state: SampleState, a: int, b: int, first_a: int, length_a: int, first_b: int, length_b: int
) -> None:
    """In its new rows each unit keeps its own mass, or takes over the other's."""
    runs, ledger, spare = state.runs, state.ledger, state.territory.spare
    for side in range(2):
        unit, other, first, length = (a, b, first_a, length_a) if side == 0 else (b, a, first_b, length_b)
        for row in range(length):
            owner = unit if (first + row - runs.first[unit]) % runs.rows < runs.length[unit] else other
            spare[side, row] = ledger.cells[
                ledger.base[owner] + (first + row - runs.first[owner]) % runs.rows
            ]
    for row in range(length_a):
        ledger.cells[ledger.base[a] + row] = spare[0, row]
    for row in range(length_b):
        ledger.cells[ledger.base[b] + row] = spare[1, row]
