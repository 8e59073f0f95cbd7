"""A design's frame as independent regions, and the average over models of what each says."""

from dataclasses import dataclass

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.arrays import Floats, Ints
from graphsearch.estimation.model.cells import compact_parts
from graphsearch.estimation.model.errors import ModelErrors
from graphsearch.estimation.model.kriging import Fits, Region
from graphsearch.estimation.variances import CERTAIN, NEIGHBOURHOOD
from graphsearch.graph import Graph

MOST_SITES = 200  # In one region. The work grows with the cube.
_OWN_CHANCE = 0.2  # That a region's field is unlike the others'.


@dataclass
class _Part:
    """One region's share of the estimates. Without `fits`, its sites are too few for a model."""

    stratum: int
    estimates: Floats
    values: Floats
    fits: Fits | None = None
    variances: Floats | None = None


class FieldModel:
    """A design's frame, made ready for the errors of any sample from it.

    Args:
        graph: The design.
        extents: Each unit's area or length, if they have any.
    """

    def __init__(self, graph: Graph, extents: Floats | None = None) -> None:
        self.graph = graph
        self.extents = np.ones(len(graph.population)) if extents is None else extents
        self._regions: dict[tuple[int, int], list[tuple[Ints, Region]]] = {}

    def errors(self, rows: Ints, terms: Floats) -> ModelErrors:
        """The errors of the columns' sums, as estimates of the frame's totals.

        Args:
            rows: The sites whose values are known, non-target ones included. They may repeat.
            terms: For each site and estimate, the final weight times the linearised value.
        """
        random = self.graph.inclusion_probabilities[rows] < CERTAIN
        strata = self.graph.stratum_numbers[rows]
        parts = []
        for stratum in np.unique(strata[random]).tolist():
            own = random & (strata == stratum)
            parts += self._parts(stratum, rows[own], terms[own])
        evidence = sum(part.fits.likelihoods for part in parts if part.fits)
        figures = np.array([_figures(part, evidence) for part in parts]).reshape(-1, 4, terms.shape[1])
        return ModelErrors(np.array([part.stratum for part in parts], int), *figures.transpose(1, 0, 2))

    def _parts(self, stratum: int, rows: Ints, terms: Floats) -> list[_Part]:
        chances = self.graph.inclusion_probabilities
        units = self.graph.cycles[stratum].order
        units = units[chances[units] < CERTAIN]
        sites, which, visits = np.unique(rows, return_inverse=True, return_counts=True)
        if len(sites) == len(units):
            return []
        if len(sites) <= NEIGHBOURHOOD:
            return [
                _Part(stratum, terms.sum(axis=0), terms, variances=_plain(terms, len(sites) / len(units)))
            ]
        # Values that give the same estimate with the design's own weights. Adjusted weights thus count.
        values, estimates = np.zeros((2, len(sites), terms.shape[1]))
        np.add.at(estimates, which, terms)
        values = estimates * (chances[sites] / visits * len(rows) / chances[units].sum())[:, None]
        for count in range(-(-len(sites) // MOST_SITES), 0, -1):
            regions = self._split(stratum, units, count)
            inside = [np.isin(sites, members) for members, _ in regions]
            if all(own.sum() > NEIGHBOURHOOD for own in inside):
                break
        return [
            _Part(
                stratum,
                estimates[own].sum(axis=0),
                estimates[own],
                region.fits(np.searchsorted(members, sites[own]), values[own]),
            )
            for (members, region), own in zip(regions, inside, strict=True)
        ]

    def _split(self, stratum: int, units: Ints, count: int) -> list[tuple[Ints, Region]]:
        if (stratum, count) not in self._regions:
            population, chances = self.graph.population, self.graph.inclusion_probabilities
            spaces = [population.places, *([population.points] if population.covariates else [])]
            parts = compact_parts(population.places[units], chances[units], count)
            self._regions[stratum, count] = [
                (rows, Region([space[rows] for space in spaces], chances[rows], self.extents[rows]))
                for rows in (np.sort(units[part]) for part in parts)
            ]
        return self._regions[stratum, count]


def _plain(terms: Floats, fraction: float) -> Floats:
    """The variance under simple random sampling. One site says nothing, and its square stands in."""
    return terms[0] ** 2 if len(terms) == 1 else (1 - fraction) * len(terms) * terms.var(axis=0, ddof=1)


def _figures(part: _Part, evidence: Floats | int) -> list[Floats]:
    """The shift, variance, degrees of freedom and skewness. `evidence` is all regions' log likelihood."""
    centred = part.values - part.values.mean(axis=0)
    squares = (centred**2).sum(axis=0)
    skews, zeros = (centred**3).sum(axis=0) / np.where(squares > 0, squares, 1) ** 1.5, 0 * squares
    if part.variances is not None:
        return [zeros, part.variances, zeros + max(len(centred) - 1, 1), skews]
    assert part.fits is not None
    likelihoods, totals, variances, freedom = part.fits
    prior = (1 - _OWN_CHANCE) * scipy.special.softmax(evidence - likelihoods, axis=0)
    chances = scipy.special.softmax(np.log(prior + _OWN_CHANCE / len(prior)) + likelihoods, axis=0)
    total = (chances * totals).sum(axis=0)
    variance = (chances * (variances + (totals - total) ** 2)).sum(axis=0)
    return [part.estimates - total, variance, zeros + freedom, skews]
