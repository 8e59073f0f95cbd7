"""The first table, written out from searched cycles."""

from collections.abc import Sequence

import numpy as np

from graphsearch.allocation import capped_probabilities
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.cycle.problem import inverse, systematic_slots
from graphsearch.engine.table.shape import TableShape
from graphsearch.engine.table.tiers import halving_tiers, whole_tier

_REPAIRS = 60


def first_table(
    shape: TableShape, cycles: Sequence[Cycle], wanted: int, margin: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The samples' chances, in falling order, and their population rows."""
    (period, windows), count, panels = shape.period(wanted), shape.sample_count(wanted), shape.panels
    if windows:
        parts = []
        for cycle, extra in zip(cycles, shape.reserves, strict=True):
            window = np.arange(count)[:, None] + np.arange(panels * (cycle.n + extra))
            parts.append(cycle.order[window % len(cycle)].reshape(count, panels, -1))
        return np.full(count, 1 / count), _joined(_decoupled(parts, [count], rng))
    laid = [_in_systematic_order(cycle) for cycle in cycles]
    places, quotas = zip(*(_copies(cycle, panels) for cycle in laid), strict=True)
    first = count // 3 if shape.wide_tiers else count
    tiers = whole_tier(quotas, count) if period else halving_tiers(quotas, first, margin, shape.wide_tiers)
    parts = []
    for number, (cycle, extra) in enumerate(zip(laid, shape.reserves, strict=True)):
        steps = _reserve_probabilities(cycle, extra)
        # Laid end to end, a unit's appearances fall in different samples: a systematic sample.
        bases = (np.repeat(places[number], tier.counts[number]).reshape(-1, tier.samples).T for tier in tiers)
        parts.append(
            cycle.order[np.concatenate([_with_reserves(base, panels, steps, rng) for base in bases])]
        )
    counts = [tier.samples for tier in tiers]
    return np.repeat([tier.chance for tier in tiers], counts), _joined(_decoupled(parts, counts, rng))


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
    tiers = np.repeat(np.arange(len(counts)), counts)
    return [parts[0], *(part[np.lexsort((rng.random(len(tiers)), tiers))] for part in parts[1:])]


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


def _reserve_probabilities(cycle: Cycle, reserves: int) -> Floats:
    """What each reserve adds to each unit's probability, to keep it in proportion."""
    sizes = cycle.inclusion_probabilities
    return np.diff([capped_probabilities(sizes, cycle.n + k) for k in range(reserves + 1)], axis=0)


def _with_reserves(base: Ints, panels: int, steps: Floats, rng: np.random.Generator) -> Ints:
    """Samples, panels and columns: each sample is dealt to its panels, and given reserves at random."""
    (count, filled), size = base.shape, steps.shape[1]
    samples = np.hstack([base, np.full((count, len(steps) * panels), -1)])
    room = count - np.bincount(base.ravel(), minlength=size) if len(steps) else None
    owed = rng.random(size if len(steps) else 0)
    for column, step in enumerate(np.repeat(steps, panels, axis=0), filled):
        assert room is not None
        owed += step * count
        counts = _largest_shares(owed, room, count)
        samples[:, column] = _placed(samples[:, :column], np.repeat(np.arange(size), counts), size, rng)
        given = np.bincount(samples[:, column], minlength=size)
        owed, room = owed - given, room - given
    return samples.reshape(count, -1, panels).transpose(0, 2, 1)


def _largest_shares(owed: Floats, room: Ints, total: int) -> Ints:
    counts = np.clip(np.floor(owed), 0, room.clip(0)).astype(np.int64)
    while short := total - int(counts.sum()):
        free = np.flatnonzero(counts < room if short > 0 else counts > 0)
        counts[free[np.argsort(np.sign(short) * (counts - owed)[free], kind="stable")[: abs(short)]]] += (
            np.sign(short)
        )
    return counts


def _placed(samples: Ints, units: Ints, size: int, rng: np.random.Generator) -> Ints:
    """One of these units for each sample that does not hold it yet; where that fails, another unit."""

    def held(numbers: Ints, offered: Ints) -> np.ndarray:
        return (samples[numbers] == offered[:, None]).any(axis=1)

    units = rng.permutation(units)
    clashes = np.flatnonzero(held(np.arange(len(units)), units))
    for _ in range(_REPAIRS if len(clashes) else 0):
        partners = rng.choice(len(units), len(clashes), replace=False)
        fits = ~held(clashes, units[partners]) & ~held(partners, units[clashes]) & ~np.isin(partners, clashes)
        units[clashes[fits]], units[partners[fits]] = units[partners[fits]], units[clashes[fits]]
        if not len(clashes := clashes[~fits]):
            break
    for sample in clashes:
        units[sample] = rng.choice(np.setdiff1d(np.arange(size), samples[sample]))
    return units
