"""Users' pair costs with unequal probabilities, priced on the true overlaps of units.

On the grid of starts, a search would hide steep costs in overlaps that fall between two ticks.
"""

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import index
from graphsearch.engine.cycle.sample_state import SampleState
from graphsearch.engine.pricing.costs import pair_cost

#: Overlaps shorter than this are rounding.
_SLIVER = 1e-11
#: Each price errs upward, or a move of several swaps through a dear state could gain by rounding alone.
_CAUTION = 1e-12


@inlined
def slide_cost(state: SampleState, p: int, q: int) -> float:
    """The rise in expected cost if the neighbours in slots p and q = p + 1 trade places."""
    a, b, end = state.order[p], state.order[q], state.runs.ends[q]
    both = state.probabilities[a] + state.probabilities[b]
    shared, shorter = max(both - 1, 0.0), min(state.probabilities[a], state.probabilities[b])
    rise = 0.0
    for side in range(2):
        leaving, entering, low = (a, b, end - both + shared) if side == 0 else (b, a, end - shorter)
        rise += _over_starts(state, leaving, entering, low, shorter - shared)
    return rise


@inlined
def _over_starts(state: SampleState, leaving: int, entering: int, low: float, length: float) -> float:
    """What the exchange costs in the samples that pass through this stretch of the line."""
    runs, size, rise = state.runs, len(state.order), 0.0
    for _ in range(runs.n - 1):
        low += 1 if low + 1 < runs.n else 1 - runs.n
        slot = index(runs.slot_at[min(int(low * runs.rows), len(runs.slot_at) - 1)])
        while slot > 0 and runs.ends[slot - 1] > low:
            slot -= 1
        done, origin = 0.0, low
        while done < length - _SLIVER:
            reached, unit = min(runs.ends[slot] - origin, length), state.order[slot]
            if reached > done + _SLIVER:
                dearer = pair_cost(state.costs, entering, unit) - pair_cost(state.costs, leaving, unit)
                rise += (reached - done) * dearer + _CAUTION * abs(dearer)
            done, slot = max(done, reached), slot + 1
            if slot == size:
                slot, origin = 0, origin - runs.n
    return rise
