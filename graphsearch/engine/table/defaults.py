"""The choices that depend on the problem: the cycle's share, and the temperatures."""

from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.schedule import typical_cost
from graphsearch.engine.table.objective import Objective
from graphsearch.engine.table.shape import TableShape
from graphsearch.measures.energy import Energy
from graphsearch.measures.protocol import Measure

_COOLING, _QUENCH = 7, 0.2
_BEFORE_TIERS = 0.05
_CELL_ENTRIES = 20_000_000
_FEWEST_SAMPLES_A_CHAIN = 16


def for_the_cycle(measures: Sequence[Measure]) -> list[Measure]:
    """Only sums over pairs are cheap on a cycle. A function of the design may look at its order."""
    chosen = [measure if measure.of_whole_design else measure.stand_in() for measure in measures]
    return [measure for measure in chosen if measure] or [Energy("energy", {})]


def move_seconds(shape: TableShape, measures: Sequence[Measure]) -> float:
    """Roughly what an exchange costs. It shapes the search, so it must not come from a clock."""
    return (30 + sum(measure.exchange_nanoseconds(shape.graph, shape.width) for measure in measures)) / 1e9


def moves_in(budget: Budget, jobs: int, seconds_a_move: float) -> float:
    return jobs * (budget.seconds / seconds_a_move if budget.seconds else budget.moves or 0)


def cycle_share(
    shape: TableShape, measures: Sequence[Measure], budget: Budget, moves_per_entry: float, sparse_tiers: bool
) -> float:
    """A move on the cycle changes n samples at once, which counts where entries get few moves."""
    direct = any(m.stand_in() is m or m.separates or m.of_whole_design for m in measures)
    share = float(np.clip(0.05 * np.sqrt(2000 / max(moves_per_entry, 1)), 0.03, 0.4)) if direct else 0.05
    if sparse_tiers and not any(measure.of_whole_design for measure in measures):
        # Tiers keep only one in n of the cycle's windows, and none of its systematic samples.
        share = _BEFORE_TIERS * any(cycle.probabilities is None for cycle in shape.graph.cycles)
    if separations := sum(measure.separates for measure in measures):
        # Near its limit a separation needs one pattern for all samples, which the cycle finds sooner.
        share = 0.7 if separations == len(measures) else max(share, 0.25)
    # With unequal probabilities, a move on the cycle takes as long as dozens in the table.
    slow = budget.moves and any(cycle.probabilities is not None for cycle in shape.graph.cycles)
    return share / 10 if slow else share


def divided(objective: Objective, chances: Floats, jobs: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Samples at random for each chain. Voronoi cells take memory, so some may wait for a later round."""
    count = len(chances)
    if any(measure.of_whole_design for measure, _ in objective.functions):
        return [np.arange(count)]
    chains = max(min(jobs, int((chances == chances[0]).sum()) // _FEWEST_SAMPLES_A_CHAIN), 1)
    most = (
        _CELL_ENTRIES // len(objective.shape.rows) // objective.shape.panels if objective.has_cells else count
    )
    chosen = rng.permutation(count)[: chains * max(most, _FEWEST_SAMPLES_A_CHAIN)]
    chosen = chosen[np.argsort(-chances[chosen], kind="stable")]
    return [chosen[chain::chains] for chain in range(chains)]


def cooled(parameters: Parameters, share: float) -> float:
    """The temperature after this share of the annealing, with the first at 1: geometric, then a quench."""
    last = min(parameters.table_chill / _COOLING / (parameters.table_heat or 1), 1)
    return float(last**share * np.clip((1 - share) / _QUENCH + 0.1, 0.1, 1))


def first_temperatures(
    objective: Objective, parameters: Parameters, prices: Floats, moves_per_entry: float
) -> list[float]:
    """For samples and for reserves, from the prices and columns of exchanges tried in a descent."""
    columns = prices[:, 1].astype(int)
    scaled, reserve = prices[:, 0] / objective.scales[columns], objective.shape.depth[columns] > 0
    per_part = len(objective.shape.rows) / objective.shape.graph.n
    if objective.only_links:
        return [0.1 * parameters.table_heat * typical_cost(prices[:, 0])] * 2
    if objective.has_cells or objective.functions:
        heat = float(np.clip(0.1 * (moves_per_entry / 500) ** 0.25, 0.01, 0.3))
    else:
        heat = 0.2 * max(per_part / 20, 0.3) ** 0.7 * min(moves_per_entry / 300, 1)
    return [
        heat * parameters.table_heat * typical_cost(np.r_[0, tried], steep=bool(objective.costs.worth))
        for tried in (scaled[~reserve], scaled[reserve])
    ]
