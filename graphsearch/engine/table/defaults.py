"""The choices that depend on the problem: the table's size, the cycle's share, and the temperatures."""

from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.engine.cycle.defaults import typical_cost
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.table.objective import Objective
from graphsearch.engine.table.shape import Layout
from graphsearch.measures.compiled_functions import CompiledFunction
from graphsearch.measures.custom import Custom, DesignFunction, SampleFunction
from graphsearch.measures.energy import Energy
from graphsearch.measures.essb import Essb
from graphsearch.measures.on_the_map import MeanDistance
from graphsearch.measures.pair_measures import PairMeasure
from graphsearch.measures.protocol import Measure
from graphsearch.measures.xi import Xi

_COOLING, _QUENCH = 7, 0.2
#: More samples than this hardly lower a measure, or a design's luck.
_ENOUGH_LINES = 600
_MOVES_PER_ENTRY_AND_LINE = 10
_CELL_ENTRIES = 20_000_000
_FEWEST_LINES_A_CHAIN = 16


def for_the_cycle(measures: Sequence[Measure]) -> list[Measure]:
    """Only sums over pairs are cheap on a cycle. A function of the design may look at its order."""
    chosen = [measure if isinstance(measure, DesignFunction) else measure.stand_in() for measure in measures]
    return [measure for measure in chosen if measure] or [Energy("energy", {})]


def move_seconds(layout: Layout, measures: Sequence[Measure]) -> float:
    """Roughly what an exchange costs. It shapes the search, so it must not come from a clock."""
    n, size = layout.graph.n / len(layout.reserves), len(layout.graph.population)

    def nanoseconds(measure: Measure) -> float:
        if isinstance(measure, Essb | MeanDistance):
            return 400 + 20 * size / layout.graph.n + size / 20
        if isinstance(measure, CompiledFunction):
            return 500 + 4 * n**2
        if isinstance(measure, PairMeasure):
            return 4 * layout.width
        if isinstance(measure, Custom):
            return 1e5 if isinstance(measure, SampleFunction) else 2e7
        return layout.width * (4 if isinstance(measure, Xi) else 1)

    return (30 + sum(map(nanoseconds, measures))) / 1e9


def moves_in(budget: Budget, jobs: int, seconds_a_move: float) -> float:
    return jobs * (budget.seconds / seconds_a_move if budget.seconds else budget.moves or 0)


def wanted_lines(layout: Layout, measures: Sequence[Measure], parameters: Parameters, moves: float) -> int:
    """More lines leave less to luck, and each needs its moves: so the two grow together."""
    if parameters.samples:
        return -(-parameters.samples // layout.panels)
    if layout.graph.n == len(layout.graph.population):
        return 1
    affordable = int(np.clip(np.sqrt(moves / layout.width / _MOVES_PER_ENTRY_AND_LINE), 1, _ENOUGH_LINES))
    # With fewer lines than units, only some units could be the first reserve.
    return max(affordable, *map(len, layout.graph.cycles)) if layout.graph.reserve else affordable


def margin(layout: Layout, measures: Sequence[Measure]) -> int:
    """A separation must hold in the rarest lines too, so their units must stay about in proportion."""
    return 2 * layout.sparsity if any(isinstance(measure, Xi) for measure in measures) else 1


def cycle_share(layout: Layout, measures: Sequence[Measure], budget: Budget, moves_per_entry: float) -> float:
    """A move on the cycle changes n samples at once, which counts where entries get few moves."""
    direct = any(m.stand_in() is m or isinstance(m, Xi | DesignFunction) for m in measures)
    share = float(np.clip(0.05 * np.sqrt(2000 / max(moves_per_entry, 1)), 0.03, 0.4)) if direct else 0.05
    if separations := sum(isinstance(measure, Xi) for measure in measures):
        # Near its limit a separation needs one pattern for all samples, which the cycle finds sooner.
        share = 0.7 if separations == len(measures) else max(share, 0.25)
    # With unequal probabilities, a move on the cycle takes as long as dozens in the table.
    slow = budget.moves and any(cycle.probabilities is not None for cycle in layout.graph.cycles)
    return share / 10 if slow else share


def divided(objective: Objective, chances: Floats, jobs: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Lines at random for each chain. Voronoi cells take memory, so some lines may wait for a later round."""
    count = len(chances)
    if any(isinstance(measure, DesignFunction) for measure, _ in objective.functions):
        return [np.arange(count)]
    chains = max(min(jobs, count // max(_FEWEST_LINES_A_CHAIN, 2 * objective.layout.sparsity)), 1)
    most = (
        _CELL_ENTRIES // len(objective.layout.rows) // objective.layout.panels
        if objective.has_cells
        else count
    )
    chosen = rng.permutation(count)[: chains * max(most, _FEWEST_LINES_A_CHAIN)]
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
    scaled, reserve = prices[:, 0] / objective.scales[columns], objective.layout.depth[columns] > 0
    per_part = len(objective.layout.rows) / objective.layout.graph.n
    if objective.only_links:
        return [0.1 * parameters.table_heat * typical_cost(prices[:, 0])] * 2
    if objective.has_cells or objective.functions:
        heat = float(np.clip(0.1 * (moves_per_entry / 500) ** 0.25, 0.01, 0.3))
    else:
        heat = 0.2 * max(per_part / 20, 0.3) ** 0.7 * min(moves_per_entry / 300, 1)
    return [
        heat * parameters.table_heat * typical_cost(np.r_[0, own], steep=bool(objective.costs.worth))
        for own in (scaled[~reserve], scaled[reserve])
    ]
