"""Standard errors and margins for any linearised estimate, by the chosen method."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.estimation.estimators.linear import Linearised
from graphsearch.estimation.variance.design_based import MODEL, REPLICATES, estimate_variance, margin_of_error
from graphsearch.estimation.variance.model import FieldModel
from graphsearch.estimation.weighting.sample import WeightedSample

NO_FRACTION = 1e-9  # Times the probabilities, where the finite population gains nothing.
_CELLS_AT_ONCE = 4_000_000


class Spread(NamedTuple):
    """Standard errors, half a symmetric interval, and how far the intervals reach either way."""

    errors: Floats
    margins: Floats
    below: Floats
    above: Floats

    @classmethod
    def of(cls, variances: Floats, freedoms: Floats, level: float, most_freedom: Floats) -> "Spread":
        """From independent variances (the first axis) and their degrees of freedom."""
        margins = margin_of_error(variances, freedoms, level, most_freedom)
        return cls(np.sqrt(variances.sum(axis=0)), margins, margins, margins)


class Uncertainty:
    """The errors of estimates from one sample."""

    def __init__(self, sample: WeightedSample, method: str, level: float) -> None:
        self.sample, self.method, self.level = sample, method, level

    def spreads(self, figures: Iterable[Linearised]) -> Iterator[tuple[Floats, Spread]]:
        """Each figure's estimates and their spread. Many are worked out together."""
        batch: list[Linearised] = []
        cells = 0
        for figure in figures:
            batch.append(figure)
            if (cells := cells + figure.residuals.size) > _CELLS_AT_ONCE:
                yield from self._batch(batch)
                batch, cells = [], 0
        yield from self._batch(batch) if batch else ()

    def _batch(self, figures: Sequence[Linearised]) -> Iterator[tuple[Floats, Spread]]:
        widths = [len(figure.values) for figure in figures]
        residuals = np.hstack([figure.residuals for figure in figures])
        freedom = np.repeat([figure.freedom for figure in figures], widths)
        scattered = np.repeat([figure.scattered for figure in figures], widths)
        found = np.zeros((len(Spread._fields), len(freedom)))
        if (usual := ~scattered & residuals.any(axis=0)).any():
            found[:, usual] = self.spread(residuals[:, usual], freedom[usual])
        if scattered.any():
            variances = self.scattered_variances(residuals[:, scattered])[None]
            found[:, scattered] = Spread.of(variances, np.array([np.inf]), self.level, freedom[scattered])
        found[:, (freedom == 0) | np.isnan(np.concatenate([figure.values for figure in figures]))] = np.nan
        for figure, own in zip(figures, np.split(found, np.cumsum(widths)[:-1], axis=1), strict=True):
            yield figure.values, Spread(*own)

    def spread(self, residuals: Floats, most_freedom: Floats) -> Spread:
        sample = self.sample
        if self.method == MODEL:
            terms, guessed = (of(residuals, imputed=False) for of in (sample.terms, sample.guessed_variances))
            return self.by_model(terms[~sample.missed], guessed.sum(axis=0), most_freedom)
        if self.method == REPLICATES:
            return self.by_replicates(replicate_sums(sample, residuals), most_freedom)
        terms, variances = sample.terms(residuals), sample.guessed_variances(residuals)
        for own in sample.lists:
            own = own[sample.varying[own]]
            if len(own) and (columns := terms[own].any(axis=0)).any():
                variances[sample.strata[own[0]], columns] += self.by_design(
                    sample.rows[own], sample.probabilities[own], terms[own][:, columns]
                )
        return Spread.of(variances, sample.behind() - 1.0, self.level, most_freedom)

    def scattered_variances(self, residuals: Floats) -> Floats:
        """As if each site had been drawn independently."""
        sample = self.sample
        fractions = np.minimum(sample.probabilities, 1 / np.maximum(sample.weights, 1)) * (
            not sample.points_only
        )
        return (1 - fractions) @ (residuals * sample.weights[:, None]) ** 2

    def by_design(self, rows: Ints, probabilities: Floats, terms: Floats) -> Floats:
        points = self.sample.graph.population.points[rows]
        probabilities = probabilities * (NO_FRACTION if self.sample.points_only else 1)
        return estimate_variance(self.method, points[None], probabilities[None], terms[None])[0]

    def by_model(self, terms: Floats, further: Floats, most_freedom: Floats) -> Spread:
        sample = self.sample
        model = FieldModel(sample.graph, sample.graph.population.extents, points_only=sample.points_only)
        errors = model.errors(sample.rows[~sample.missed], terms).plus(further)
        symmetric = errors.symmetric_margins(self.level, most_freedom)
        return Spread(errors.standard_errors(), symmetric, *errors.margins(self.level, most_freedom))

    def by_replicates(self, sums: Floats, most_freedom: Floats) -> Spread:
        """From each stratum's sum in each replicate, NaN if it has none. A lone sum's square stands in."""
        counts = (~np.isnan(sums[:, :, :1])).sum(axis=1, keepdims=True)
        means = np.nansum(sums, axis=1, keepdims=True) / np.maximum(counts, 1) * (counts > 1)
        deviations = np.nan_to_num(sums - means) * np.sqrt(counts / np.maximum(counts - 1, 1))
        graph = self.sample.graph
        number = {id(cycle): place for place, cycle in enumerate(graph.cycles)}
        groups = [[number[id(cycle)] for cycle in group] for group in graph.possible_samples.groups]
        variances = np.array([(deviations[own].sum(axis=0) ** 2).sum(axis=0) for own in groups])
        return Spread.of(
            variances, np.array([counts[own].max() - 1 for own in groups]), self.level, most_freedom
        )


def replicate_sums(sample: WeightedSample, residuals: Floats) -> Floats:
    """The weighted sum for each stratum, replicate and column."""
    sums = np.full((len(sample.copies), sample.replicates.max() + 1, residuals.shape[1]), np.nan)
    for own in sample.lists:
        sums[sample.strata[own[0]], sample.replicates[own[0]]] = sample.weights[own] @ residuals[own]
    return sums
