"""Standard errors and intervals for any linearised estimate, by the chosen method."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.variance.design_based import MODEL, REPLICATES, margin_of_error
from graphsearch.estimation.variance.linearised import Figures, Linearised, Spread
from graphsearch.estimation.variance.model import FieldModel
from graphsearch.estimation.variance.revisits import Revisits
from graphsearch.estimation.weighting.sample import WeightedSample

_CELLS_AT_ONCE = 4_000_000


class Uncertainty:
    """The errors of estimates whose residuals run along the sites of these samples, one after another."""

    def __init__(self, samples: Sequence[WeightedSample], method: str, level: float) -> None:
        self.samples, self.method, self.level = samples, method, level
        self._ends = np.cumsum([len(sample.rows) for sample in samples])[:-1]
        # The textbook's standard errors can be checked elsewhere, so all caution goes into the intervals.
        self._textbook = method == "srs" or samples[0].frame.graph is None
        self._revisits = [Revisits(stages) for stages in zip(*(s.stages for s in samples), strict=True)]

    def figures(self, estimates: Iterable[Linearised]) -> Iterator[Figures]:
        """Each estimate with its standard error and interval."""
        for estimate, spread in self.spreads(estimates):
            if estimate.limits is not None:
                yield estimate.limits.figures(estimate.values, spread, self.level)
            else:
                values = estimate.values
                yield Figures(values, spread.errors, values - spread.below, values + spread.above)

    def spreads(self, estimates: Iterable[Linearised]) -> Iterator[tuple[Linearised, Spread]]:
        """Each estimate with its spread. Many are worked out together."""
        batch: list[Linearised] = []
        cells = 0
        for estimate in estimates:
            batch.append(estimate)
            if (cells := cells + estimate.residuals.size) > _CELLS_AT_ONCE:
                yield from self._batch(batch)
                batch, cells = [], 0
        yield from self._batch(batch) if batch else ()

    def _batch(self, estimates: Sequence[Linearised]) -> Iterator[tuple[Linearised, Spread]]:
        widths = [len(estimate.values) for estimate in estimates]
        residuals = np.hstack([estimate.residuals for estimate in estimates])
        freedom = np.repeat([estimate.freedom for estimate in estimates], widths)
        scattered = np.repeat([estimate.scattered for estimate in estimates], widths)
        found = np.zeros((len(Spread._fields), len(freedom)))
        spread = {MODEL: self._by_model, REPLICATES: self._by_replicates}.get(self.method, self._by_design)
        for chosen, way in (~scattered & residuals.any(axis=0), spread), (scattered, self._as_scattered):
            if chosen.any():
                found[:, chosen] = way(np.split(residuals[:, chosen], self._ends), freedom[chosen])
        if self._textbook:
            plain = np.hstack([one.residuals if one.textbook is None else one.textbook for one in estimates])
            if (chosen := scattered | (plain != residuals).any(axis=0)).any():
                textbook = self._by_design(np.split(plain[:, chosen], self._ends), freedom[chosen])
                found[:, chosen] = np.maximum(found[:, chosen], textbook)
                found[0, chosen] = textbook.errors
        found[:, (freedom == 0) | np.isnan(np.concatenate([one.values for one in estimates]))] = np.nan
        normal = scipy.special.ndtri((1 + self.level) / 2)
        for estimate, block in zip(estimates, np.split(found, np.cumsum(widths)[:-1], axis=1), strict=True):
            block[1:] = np.hypot(block[1:], normal * np.sqrt(estimate.unseen))
            yield estimate, Spread(*block)

    def _by_design(self, residuals: list[Floats], most_freedom: Floats) -> Spread:
        stages = [
            stage.variances(self.method, values, imputed=not self._textbook)
            for stage, values in self._at_stages(residuals)
        ]
        variances, freedoms = map(np.concatenate, zip(*stages, strict=True))
        return self._spread(variances, freedoms, most_freedom)

    def _as_scattered(self, residuals: list[Floats], most_freedom: Floats) -> Spread:
        variances = [stage.scattered_variances(values) for stage, values in self._at_stages(residuals)]
        return self._spread(np.array(variances), np.full(len(variances), np.inf), most_freedom)

    def _by_model(self, residuals: list[Floats], most_freedom: Floats) -> Spread:
        terms, further = [], []
        for sample, values in zip(self.samples, residuals, strict=True):
            stage, values = sample.stages[0], sample.at_stages(values)[0]
            terms.append(stage.terms(values, imputed=False)[~stage.missed])
            further += [*stage.guessed_variances(values, imputed=False), stage.luck_of_the_order(values)]
        graph = stage.frame.graph
        assert graph is not None
        model = FieldModel(graph, graph.population.extents, points_only=stage.within is not None)
        errors = model.errors(stage.rows[~stage.missed], np.sum(terms, axis=0)).plus(np.sum(further, axis=0))
        symmetric = errors.symmetric_margins(self.level, most_freedom)
        return Spread(errors.standard_errors(), symmetric, *errors.margins(self.level, most_freedom))

    def _by_replicates(self, residuals: list[Floats], most_freedom: Floats) -> Spread:
        """Between the replicates' sums, in each group of strata that share a start."""
        sums = np.sum([_replicate_sums(*pair) for pair in zip(self.samples, residuals, strict=True)], axis=0)
        counts = (~np.isnan(sums[:, :, :1])).sum(axis=1, keepdims=True)
        # A lone sum's square stands in for its variance.
        means = np.nansum(sums, axis=1, keepdims=True) / np.maximum(counts, 1) * (counts > 1)
        deviations = np.nan_to_num(sums - means) * np.sqrt(counts / np.maximum(counts - 1, 1))
        graph = self.samples[0].stages[0].frame.graph
        assert graph is not None
        groups = [list(map(graph.cycles.index, group)) for group in graph.possible_samples.groups]
        variances = np.array([(deviations[group].sum(axis=0) ** 2).sum(axis=0) for group in groups])
        return self._spread(variances, np.array([counts[group].max() - 1 for group in groups]), most_freedom)

    def _at_stages(self, residuals: list[Floats]) -> Iterator[tuple[Revisits, Sequence[Floats]]]:
        panels = [sample.at_stages(values) for sample, values in zip(self.samples, residuals, strict=True)]
        return zip(self._revisits, zip(*panels, strict=True), strict=True)

    def _spread(self, variances: Floats, freedoms: Floats, most_freedom: Floats) -> Spread:
        """From independent variances (the first axis) and their degrees of freedom."""
        margins = margin_of_error(variances, freedoms, self.level, most_freedom)
        return Spread(np.sqrt(variances.sum(axis=0)), margins, margins, margins)


def can_compare(method: str, samples: Sequence[WeightedSample]) -> bool:
    """The model describes one set of sites, and replicates must be whole in every panel."""
    stages = [sample.stages[0] for sample in samples]
    if method == MODEL:
        return len({(stage.frame.graph, *stage.rows[~stage.missed]) for stage in stages}) == 1
    lists = {frozenset(zip(stage.strata, stage.sites["replicate"], strict=True)) for stage in stages}
    return method != REPLICATES or len(lists) == 1


def _replicate_sums(sample: WeightedSample, residuals: Floats) -> Floats:
    """The weighted sum for each stratum, replicate and column; NaN where there is no list."""
    stage, values = sample.stages[0], sample.at_stages(residuals)[0]
    replicates = np.unique(stage.sites["replicate"].to_numpy(), return_inverse=True)[1]
    sums = np.full((len(stage.copies), replicates.max() + 1, values.shape[1]), np.nan)
    for members in stage.lists:
        sums[stage.strata[members[0]], replicates[members[0]]] = stage.weights[members] @ values[members]
    return sums
