"""Any probabilities, to 1e-12, as whole numbers of appearances in tiers of equally likely samples.

A tier's samples can trade units with one another. Each tier takes as much of the probabilities as it can,
and leaves the rest to later tiers of smaller chance. With equal probabilities the first tier leaves only
about 2n units, and two samples' chance.

A sample is well spread only if its tier has units everywhere in proportion to their probabilities. So a
tier's chance must be small enough for the regions of small units, until so little is left that it no
longer matters.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: Tiers end when no probability is further off than the first figure. Less than the second is rounding.
_EXACT, _ROUNDING = 3e-13, 1e-14
#: About how many samples follow the first tier, with equal probabilities.
RARE_SAMPLES = 130
#: The chance that the longest search leaves without moves.
UNSEARCHED = 3e-4
#: What a tier's lack of proportion may add to the energy, as a ratio to simple random sampling.
_HARMLESS = 5e-5
#: With less, nearly all the units that are left would be in every later sample, which takes many samples.
_LEAST_MARGIN = 1.5
_REGIONS_A_SITE, _NEIGHBOURS, _FINER = 4, 8, 2**0.25


class Tier(NamedTuple):
    chance: float
    samples: int
    #: Places in the strata's joined quotas, and the number of samples that hold each.
    units: Ints
    counts: Ints


@dataclass(frozen=True)
class TierSizes:
    """Numbers of samples, and where the rare ones begin.

    Attributes:
        first: The least for the first tier.
        later: The least for later tiers that are searched.
        margin: What each tier leaves to later ones, counted at its chance.
        finest: No tier divides what is left into more samples than this for the sake of proportion.
        unsearched: Tiers are searched until only this chance is left.
    """

    first: int
    later: int
    margin: int
    finest: float
    unsearched: float = UNSEARCHED


def one_tier(quotas: Sequence[Floats], samples: int) -> Iterator[Tier]:
    """For probabilities that are multiples of 1 / samples."""
    counts = np.rint(np.concatenate(quotas) * samples).astype(np.int64)
    yield Tier(1 / samples, samples, np.arange(len(counts)), counts)


def tiers(quotas: Sequence[Floats], sizes: TierSizes) -> Iterator[Tier]:
    """`quotas` are each stratum's probabilities along a curve; their sum is whole."""
    # Where most units are drawn, it takes fewer samples to share out those that are left out.
    dense = [bool(0.5 < due.min() == due.max() < 1) for due in quotas]
    left_out = np.repeat(dense, list(map(len, quotas)))
    rest = _Rest([1 - due if flip else due for due, flip in zip(quotas, dense, strict=True)], sizes)
    parts = float(sizes.first)
    while True:
        fewest = sizes.first if rest.chance == 1 else sizes.later
        if rest.chance < sizes.unsearched:
            fewest = max(len(rest.due) // int(8 * rest.n.sum()), sizes.margin)
        parts, samples = rest.division(max(parts, fewest + sizes.margin), fewest)
        counts = rest.counts(parts, samples)
        units, held = rest.units, counts
        if any(dense):
            units, held = np.arange(len(left_out)), np.bincount(units, counts, len(left_out)).astype(np.int64)
            held = np.where(left_out, samples - held, held)
        yield Tier(rest.chance / parts, samples, units[held > 0], held[held > 0])
        if parts - samples < 0.5 or not rest.take(counts, parts, samples):
            return
        parts -= samples


class _Rest:
    """What earlier tiers have left: a design with this `chance`, in which units have probabilities `due`.

    A tier divides that chance into `parts`, not always a whole number, and takes `samples` of them.
    """

    def __init__(self, quotas: Sequence[Floats], sizes: TierSizes) -> None:
        # A short search stays far from the best spread, and so can be less exact about proportion.
        self._sizes, self._harmless = sizes, max(_HARMLESS, sizes.unsearched / 50)
        self.chance, self.due = 1.0, np.concatenate(quotas)
        self.n = np.array([round(stratum.sum()) for stratum in quotas])
        self.units = np.arange(len(self.due))
        self._stratum = np.repeat(np.arange(len(quotas)), list(map(len, quotas)))
        self._uncertain = self.due < 1
        self._largest = self.due[self._uncertain].max(initial=0)
        self._region = ((np.cumsum(self.due) - self.due / 2) * _REGIONS_A_SITE).astype(
            np.int64
        ) + self._stratum
        self._tidy()

    def division(self, parts: float, fewest: int) -> tuple[float, int]:
        """The fewest parts from these on that allow the fewest samples, and the most samples then."""
        counts = np.diff(self.starts, append=len(self.due))
        period = math.lcm(*(counts // np.gcd(counts, self.n)).tolist())
        if period <= RARE_SAMPLES and self._appearances(period).sum() == period * self.n.sum():
            # A few samples end the table exactly.
            return (samples := -(-fewest // period) * period), samples
        while True:
            snug = self._snug(parts)
            most = self._appearances(snug)
            filled = int((self._sums(most) // self.n).min())
            if filled > snug - 1e-9 and filled >= fewest:
                return filled, filled
            samples = min(int(snug - max(self._sizes.margin, _LEAST_MARGIN)), filled)
            if samples >= fewest:
                samples = int(
                    min(samples, max(self._in_proportion(most), fewest * (parts > self._sizes.finest)))
                )
            back = 1
            while samples >= fewest and not self._fits(snug, samples, most):
                samples, back = samples - back, 2 * back
            if samples >= fewest:
                return snug, samples
            parts *= _FINER

    def counts(self, parts: float, samples: int) -> Ints:
        """Whole numbers within their bounds, whose running sum stays near what is due."""
        least, most = self._bounds(parts, samples, self._appearances(parts))
        wanted = np.clip(self.due * samples, least, most)
        # What a unit cannot give is made up by its neighbours, then by theirs, and so on.
        for starts in self._neighbourhoods():
            lengths = np.diff(starts, append=len(wanted))
            gaps = np.add.reduceat(self.due * samples - wanted, starts)
            room = np.where(np.repeat(gaps > 0, lengths), most - wanted, wanted - least)
            shares = np.clip(gaps / np.maximum(np.add.reduceat(room, starts), 1e-30), -1, 1)
            wanted += room * np.repeat(shares, lengths)
        fractions, wholes = np.modf(np.clip(wanted, least, most))
        # An irrational offset, so that no running sum lies on the edge between two whole numbers.
        return (wholes + np.diff(np.floor(np.cumsum(fractions) + 0.5**0.5), prepend=0)).astype(np.int64)

    def take(self, counts: Ints, parts: float, samples: int) -> bool:
        """Take a tier out, and say whether enough is left to need another."""
        left, noise = self.due * parts - counts, self._noise(parts)
        self.due = np.where(left > parts - samples - noise, 1, left / (parts - samples))
        self.chance *= (parts - samples) / parts
        kept = left > noise
        self.due, self.units = self.due[kept], self.units[kept]
        self._stratum, self._region = self._stratum[kept], self._region[kept]
        self._tidy()
        return self.chance * self.due[self._uncertain[self.units]].max(initial=self._largest) > _EXACT

    def _tidy(self) -> None:
        """Find where strata and regions begin, and keep rounding out of each stratum's sum."""
        self.starts = np.searchsorted(self._stratum, np.arange(len(self.n)))
        self._region_starts = np.flatnonzero(np.diff(self._region, prepend=-1))
        free = self.due * (1 - self.due)
        self.due += (
            free * ((self.n - self._sums(self.due)) / np.maximum(self._sums(free), 1e-9))[self._stratum]
        )
        self._masses = np.add.reduceat(self.due, self._region_starts)

    def _neighbourhoods(self) -> Iterator[Ints]:
        """Where ever longer runs of units begin. The longest are the strata."""
        length = _NEIGHBOURS
        while self.chance > self._harmless / self.n.sum() and length < len(self.due) / len(self.n):
            yield np.union1d(self.starts, np.arange(0, len(self.due), length))
            length *= _NEIGHBOURS
        yield self.starts

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def _noise(self, parts: float) -> float:
        return min(_ROUNDING * parts / self.chance, 1e-9)

    def _snug(self, parts: float) -> float:
        """The fewest parts that give the usual units the same appearances, and so leave some with nothing."""
        most = self._appearances(parts)
        usual = most <= 2 * most.sum() / max(np.count_nonzero(most), 1)
        return min(float((most * usual / self.due).max()), parts)

    def _appearances(self, parts: float) -> Floats:
        return np.floor(self.due * parts + self._noise(parts))

    def _bounds(self, parts: float, samples: int, most: Floats) -> tuple[Floats, Floats]:
        """A unit cannot have more than is due to it, nor leave more than the later samples can hold."""
        least = np.ceil(samples - (1 - self.due) * parts - self._noise(parts))
        return np.maximum(least, 0), np.minimum(most, samples)

    def _fits(self, parts: float, samples: int, most: Floats) -> bool:
        least, most = self._bounds(parts, samples, most)
        return bool(((self._sums(least) <= self.n * samples) & (self.n * samples <= self._sums(most))).all())

    def _in_proportion(self, most: Floats) -> float:
        """The most samples for which the regions together lack only a harmless number of appearances."""
        # Energy grows with n times the square of the share of sites that stand in the wrong region.
        harmless = np.sqrt(self._harmless * self.n.sum() / self.chance)
        supply = np.add.reduceat(most, self._region_starts)
        scarcest = np.argsort(supply / self._masses)
        beyond = np.cumsum(self._masses[scarcest]) - harmless
        return float((np.cumsum(supply[scarcest])[beyond > 0] / beyond[beyond > 0]).min(initial=np.inf))
