"""What is searched in turn: pairwise stand-ins first, then the measures themselves."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph, reserve_in
from graphsearch.measures.protocol import Measure, Terms


@dataclass(frozen=True, eq=False)
class Stage:
    """Minimises the weighted mean of its measures, each divided by its value under simple random sampling."""

    measures: list[Measure]
    factors: list[float]
    end: float  # the share of the budget that is used up when this stage ends

    @property
    def label(self) -> str:
        return " + ".join(measure.spec for measure in self.measures)

    @property
    def unit(self) -> float:
        """What turns the objective into the figure shown: one measure appears in its own units."""
        return 1 / self.factors[0] if len(self.factors) == 1 else 1.0

    def terms(self, graph: Graph, cycle: Cycle, *, for_table: bool = False) -> Terms:
        terms = Terms(for_table)
        for measure, factor in zip(self.measures, self.factors, strict=True):
            measure.add_terms(terms, graph, cycle, factor)
        return terms

    def objective(self, graph: Graph) -> float:
        """The exact objective. Sums over pairs and xi are averaged over the sizes that reserves lead to."""
        sizes = [sample_sizes(cycle, reserve_in(graph, cycle)) for cycle in graph.cycles]
        longer = [
            Graph(
                graph.population,
                [replace(c, n=ns[min(k, len(ns) - 1)]) for c, ns in zip(graph.cycles, sizes, strict=True)],
            )
            for k in range(max(map(len, sizes)))
        ]

        def value(measure: Measure) -> float:
            if len(longer) == 1 or measure.within_strata or measure.calls_python:
                return measure.score(graph).value
            return sum(measure.with_reserves(graph, each) for each in longer) / len(longer)

        return sum(
            factor * value(measure) for measure, factor in zip(self.measures, self.factors, strict=True)
        )


def sample_sizes(cycle: Cycle, reserve: int) -> tuple[int, ...]:
    """The sizes at which a window is made good: without reserves, with half of them, and with all."""
    extra = min(reserve, len(cycle) - cycle.n) if cycle.traits.consecutive else 0
    return tuple(sorted({cycle.n, cycle.n + extra // 2, cycle.n + extra}))


def plan_stages(graph: Graph, measures: Sequence[Measure]) -> list[Stage]:
    _check_names(measures)
    slow = [measure for measure in measures if measure.too_slow_to_search(graph)]
    for measure in slow:
        note(
            "stand-in-only",
            f"At this size {measure.title or measure.spec} is too slow to search, so the search minimises "
            "energy in its place.",
        )
    measures = [(measure in slow and measure.stand_in()) or measure for measure in measures]
    final = _stage(graph, list(measures), 1.0)
    stand_ins = [stand_in for measure in measures if (stand_in := measure.stand_in())]
    if not stand_ins or stand_ins == final.measures:
        return [final]
    # Counting pairs nearly settles xi, while energy only prepares for the others.
    settles = all(measure.separates or measure in stand_ins for measure in measures)
    return [_stage(graph, stand_ins, 0.8 if settles else 0.15), final]


def _check_names(measures: Sequence[Measure]) -> None:
    """A design knows its measures by their specs, so two different ones cannot share one."""
    for one, other in itertools.combinations(measures, 2):
        if one.spec == other.spec and (
            getattr(one, "function", None) is not getattr(other, "function", None)
            or any(not np.array_equal(one.data.get(key, []), other.data.get(key, [])) for key in one.bulky)
        ):
            raise InputError(
                f"Two different measures are both called '{one.spec}'. Give functions names of their own, "
                "and join surfaces or pairs into one measure."
            )


def _stage(graph: Graph, measures: list[Measure], end: float) -> Stage:
    weights = sum(measure.weight for measure in measures)
    return Stage(measures, [measure.weight / weights / measure.scale(graph) for measure in measures], end)
