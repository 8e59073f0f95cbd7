"""A two-stage survey laid out: clusters for the search to spread, and the units spread within each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from graphsearch.allocation.clusters import cluster_frame, cycles_within
from graphsearch.allocation.eligibility import eligible_part
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, quietly
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.phases import search_for
from graphsearch.measures import make_measure
from graphsearch.space.partition import partition

LayOut = Callable[[Population, Survey], Graph]
#: Within clusters, further moves gain only a few per cent.
_MOVES_PER_UNIT, _MOST_MOVES = 100, 10_000_000
#: Setting up a cluster's search takes a few milliseconds. Beyond this many, none is searched.
_MOST_SEARCHED = 2000


def two_stage_graph(population: Population, survey: Survey, lay_out: LayOut) -> Graph:
    """The clusters' first cycles, with the finished second stage."""
    first, units = first_stage(population, survey, lay_out)
    stage = second_stage(units, survey)
    if small := [cycle.stratum for cycle in stage.cycles if cycle.n != survey.per_cluster]:
        note(
            "small-clusters",
            f"Cluster {listing(small)} has fewer than {survey.per_cluster} units, and is taken whole if it "
            "is drawn. Its units then have higher weights than the others.",
        )
    return in_two_stages(first, stage, survey, len(population))


def first_stage(
    population: Population, survey: Survey, lay_out: LayOut, *, census: bool = False
) -> tuple[Graph, Population]:
    """The design of the clusters, which `lay_out` makes as for any frame, and the units that they hold."""
    assert survey.clusters is not None
    units = eligible_part(population, Survey(1, where=survey.where, frame_units=survey.frame_units))[0]
    clusters, size = cluster_frame(units, survey)
    if census:
        survey = replace(survey, n=len(clusters), reserve=0, panels=1)
    if isinstance(survey.n, int) and survey.n > len(clusters):
        raise InputError(
            f"n counts clusters, and the frame has {len(clusters):,}. Choose a smaller `n`.",
            code="sample-too-large",
        )
    equal, scheme = not np.ptp(clusters.numbers(size)), survey.scheme
    if scheme == "window" and not equal:
        scheme = None
        note(
            "scheme-changed",
            "The clusters differ in size, so they are drawn by the systematic scheme. The window scheme is "
            "used within them.",
        )
    one_stage = replace(survey, clusters=None, per_cluster=None, unit_reserve=0, where=(), frame_units=None)
    graph = lay_out(clusters, replace(one_stage, size=None if equal else size, scheme=scheme))
    if len(graph.population) < len(clusters):
        units = units.subset(pd.Index(units.labels(clusters.id_name)).isin(graph.population.ids))
    return graph, units


def in_two_stages(first: Graph, second: Graph, survey: Survey, frame_units: int) -> Graph:
    """Both stages as one design, which records the survey that was asked for."""
    assert first.survey is not None
    asked = {
        name: getattr(survey, name)
        for name in ("clusters", "per_cluster", "unit_reserve", "where", "size", "scheme")
    }
    whole = survey.frame_units or (frame_units if len(second.population) < frame_units else None)
    recorded = replace(first.survey, **asked, frame_units=whole)
    return Graph(first.population, first.cycles, reserve=first.reserves, survey=recorded, second_stage=second)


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
