"""The true stationary law for given preferences, and the preferences for a given law.

The paper's law p ~ (d + r) u holds only if w = 1 or u is constant. Otherwise we solve, for the flow m of
accepted moves along each arc and each node's probability of having been reached from a neighbour,

    moves:    m = acceptance * proposal,
    arrivals: arrived = the sum of the flows in along arcs, by moves and by jumps,
    balance:  what leaves a node by moves and jumps equals what enters it.

These are linear in p, which gives the law. With p fixed, Newton's method on log u gives the calibration.
"""

import numpy as np
from scipy import sparse

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.walk.chain import Chain, Law
from graphsearch.walk.linear import FlowSolver, Slopes

#: The largest relative error of any node's probability that is ever returned.
TOLERANCE = 1e-8

_CONVERGED = 1e-10
_MOST_REFINEMENTS = 30
_MOST_NEWTON_STEPS = 40
_MEND = (
    "Use less extreme values, a larger `jump`, or `backtrack=1`, whose stationary distribution is known in "
    "closed form."
)


def normalised(weights: Floats) -> Floats:
    """Weights that sum to 1, made equal if they differ by rounding alone."""
    scaled = weights / weights.max()
    return np.full(len(weights), 1 / len(weights)) if scaled.min() > 1 - 1e-12 else scaled / scaled.sum()


def stationary_law(chain: Chain, guess: Law | None = None) -> Law:
    law = guess or _reversible_law(chain, normalised(chain.preferences / chain.shares))
    if _paper_is_right(chain):
        return law
    solver = FlowSolver(chain, law, _by_probability(chain, law))
    scale, nodes, moves = law.nodes, law.nodes, law.arcs - chain.arc_jumps(law.nodes)
    for _ in range(_MOST_REFINEMENTS):
        to_moves, to_nodes = solver.correction(*_residuals(chain, nodes, moves))
        nodes, moves = nodes + scale * to_nodes, moves + to_moves
        if (np.abs(scale * to_nodes) < _CONVERGED * nodes).all():
            return Law(nodes / nodes.sum(), (moves + chain.arc_jumps(nodes)) / nodes.sum())
    raise InputError(
        "The stationary distribution cannot be found to full precision: these preferences almost trap the "
        f"walk in parts of the graph. {_MEND}"
    )


def calibrate(chain: Chain, target: Floats) -> tuple[Chain, Law]:
    """The chain with the preferences whose law is `target`, and that law as solved for afresh."""
    chain = chain._replace(preferences=normalised(target * chain.shares))
    law = _reversible_law(chain, target)
    if not _paper_is_right(chain):
        chain, law = _newton(chain, law)
        law = stationary_law(chain, law)
    if np.abs(law.nodes / target - 1).max() > TOLERANCE:
        raise _no_calibration()
    return chain, law


def _newton(chain: Chain, law: Law) -> tuple[Chain, Law]:
    network, nodes, moves = chain.network, law.nodes, law.arcs - chain.arc_jumps(law.nodes)
    for _ in range(_MOST_NEWTON_STEPS):
        solver = FlowSolver(chain, law, _by_preference(chain, law))
        to_moves, to_logs = solver.correction(*_residuals(chain, nodes, moves))
        step = np.abs(to_logs).max()
        if not np.isfinite(step):
            break
        # Moves feel only the ratios of neighbours' preferences; jumps feel their level as well.
        steepest = step if chain.jump else np.abs(to_logs[network.head] - to_logs[network.tail]).max()
        damping = 1 / max(steepest, 1)
        chain = chain._replace(preferences=normalised(chain.preferences * np.exp(-damping * to_logs)))
        moves = moves + damping * to_moves
        law = Law(nodes, moves + chain.arc_jumps(nodes))
        if step < _CONVERGED:
            return chain, law
    raise _no_calibration()


def _no_calibration() -> InputError:
    return InputError(f"Cannot calibrate the preferences to give these sizes to within {TOLERANCE}. {_MEND}")


def _paper_is_right(chain: Chain) -> bool:
    """This includes the bare cycle, whose two directions never mix: they get half each."""
    return chain.backtrack == 1 or chain.is_even


def _reversible_law(chain: Chain, nodes: Floats) -> Law:
    return Law(nodes, (chain.shares * nodes)[chain.network.tail] * chain.acceptances + chain.arc_jumps(nodes))


def _residuals(chain: Chain, nodes: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """The errors of the move and balance equations.

    Opposite flows are netted first, so that rounding cannot leak probability along a long cycle.
    """
    network = chain.network
    accepted = chain.acceptances * chain.proposals(Law(nodes, moves + chain.arc_jumps(nodes)))
    jumping = chain.jump * chain.shares * nodes
    balance = network.sum_out(moves - moves[network.reverse]) + jumping - jumping.sum() * chain.preferences
    return moves - accepted, balance


def _by_probability(chain: Chain, law: Law) -> Slopes:
    """The slopes by log p. The gauge holds the total flow by jumps fixed, which keeps the system sparse."""
    tail, outward = chain.network.tail, chain.shares * law.nodes
    moves = _on_arcs(chain, tail, chain.acceptances * outward[tail])
    return Slopes(moves, _on_arcs(chain, tail, chain.arc_jumps(law.nodes)), chain.jump * outward, outward)


def _by_preference(chain: Chain, law: Law) -> Slopes:
    """The slopes by -log u. Where two preferences are equal, the kink is given half its slope."""
    tail, head, u = chain.network.tail, chain.network.head, chain.preferences
    downhill = np.heaviside(u[tail] - u[head], 0.5) * chain.acceptances * chain.proposals(law)
    moves = _on_arcs(chain, tail, downhill) - _on_arcs(chain, head, downhill)
    landings = chain.jump * (chain.shares @ law.nodes) * u
    return Slopes(moves, _on_arcs(chain, head, -chain.arc_jumps(law.nodes)), landings, u)


def _on_arcs(chain: Chain, ends: Ints, values: Floats) -> sparse.sparray:
    return sparse.csr_array((values, ends, np.arange(len(ends) + 1)), (len(ends), chain.network.size))
