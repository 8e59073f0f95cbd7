"""Any probabilities, exactly, as whole numbers of appearances in samples of a few distinct chances.

Most samples form one tier of equal chance. What that leaves of each probability goes to tiers of half the
chance, a quarter and so on, like the binary digits of a number. Every sample can thus trade with others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: Probabilities are rounded to 2**-42 or finer.
_BITS = 42


class Tier(NamedTuple):
    chance: float
    samples: int
    counts: list[Ints]  # for each stratum, the number of samples that hold each unit


def whole_tier(quotas: Sequence[Floats], samples: int) -> list[Tier]:
    """For probabilities that are multiples of 1 / samples."""
    return [Tier(1 / samples, samples, [np.rint(due * samples).astype(np.int64) for due in quotas])]


def halving_tiers(quotas: Sequence[Floats], samples: int, margin: int, wide: int = 0) -> list[Tier]:
    """For any probabilities whose sum in each stratum is whole. The first tier's chance is 1 / samples.

    Each tier leaves at least `margin` of its samples to the next ones. More of them keep what is left closer
    to proportional, and so as easy to spread as the whole. The first `wide` tiers leave half of `samples`.
    """
    step = 2 ** (_BITS - samples.bit_length() + 1)
    lap = left = samples * step
    ticks = [_ticks(due, lap) for due in quotas]
    tiers: list[Tier] = []
    while left:
        kept = max(margin, samples // 2) if len(tiers) < wide else margin
        count = left if step == 1 else _most_samples(ticks, left, step, kept)
        if count:
            counts = [_counts(due, left, step, count) for due in ticks]
            tiers.append(Tier(step / lap, count, counts))
            ticks = [due - step * taken for due, taken in zip(ticks, counts, strict=True)]
        left, step = left - count * step, step // 2
    return tiers


def _ticks(quotas: Floats, lap: int) -> Ints:
    """Rounding moves no unit by more than a tick or two, and leaves a certain unit certain."""
    ticks = np.rint(quotas * lap).astype(np.int64)
    while short := round(quotas.sum()) * lap - int(ticks.sum()):
        free = np.flatnonzero((quotas < 1) & (ticks < lap if short > 0 else ticks > 1))
        each, rest = divmod(abs(short), len(free))
        ticks[free] += np.sign(short) * (each + (np.arange(len(free)) < rest))
        ticks = np.clip(ticks, 1, lap)
    return ticks


def _bounds(ticks: Ints, left: int, step: int, count: int) -> tuple[Ints, Ints]:
    """A unit cannot have more than is due to it, nor leave more than the later samples can hold."""
    return np.maximum(-((left - count * step - ticks) // step), 0), np.minimum(ticks // step, count)


def _most_samples(ticks: Sequence[Ints], left: int, step: int, margin: int) -> int:
    sizes = [round((due / left).sum()) for due in ticks]

    def fits(due: Ints, n: int, count: int) -> bool:
        least, most = _bounds(due, left, step, count)
        return bool((least <= most).all() and least.sum() <= n * count <= most.sum())

    count = min(
        left // step - margin, *(int((due // step).sum()) // n for due, n in zip(ticks, sizes, strict=True))
    )
    back = 1
    while count > 0 and not all(fits(due, n, count) for due, n in zip(ticks, sizes, strict=True)):
        count, back = count - back, 2 * back
    return max(count, 0)


def _counts(ticks: Ints, left: int, step: int, count: int) -> Ints:
    shares = ticks / left
    return _rounded(shares * count, *_bounds(ticks, left, step, count), round(shares.sum()) * count)


def _rounded(wanted: Floats, least: Ints | int, most: Ints, total: int) -> Ints:
    """Whole numbers within the bounds and with this total, whose running sum stays near the wanted one."""
    wanted = np.clip(wanted, least, most)
    gap = total - wanted.sum()
    room = most - wanted if gap > 0 else wanted - least
    fractions, wholes = np.modf(np.clip(wanted + gap * room / (room.sum() or 1), least, most))
    counts = np.minimum(
        wholes.astype(np.int64) + np.diff(np.rint(np.cumsum(fractions)), prepend=0).astype(np.int64), most
    )
    while short := total - int(counts.sum()):
        free = np.flatnonzero(counts < most if short > 0 else counts > least)
        counts[free[np.linspace(0, len(free) - 1, min(abs(short), len(free))).astype(int)]] += np.sign(short)
    return counts
