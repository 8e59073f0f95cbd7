"""How many samples a table has. More leave less to luck, and each needs its moves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.engine.table.defaults import move_seconds
from graphsearch.engine.table.shape import DENSE, TableShape
from graphsearch.engine.table.tiers import RARE_SAMPLES, UNSEARCHED, TierSizes
from graphsearch.measures.protocol import Measure

#: Larger designs keep their cycles.
MAX_UNITS, MAX_WIDTH, MAX_ENTRIES = 2_000_000, 20_000, 40_000_000
#: The default budget gives at least the first number. More than the second hardly lower a design's luck.
_FEWEST_SAMPLES, _ENOUGH_SAMPLES = 100, 600
_MOVES_PER_ENTRY_AND_SAMPLE, _MOVES_PER_ENTRY = 10, 30
#: A dense design does better with samples of one chance, if they have no more entries than this.
_FEW_ENTRIES = 100_000
#: About how many tiers a table has under a separation.
_HALVINGS = 40
#: With unequal probabilities, tiers need about this many times N / n samples: weighty ones, and all.
_WEIGHTY, _IN_ALL = 4, 15
_ROOMY, _APPEARANCES = 32, 2


class TableSize(NamedTuple):
    #: The weighty samples, and all of them. With tiers these are estimates.
    samples: int
    in_all: int
    #: Whether they are the cycles' windows.
    windows: bool = False
    #: None if all samples have the same chance.
    tiers: TierSizes | None = None


def table_size(shape: TableShape, measures: Sequence[Measure], asked: int, moves: float) -> TableSize:
    """For this number of moves in all, unless a number of samples is asked for."""
    cycles, (sparsity, second, *_) = shape.graph.cycles, [*shape.sparsities, 0]
    fewest, wanted = (-(-asked // shape.panels),) * 2 if asked else _affordable(shape, measures, moves)
    # A separation must hold in the rarest samples too, so every tier needs units to choose from.
    margin = 2 * min(sparsity, _ROOMY) if any(measure.separates for measure in measures) else 1
    rare = RARE_SAMPLES if margin == 1 else _HALVINGS * margin
    equal = all(cycle.probabilities is None for cycle in cycles)
    if equal:
        windows = math.lcm(*(len(c) for c in cycles if c.n < len(c)))
        are_windows = windows <= 1.5 * wanted and all(cycle.traits.consecutive for cycle in cycles)
        least = math.lcm(*(len(c) // math.gcd(len(c), c.n * shape.panels) for c in cycles))
        is_small = not asked and sparsity <= DENSE and least * shape.width <= _FEW_ENTRIES
        if are_windows or is_small or least <= max(2 * wanted, max(wanted, sparsity) + rare):
            period = windows if are_windows else least
            count = max(round(wanted / period), -(-fewest // period), 1) * period
            return TableSize(count, count, are_windows)
    if not asked:
        # The first tier leaves about two samples' chance to poorer ones, which counts if it has few.
        fewest = max(
            fewest, min(int(moves / shape.width / _MOVES_PER_ENTRY), _FEWEST_SAMPLES // shape.panels)
        )
    # Unequal probabilities are rounded well only where the usual unit is in a few samples.
    first = max(fewest, round(0.7 * wanted), sparsity // 2 if equal else _APPEARANCES * sparsity, 1)
    later = max(first // 4, second // 2, 16, margin)
    finest = min(max(_ROOMY * sparsity, 4 * wanted), MAX_ENTRIES / shape.width / _IN_ALL)
    # With equal probabilities the first tier settles the sparsest stratum, and the others need the rest.
    weighty = max(wanted, sparsity + second if equal else _WEIGHTY * sparsity)
    in_all = weighty + rare + _IN_ALL * (second if equal else sparsity)
    # Where entries get few moves, those of rare samples are not worth their set-up.
    unsearched = float(np.clip(0.3 * weighty * shape.width / max(moves, 1), UNSEARCHED, 0.1))
    return TableSize(weighty, in_all, tiers=TierSizes(first, later, margin, finest, unsearched))


def too_large(shape: TableShape, size: TableSize) -> str:
    """Why the design keeps its cycles; empty if it can be rewired."""
    for amount, limit, what in (
        (len(shape.graph.population), MAX_UNITS, "The frame has {:,} units"),
        (shape.width, MAX_WIDTH, "A list with its reserves and panels has {:,} sites"),
        (size.in_all * shape.width, MAX_ENTRIES, "A table would have about {:,} entries"),
    ):
        if amount > limit:
            return f"{what.format(amount)}, above the rewired scheme's limit of {limit:,}"
    return ""


def _affordable(shape: TableShape, measures: Sequence[Measure], moves: float) -> tuple[int, int]:
    """The fewest samples, and the number to aim for."""
    graph = shape.graph
    if graph.n == len(graph.population):
        return 1, 1
    share_of_default = min(moves * move_seconds(shape, measures) / 9.99, 1)
    fewest = math.ceil(_FEWEST_SAMPLES * math.sqrt(share_of_default) / shape.panels)
    wanted = int(np.clip(np.sqrt(moves / shape.width / _MOVES_PER_ENTRY_AND_SAMPLE), 1, _ENOUGH_SAMPLES))
    # Only with a sample for each unit can every unit be the first reserve. Small frames can afford that.
    largest = max(map(len, graph.cycles))
    return fewest, max(wanted, fewest, largest if graph.reserve and largest <= _ENOUGH_SAMPLES else 1)
