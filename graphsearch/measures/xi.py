"""Xi: the probability that a sample holds two contiguous units."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph, reserve_in
from graphsearch.core.population import Population
from graphsearch.core.schemes import listed_pair_counts
from graphsearch.measures import contiguity
from graphsearch.measures.protocol import Measure, Score, Terms, not_negative

_MOST_JOINT_CELLS = 2_000_000


def _id_pairs(value: Any) -> list[tuple[str, str]]:
    if isinstance(value, str):
        raise ValueError("it must be a list of pairs of ids")
    return [(str(one), str(other)) for one, other in value]


class Xi(Measure):
    readers: ClassVar[Mapping[str, Callable[[Any], Any]]] = {"radius": not_negative, "pairs": _id_pairs}
    bulky = ("pairs",)
    meaning = "the chance of two contiguous sites"
    separates = True

    def __init__(self, spec: str, options: Mapping[str, Any]) -> None:
        super().__init__(spec, options)
        if "radius" in options and "pairs" in options:
            raise InputError(f"Measure '{spec}' takes a radius or a list of pairs, not both.")
        self._found: tuple[Population, Ints, str] | None = None

    def contiguous(self, population: Population) -> tuple[Ints, str]:
        if self._found is None or self._found[0] is not population:
            self._found = (population, *self._find(population))
        return self._found[1:]

    def description(self, graph: Graph) -> str:
        return f"{self.meaning} ({self.contiguous(graph.population)[1]})"

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 4 * width

    def score(self, graph: Graph) -> Score:
        pairs, rule = self.contiguous(graph.population)
        possible = graph.possible_samples
        if possible.across(pairs).any():
            score = self._across_strata(graph, pairs)
        else:
            score = Score(_failing((group.chances, group.pair_counts(pairs)) for group in possible.groups))
        verdict = (
            "guaranteed in every sample"
            if score.value == 0
            else f"fails in {100 * score.value:.3g}% of samples"
        )
        verdict += _on_whole_list(graph, pairs)
        notes = [rule, f"separation {'is ' if score.value == 0 else ''}{verdict}", score.note]
        return replace(score, note="; ".join(filter(None, notes)))

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        pairs = self.contiguous(graph.population)[0]
        return (listed_pair_counts(samples, pairs, len(graph.population)) > 0).astype(float)

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.conflicts.append((self._pairs_within(graph, cycle), factor))

    def stand_in(self) -> Measure:
        counter = ContiguousPairs("contiguous pairs", {"weight": self.weight, **self.options})
        counter._found = self._found
        return counter

    def _pairs_within(self, graph: Graph, cycle: Cycle) -> Ints:
        return _positions(cycle, self.contiguous(graph.population)[0], len(graph.population))

    def _find(self, population: Population) -> tuple[Ints, str]:
        if "pairs" in self.options:
            rows = population.rows(unit for pair in self.options["pairs"] for unit in pair)
            return contiguity.distinct_pairs(rows.reshape(-1, 2)), "contiguous: as listed"
        if "radius" in self.options:
            radius, unit = self.options["radius"], " m" if population.geographic else ""
            return contiguity.within_radius(population, radius), f"contiguous: within {radius:g}{unit}"
        return contiguity.by_default(population)

    def _across_strata(self, graph: Graph, pairs: Ints) -> Score:
        """Contiguous units in two strata are drawn independently, so every combination of starts counts."""
        possible = graph.possible_samples
        if possible.count * graph.n <= _MOST_JOINT_CELLS:
            starts, chances = possible.every()
            return Score(min(float(chances @ self.of_samples(graph, possible.at(starts))), 1.0))
        draws = int(np.clip(_MOST_JOINT_CELLS // graph.n, 100, 20_000))
        samples = possible.at(possible.random(draws, np.random.default_rng(0)))
        score = Score.simulated(self.of_samples(graph, samples))
        crossing = pairs[possible.across(pairs)]
        # A rare failure that no draw showed must not read as a guarantee.
        least = float(graph.inclusion_probabilities[crossing].prod(axis=1).max())
        return Score(
            max(score.value, least),
            score.standard_error,
            f"{score.note}, as contiguous units lie in different strata",
        )


class ContiguousPairs(Xi):
    """The expected number of contiguous pairs in a sample: 0 exactly when xi is, and far smoother."""

    def score(self, graph: Graph) -> Score:
        pairs, groups = self.contiguous(graph.population)[0], graph.possible_samples.groups
        return Score(float(sum(group.chances @ group.pair_counts(pairs) for group in groups)))

    def under_srs(self, graph: Graph) -> Score:
        size, n = len(graph.population), graph.n
        return Score(len(self.contiguous(graph.population)[0]) * n * (n - 1) / max(size * (size - 1), 1))

    def stand_in(self) -> Measure:
        return self

    def scale(self, graph: Graph) -> float:
        # Beside other measures, one expected pair should weigh about as much as xi = 1.
        return min(self.under_srs(graph).value, 1.0) or 1.0

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.close_pairs.append((self._pairs_within(graph, cycle), factor))


def _failing(groups: Iterable[tuple[Floats, Ints]]) -> float:
    """The chance that some group's sample holds a pair, from the chance and the pairs of each sample."""
    failing = 0.0
    for chances, counts in groups:
        failing += (1 - failing) * min(float(chances @ (counts > 0)), 1.0)
    return failing


def _on_whole_list(graph: Graph, pairs: Ints) -> str:
    if not (extras := " and ".join(["reserves"] * bool(graph.reserve) + ["panels"] * (graph.panels > 1))):
        return ""
    possible = graph.possible_samples
    lists = [group.list_pair_counts(pairs, reserve_in(graph, group[0])) for group in possible.groups]
    if not all(lists) or possible.across(pairs).any():
        return ", before any reserve is used"
    failing = _failing(filter(None, lists))
    return f"; with all {extras} it " + (
        f"fails in {100 * failing:.3g}% of lists" if failing else "is guaranteed"
    )


def _positions(cycle: Cycle, pairs: Ints, size: int) -> Ints:
    """The pairs that lie wholly in this cycle, as positions in it."""
    position = np.full(size, -1)
    position[cycle.order] = np.arange(len(cycle))
    found = position[pairs]
    return found[(found >= 0).all(axis=1)]
