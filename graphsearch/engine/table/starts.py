"""The first table, written out from searched cycles."""

from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.cycle.problem import inverse, systematic_slots
from graphsearch.engine.table.reserves import with_reserves
from graphsearch.engine.table.shape import TableShape
from graphsearch.engine.table.size import TableSize
from graphsearch.engine.table.tiers import one_tier, tiers


def first_table(
    shape: TableShape, size: TableSize, cycles: Sequence[Cycle], rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The samples' chances, in falling order, and their population rows."""
    panels, parts = shape.panels, []
    if size.windows:
        for cycle, extra in zip(cycles, shape.reserves, strict=True):
            window = np.arange(size.samples)[:, None] + np.arange(panels * (cycle.n + extra))
            parts.append(cycle.order[window % len(cycle)].reshape(size.samples, panels, -1))
        return np.full(size.samples, 1 / size.samples), _joined(_decoupled(parts, [size.samples], rng))
    laid = [_in_systematic_order(cycle) for cycle in cycles]
    chances, counts, bases = _tiered(shape, size, laid)
    by_stratum = np.hsplit(bases, np.cumsum([cycle.n * panels for cycle in cycles])[:-1])
    for given, cycle, extra, base in zip(cycles, laid, shape.reserves, by_stratum, strict=True):
        if size.tiers and given.traits.consecutive and cycle.n * panels <= len(cycle):
            base[: counts[0]] = _as_windows(base[: counts[0]], cycle)
        samples = cycle.order.astype(np.int32)[with_reserves(shape, base, cycle, extra * panels, counts, rng)]
        parts.append(samples.reshape(len(base), -1, panels).transpose(0, 2, 1))
    chances = np.repeat(chances / (chances @ counts), counts)
    falling = np.argsort(-chances, kind="stable")
    return chances[falling], _joined(_decoupled(parts, list(counts), rng))[falling]


def _as_windows(samples: Ints, cycle: Cycle) -> Ints:
    """The same appearances as successive windows, which are about as well spread as the searched cycle.

    The few units that the tier leaves to later ones are passed over, each in one lap of the cycle.
    """
    slots = systematic_slots(len(cycle), cycle.n)
    counts = np.bincount(samples.ravel(), minlength=len(cycle))[slots]
    turns = np.arange(counts.max())[:, None] + np.arange(len(cycle))
    laps = np.broadcast_to(slots, turns.shape)[turns % counts.max() < counts]
    windows = laps.reshape(len(samples), -1, cycle.n).transpose(0, 2, 1).reshape(samples.shape)
    return windows if np.diff(np.sort(windows)).all() else samples


def _tiered(shape: TableShape, size: TableSize, laid: Sequence[Cycle]) -> tuple[Floats, Ints, Ints]:
    """Each tier's chance and number of samples, and all samples as positions on their strata's cycles."""
    places, quotas = [], []
    for cycle, before in zip(laid, np.cumsum([0, *map(len, laid)]), strict=False):
        positions, due = _copies(cycle, shape.panels)
        # Rounding along a curve keeps each tier spread. A separation needs the pattern of the cycle instead.
        if size.tiers and size.tiers.margin == 1:
            along = np.argsort(shape.units[cycle.order[positions]])
            positions, due = positions[along], due[along]
        places.append(before + positions)
        quotas.append(due)
    joined, chances, bases = np.concatenate(places, dtype=np.int32), [], []
    for tier in tiers(quotas, size.tiers) if size.tiers else one_tier(quotas, size.samples):
        # Laid end to end, a unit's appearances fall in different samples: a systematic sample.
        bases.append(np.sort(np.repeat(joined[tier.units], tier.counts)).reshape(-1, tier.samples).T)
        chances.append(tier.chance)
    starts = np.cumsum([0, *map(len, laid[:-1])], dtype=np.int32)
    samples = np.vstack(bases) - np.repeat(starts, [cycle.n * shape.panels for cycle in laid])
    return np.array(chances), np.array(list(map(len, bases))), samples


def cycles_table(cycles: Sequence[Cycle], rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The cycles' samples as one table: every stratum follows one start, each from a different point."""
    if len(cycles) == 1:
        return cycles[0].chances, cycles[0].samples()
    ends = [np.cumsum(cycle.chances) for cycle in cycles]
    offsets = [rng.choice(laid) for laid in ends]
    cuts = np.unique(
        np.concatenate([[0, 1], *((laid - at) % 1 for laid, at in zip(ends, offsets, strict=True))])
    )
    cuts = cuts[np.r_[True, np.diff(cuts) > 1e-15]]
    middles = (cuts[1:] + cuts[:-1]) / 2
    parts = [
        cycle.samples(np.searchsorted(laid, (middles + at) % 1) % len(laid))
        for cycle, laid, at in zip(cycles, ends, offsets, strict=True)
    ]
    return np.diff(cuts), np.hstack(parts)


def _decoupled(parts: Sequence[Ints], counts: Sequence[int], rng: np.random.Generator) -> list[Ints]:
    """Later strata's samples in random order within each tier.

    Strata that keep in step err together, which standard errors do not show and not every measure undoes.
    """
    tier = np.repeat(np.arange(len(counts)), counts)
    return [parts[0], *(part[np.lexsort((rng.random(len(tier)), tier))] for part in parts[1:])]


def _joined(parts: Sequence[Ints]) -> Ints:
    """From each stratum's samples, panels and columns."""
    return np.concatenate(parts, axis=2, dtype=np.int32).reshape(len(parts[0]), -1)


def _in_systematic_order(cycle: Cycle) -> Cycle:
    """The order along which systematic samples are windows of this cycle."""
    if not cycle.traits.consecutive:
        return cycle
    return cycle.reordered(inverse(systematic_slots(len(cycle), cycle.n)))


def _copies(cycle: Cycle, panels: int) -> tuple[Ints, Floats]:
    """Positions and their chances of being in a sample. One that is due more than once is repeated."""
    due = cycle.inclusion_probabilities * panels
    copies = np.ceil(due - 1e-13).astype(np.int64).clip(1)
    quotas = np.ones(copies.sum())
    quotas[np.cumsum(copies) - 1] = np.minimum(due - copies + 1, 1) if panels > 1 else due
    return np.repeat(np.arange(len(cycle)), copies), quotas
