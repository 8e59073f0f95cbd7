"""What is searched in turn: pairwise stand-ins first, then the measures themselves."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.problem import Problem, make_problem, sample_sizes
from graphsearch.measures.essb import Essb
from graphsearch.measures.protocol import Measure, StratumMeasure, Terms
from graphsearch.measures.xi import Xi

log = logging.getLogger("graphsearch")

#: Above these, ESSB is searched through energy alone: a move on ESSB itself costs O(N).
MAX_BALANCE_UNITS, MAX_BALANCE_CELLS = 30_000, 5_000_000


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

    def problems(self, graph: Graph) -> list[Problem]:
        problems = []
        for cycle in graph.cycles:
            terms = Terms()
            for measure, factor in zip(self.measures, self.factors, strict=True):
                measure.add_terms(terms, graph, cycle, factor)
            problems.append(make_problem(graph, cycle, terms))
        return problems

    def objective(self, graph: Graph) -> float:
        """The exact objective. Sums over pairs and xi are averaged over the sizes that reserves lead to."""
        sizes = [sample_sizes(cycle, graph.reserve) for cycle in graph.cycles]
        longer = [
            Graph(
                graph.population,
                [replace(c, n=own[min(k, len(own) - 1)]) for c, own in zip(graph.cycles, sizes, strict=True)],
            )
            for k in range(max(map(len, sizes)))
        ]

        def value(measure: Measure) -> float:
            if len(longer) == 1 or isinstance(measure, StratumMeasure) or measure.calls_python:
                return measure.score(graph).value
            return sum(measure.with_reserves(graph, each) for each in longer) / len(longer)

        return sum(
            factor * value(measure) for measure, factor in zip(self.measures, self.factors, strict=True)
        )


def plan_stages(graph: Graph, measures: Sequence[Measure]) -> list[Stage]:
    _check_names(measures)
    largest = max(max(len(c) / MAX_BALANCE_UNITS, len(c) * c.n / MAX_BALANCE_CELLS) for c in graph.cycles)
    if largest > 1 and any(isinstance(measure, Essb) for measure in measures):
        log.info("At this size ESSB is searched through its stand-in, energy.")
        measures = [measure.stand_in() if isinstance(measure, Essb) else measure for measure in measures]
    final = _stage(graph, list(measures), 1.0)
    stand_ins = [stand_in for measure in measures if (stand_in := measure.stand_in())]
    if not stand_ins or stand_ins == final.measures:
        return [final]
    # Counting pairs nearly settles xi, while energy only prepares for the others.
    settles = all(isinstance(measure, Xi) or measure in stand_ins for measure in measures)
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
