"""The figures of a comparison: each measure and variable, for each design and rival."""

import math
from dataclasses import dataclass, field

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.core.samples import simple_random_samples
from graphsearch.estimation.in_sample import is_in_sample
from graphsearch.estimation.precision import amounts, srs_standard_error
from graphsearch.measures import Measure, Score
from graphsearch.measures.pair_sums import MAX_EXACT_UNITS
from graphsearch.measures.protocol import QUICK_STEPS
from graphsearch.report.contenders import SRS, Group, design_samples, stream, unspread
from graphsearch.report.rare_units import simulated_squares
from graphsearch.report.subjects import was_searched_for

_UNITS_SCORED = 1.5e6  # For one measure and method, over all draws.
_SITES_SCORED = 10_000
_FEWEST_SCORED, _MOST_SCORED = 6, 500


@dataclass(frozen=True, eq=False)
class Spread:
    """A measure's value in single samples: all possible ones with their `chances`, or random ones."""

    values: Floats
    chances: Floats | None = None

    def quantiles(self, levels: list[float]) -> Floats:
        return np.quantile(self.values, levels, weights=self.chances, method="inverted_cdf")


@dataclass(frozen=True, eq=False)
class Row:
    """A measure, or the variance of a variable's estimated total, under each method of one group.

    `bound` is a proved limit below which no design with the group's probabilities scores.
    """

    kind: str
    name: str
    scores: dict[str, Score]
    in_sample: frozenset[str]
    draws: int
    measure: Measure | None = None
    spreads: dict[str, Spread] = field(default_factory=dict)
    bound: float | None = None
    #: The samples that were drawn from each rival, which may be fewer than `draws`.
    drawn: dict[str, int] = field(default_factory=dict)

    @property
    def is_variance(self) -> bool:
        return self.measure is None or self.measure.is_variance

    def ratio(self, method: str) -> Score | None:
        """The value over that of SRS, if there is one to divide by."""
        score, srs = self.scores.get(method), self.scores[SRS]
        if score is None or srs.value <= 0 or (self.measure and not self.measure.has_ratio(srs.value)):
            return None
        ratio = score.value / srs.value
        if method == SRS or (score.standard_error is None and (srs.standard_error is None or ratio == 0)):
            return Score(ratio)
        return Score(
            ratio, math.hypot(score.standard_error or 0, ratio * (srs.standard_error or 0)) / srs.value
        )

    def srs_sites(self, method: str, graph: Graph) -> int | None:
        """The least simple random sample with no larger a variance, which goes as 1/n - 1/N."""
        ratio, size = self.ratio(method), len(graph.population)
        if ratio is None or not self.is_variance or self.kind == "covariate":
            return None
        return max(math.ceil(1 / (1 / size + ratio.value * (1 / graph.n - 1 / size)) - 1e-6), 1)


def variable_row(group: Group, name: str) -> Row:
    reference = group.reference
    values, size = amounts(reference.population, name), len(reference.population)
    expanded = values / reference.inclusion_probabilities
    noise = (1e-11 * np.abs(values).sum()) ** 2
    scores = {
        label: Score(design.possible_samples.variance(expanded)) for label, design in group.designs.items()
    }
    for label, samples in group.rivals.items():
        squares = (expanded[samples].sum(axis=1) - values.sum()) ** 2
        scores[label] = simulated_squares(reference, expanded[:, None], samples, squares)
    scores[SRS] = Score(srs_standard_error(values, reference.n) ** 2 if reference.n < size else 0.0)
    scores = {label: zeroed(score, noise) for label, score in scores.items()}
    seen = frozenset(label for label, design in group.designs.items() if is_in_sample(design, name))
    return Row("variable", name, scores, seen, group.draws, drawn=group.drawn_counts)


def measure_row(group: Group, measure: Measure) -> Row:
    reference = group.reference
    seen = frozenset(label for label, design in group.designs.items() if was_searched_for(design, measure))
    if measure.of_whole_design:
        scores = {label: measure.score(design) for label, design in group.designs.items()}
        return Row("measure", measure.spec, {**scores, SRS: measure.under_srs(reference)}, seen, 5, measure)
    draws = _scored_draws(group, measure)
    spreads = _spreads(group, measure, draws)
    scores = {label: _mean(measure, spread) for label, spread in spreads.items()}
    if measure.is_variance:
        expanded = measure.expanded(reference)
        for label, samples in group.rivals.items():
            scores[label] = simulated_squares(reference, expanded, samples[:draws], spreads[label].values)
    for label, design in group.designs.items():
        if measure.scoring_steps(design) <= QUICK_STEPS:
            scores[label] = measure.score(design)
    if measure.variogram(reference) and len(reference.population) > MAX_EXACT_UNITS:
        _remove_coarsening(group, scores, spreads)
    scores[SRS] = _under_srs(measure, reference, scores[SRS])
    if (noise := measure.rounding(scores[SRS].value)) is not None:
        noise = math.inf if reference.n == len(reference.population) else noise
        scores = {label: zeroed(score, noise) for label, score in scores.items()}
    return Row("measure", measure.spec, scores, seen, draws, measure, spreads, drawn=group.drawn_counts)


def _scored_draws(group: Group, measure: Measure) -> int:
    size = len(group.reference.population)
    affordable = min(_UNITS_SCORED / size, QUICK_STEPS / measure.sample_steps(group.reference))
    if size > MAX_EXACT_UNITS // 4:
        affordable = min(affordable, _SITES_SCORED / group.reference.n)
    return min(int(np.clip(affordable, _FEWEST_SCORED, _MOST_SCORED)), group.draws)


def _spreads(group: Group, measure: Measure, draws: int) -> dict[str, Spread]:
    drawn: dict[str, tuple[Ints, Floats | None]] = {
        **{
            label: design_samples(design, draws, stream(group.seed, label))
            for label, design in group.designs.items()
        },
        **{label: (samples[:draws], None) for label, samples in group.rivals.items()},
    }
    # One call for all, as a measure's set-up costs more than many samples do.
    values = measure.of_samples(group.reference, np.vstack([samples for samples, _ in drawn.values()]))
    pieces = np.split(values, np.cumsum([len(samples) for samples, _ in drawn.values()])[:-1])
    spreads = {label: Spread(piece, drawn[label][1]) for label, piece in zip(drawn, pieces, strict=True)}
    plain = unspread(group.reference, keep_strata=measure.within_strata)
    samples = simple_random_samples(plain.cycles, draws, stream(group.seed, SRS))
    return {**spreads, SRS: Spread(measure.of_samples(plain, samples))}


def _mean(measure: Measure, spread: Spread) -> Score:
    if spread.chances is not None:
        return Score(float(spread.chances @ spread.values))
    score = Score.simulated(spread.values)
    if measure.separates and not score.standard_error:
        # Draws that all agree do not show that every sample would.
        return Score(score.value, 1 / len(spread.values), score.note)
    return score


def _under_srs(measure: Measure, graph: Graph, simulated: Score) -> Score:
    """The measure's own figure where that is a formula or an enumeration, and so better than draws."""
    if measure.variogram(graph):
        return measure.under_srs(graph)
    if len(graph.population) <= 64 and (score := measure.under_srs(graph)).standard_error is None:
        return score
    return simulated


def _remove_coarsening(group: Group, scores: dict[str, Score], spreads: dict[str, Spread]) -> None:
    """On a large frame, samples are scored against clusters, which adds one constant to every method.

    The first design's true value shows the constant. Left in, it would count against the rivals alone.
    """
    first = next(iter(group.designs))
    spread = spreads[first]
    excess = float(np.average(spread.values, weights=spread.chances)) - scores[first].value
    doubt = Score.simulated(spread.values).standard_error if spread.chances is None else 0.0
    for label in group.rivals:
        score = scores[label]
        error = math.hypot(score.standard_error or 0, doubt or 0, scores[first].standard_error or 0)
        scores[label] = Score(max(score.value - excess, 0.0), error, score.note)
    for label in (*group.designs, *group.rivals):
        spreads[label] = Spread(np.maximum(spreads[label].values - excess, 0), spreads[label].chances)


def zeroed(score: Score, noise: float) -> Score:
    """What rounding leaves of a true 0 must not count as a win or a loss."""
    if score.value > noise:
        return score
    return Score(0.0, None if score.standard_error is None else 0.0, score.note)
