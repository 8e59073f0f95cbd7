"""A two-stage survey laid out: clusters for the search to spread, and the units spread within each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from graphsearch.allocation.clusters import cluster_frame, cycles_within
from graphsearch.allocation.eligibility import eligible_part
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, quietly, warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.phases import search_for
from graphsearch.measures import make_measure
from graphsearch.space.partition import partition

#: Within clusters, further moves gain only a few per cent.
_MOVES_PER_UNIT, _MOST_MOVES = 100, 10_000_000
#: Setting up a cluster's search takes a few milliseconds. Beyond this many, none is searched.
_MOST_SEARCHED = 2000


def two_stage_graph(
    population: Population, survey: Survey, lay_out: Callable[[Population, Survey], Graph]
) -> Graph:
    """The clusters' first cycles, which `lay_out` makes as for any frame, with the finished second stage."""
    assert survey.clusters is not None and survey.per_cluster is not None
    with quietly():
        units = eligible_part(population, Survey(1, where=survey.where, frame_units=survey.frame_units))[0]
    clusters, size = cluster_frame(units, survey)
    if isinstance(survey.n, int) and survey.n > len(clusters):
        raise InputError(
            f"n counts clusters, and the frame has {len(clusters):,}. Choose a smaller `n`.",
            code="sample-too-large",
        )
    equal = not np.ptp(clusters.numbers(size))
    if survey.scheme == "window" and not equal:
        note(
            "scheme-changed",
            "The clusters differ in size, so they are drawn by the systematic scheme. The window scheme is "
            "used within them.",
        )
    scheme = None if survey.scheme == "window" and not equal else survey.scheme
    one_stage = replace(survey, clusters=None, per_cluster=None, unit_reserve=0, where=(), frame_units=None)
    graph = lay_out(clusters, replace(one_stage, size=None if equal else size, scheme=scheme))
    units = units.subset(np.isin(units.labels(survey.clusters), graph.population.ids))
    assert graph.survey is not None
    kept = {
        name: getattr(survey, name)
        for name in ("clusters", "per_cluster", "unit_reserve", "where", "size", "scheme")
    }
    whole = survey.frame_units or (len(population) if len(units) < len(population) else None)
    stage = second_stage(units, survey)
    if small := [cycle.stratum for cycle in stage.cycles if cycle.n < survey.per_cluster]:
        note(
            "small-clusters",
            f"Cluster {listing(small)} has fewer than {survey.per_cluster} units, and is taken whole if it "
            "is drawn. Its units have lower probabilities and higher weights than the others.",
        )
    if survey.per_cluster == 1:
        warn(
            "one-unit-per-cluster",
            "With one unit in each cluster, a sample cannot tell the variation within clusters from that "
            "between them.",
        )
    settings = {"survey": replace(graph.survey, **kept, frame_units=whole), "second_stage": stage}
    return Graph(graph.population, graph.cycles, **graph._settings() | settings)


def second_stage(units: Population, survey: Survey) -> Graph:
    """The design within the clusters. Its search is short and always the same, whatever the budget."""
    graph = Graph(units, cycles_within(units, survey), reserve=survey.unit_reserve)
    if len(graph.cycles) > _MOST_SEARCHED:
        along_a_curve = [
            replace(cycle.reordered(partition(units.points[cycle.order], len(cycle))[0]), scheme="systematic")
            for cycle in graph.cycles
        ]
        return graph.with_cycles(along_a_curve)
    budget = Budget(moves=min(_MOVES_PER_UNIT * len(units), _MOST_MOVES))
    with quietly():
        run = search_for(graph, [make_measure("energy")], Parameters(), budget, 1)
        *_, last = run.rounds(0, None)
        return run.best(last)
