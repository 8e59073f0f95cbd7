"""A design's frame as independent regions, and the average over models of what each says."""

import math
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.estimation.variance.design_based import CERTAIN, NEIGHBOURHOOD
from graphsearch.estimation.variance.model.cells import compact_parts
from graphsearch.estimation.variance.model.errors import ModelErrors
from graphsearch.estimation.variance.model.kriging import Fits, Region, prior_chances
from graphsearch.estimation.variance.model.local import for_exceptions, from_neighbours, from_planes
from graphsearch.estimation.variance.model.skewness import heavy_tail, skewness_of_sum

MOST_SITES = 200  # In one region. The work grows with the cube.
_CHANCE_OF_UNLIKE = 0.2  # That a region's field is unlike the others'.
_PLACE_BESIDE_SIZE = 0.25  # Enough to part units of one size.
# Making a design's regions ready costs more than a fit, so they serve all its estimates.
_KEPT: WeakKeyDictionary[Graph, dict[tuple[int, int, bool], list[tuple[Ints, Region]]]] = WeakKeyDictionary()


class _Part(NamedTuple):
    """One region's terms, and the share of its units that were sites. Too few sites have no `fits`."""

    stratum: int
    terms: Floats
    fraction: float
    fits: Fits | None = None
    #: The variances that assume no field, as `ModelErrors` lists them.
    floors: tuple[Floats, ...] = ()


class FieldModel:
    """A design's frame, made ready for the errors of any sample from it.

    Args:
        graph: The design.
        extents: Each unit's area or length, if they have any.
        points_only: Whether a site is a random point in its unit, so that even a certain one has an error.
    """

    def __init__(self, graph: Graph, extents: Floats | None = None, *, points_only: bool = False) -> None:
        self.graph, self.points_only = graph, points_only
        self._varying = (graph.inclusion_probabilities < CERTAIN) | points_only
        self.extents = np.ones(len(graph.population)) if extents is None else extents
        self._regions = _KEPT.setdefault(graph, {}) if extents is graph.population.extents else {}

    def errors(self, rows: Ints, terms: Floats) -> ModelErrors:
        """The errors of the columns' sums, as estimates of the frame's totals.

        Args:
            rows: The sites whose values are known, non-target ones included. They may repeat.
            terms: For each site and estimate, the final weight times the linearised value.
        """
        random = self._varying[rows]
        strata = self.graph.stratum_numbers[rows]
        parts = []
        for stratum in np.unique(strata[random]).tolist():
            inside = random & (strata == stratum)
            parts += self._parts(stratum, rows[inside], terms[inside])
        evidence = sum(part.fits.likelihoods for part in parts if part.fits)
        figures = np.array([_figures(part, evidence) for part in parts]).reshape(-1, 8, terms.shape[1])
        return ModelErrors(np.array([part.stratum for part in parts], int), *figures.transpose(1, 0, 2))

    def _parts(self, stratum: int, rows: Ints, terms: Floats) -> list[_Part]:
        chances = self.graph.inclusion_probabilities
        units = self.graph.cycles[stratum].order
        units = units[self._varying[units]]
        sites, which, visits = np.unique(rows, return_inverse=True, return_counts=True)
        finite = not self.points_only
        if finite and len(sites) == len(rows) == len(units):
            return []
        if len(sites) <= NEIGHBOURHOOD:
            # Replicates may meet a unit twice, so their share of the units says nothing.
            return [_Part(stratum, terms, len(rows) / len(units) if finite and visits.max() == 1 else 0.0)]
        merged = np.zeros((len(sites), terms.shape[1]))
        np.add.at(merged, which, terms)
        # The values that would give these terms under the design's own weights, so that adjustments count.
        values = merged * (chances[sites] / visits * len(rows) / chances[units].sum())[:, None]
        for count in range(math.ceil(len(sites) / MOST_SITES), 0, -1):
            regions = self._split(stratum, units, count)
            inside = [np.isin(sites, members) for members, _ in regions]
            if all(held.sum() > NEIGHBOURHOOD for held in inside):
                break
        parts = []
        for (members, region), held in zip(regions, inside, strict=True):
            positions = np.searchsorted(members, sites[held])
            fits = region.fits(positions, values[held], points_only=self.points_only)
            # A unit that replicates met twice is no rougher for it.
            points, once = self.graph.population.points[sites[held]], merged[held] / visits[held, None]
            scale = np.mean(visits[held] ** 2)
            floors = (
                from_planes(points, once) * scale,
                for_exceptions(once) * scale,
                from_neighbours(points, once) * scale,
            )
            parts.append(_Part(stratum, merged[held], finite * held.sum() / len(members), fits, floors))
        return parts

    def _split(self, stratum: int, units: Ints, count: int) -> list[tuple[Ints, Region]]:
        if (key := (stratum, count, self.points_only)) not in self._regions:
            population, chances = self.graph.population, self.graph.inclusion_probabilities
            parts = compact_parts(population.places[units], chances[units], count)
            self._regions[key] = [
                (rows, Region(self._spaces(rows), chances[rows], self.extents[rows]))
                for rows in (np.sort(units[part]) for part in parts)
            ]
        return self._regions[key]

    def _spaces(self, rows: Ints) -> list[Floats]:
        """Where the field may be smooth. All regions have the same list, to learn from each other."""
        population = self.graph.population
        spaces = [population.places[rows], *([population.points[rows]] if population.covariates else [])]
        if self._log_sizes is not None:
            # A value may curve with size, as a tree's basal area does, and a straight line would mislead.
            both = ((spaces[0], _PLACE_BESIDE_SIZE), (self._log_sizes[rows, None], 1))
            spaces.append(
                np.hstack([a * share / max(np.sqrt(a.var(axis=0).sum()), 1e-6) for a, share in both])
            )
        return spaces

    @cached_property
    def _log_sizes(self) -> Floats | None:
        """None if the probabilities follow the extents within every stratum."""
        logs = np.log(self.graph.inclusion_probabilities / self.extents)
        strata = (logs[cycle.order[self._varying[cycle.order]]] for cycle in self.graph.cycles)
        return logs if any(len(inside) and np.ptp(inside) > 1e-6 for inside in strata) else None


def _figures(part: _Part, evidence: Floats | int) -> list[Floats]:
    """The part's line in each of `ModelErrors`' arrays. `evidence` is all regions' log likelihood."""
    terms, zeros = part.terms, np.zeros(part.terms.shape[1])
    if len(terms) == 1:
        # One site says nothing about variance. Its square is too large on average, never too small.
        return [zeros, *[terms[0] ** 2] * 4, zeros + 1, zeros, zeros]
    unspread = (1 - part.fraction) * len(terms) * terms.var(axis=0, ddof=1)
    shift, variance, freedom = zeros, unspread, len(terms) - 1
    if part.fits is not None:
        total, variance = _averaged(part.fits, evidence - part.fits.likelihoods)
        shift, freedom = terms.sum(axis=0) - total, part.fits.freedom
    # What the model cannot follow stays skewed, even where it is a small part of the variance.
    unexplained = (np.minimum(variance, unspread) / np.where(unspread > 0, unspread, 1)) ** 0.25
    floors = [(1 - part.fraction) * floor for floor in part.floors] or [variance] * 3
    return [
        shift,
        variance,
        *floors,
        zeros + freedom,
        unexplained * skewness_of_sum(terms),
        heavy_tail(terms),
    ]


def _averaged(fits: Fits, elsewhere: Floats) -> tuple[Floats, Floats]:
    """The total's mean and variance over the models. `elsewhere` is their log likelihood in other regions."""
    prior = prior_chances(len(elsewhere))
    learnt = scipy.special.softmax(np.log(prior) + elsewhere, axis=0)
    prior = _CHANCE_OF_UNLIKE * prior + (1 - _CHANCE_OF_UNLIKE) * learnt
    chances = scipy.special.softmax(np.log(prior) + fits.likelihoods, axis=0)
    total = (chances * fits.totals).sum(axis=0)
    return total, (chances * (fits.variances + (fits.totals - total) ** 2)).sum(axis=0)
