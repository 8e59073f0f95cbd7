import itertools

import numpy as np
import pandas as pd
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.estimation import precision as module
from graphsearch.estimation.estimates import estimate
from graphsearch.estimation.precision import precision
from tests.fieldwork.designs import plain, population, small, two_strata
from tests.rewired import designs as rewired


def by_size():
    sizes = np.r_[np.arange(1.0, 16), 1000]
    probabilities = np.r_[6 * sizes[:-1] / sizes[:-1].sum(), 1]
    return Graph(population(16, area=sizes), [Cycle(np.arange(16), 7, "systematic", probabilities)])


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize(
    ("graph", "method"),
    [
        (plain(20, 6), "neighbours"),
        (plain(21, 6, "systematic"), "local-mean"),
        (plain(6, 1), "neighbours"),
        (plain(6, 6), "neighbours"),
        (by_size(), "local-mean"),
        (small("window", "systematic"), "srs"),
        (plain(20, 6), "model"),
        (by_size(), "model"),
        (small("window", "systematic"), "model"),
    ],
)
def test_figures_are_those_of_estimating_from_every_sample(graph, method):
    values, lines = graph.population.numbers("biomass"), []
    for outcome in itertools.product(*(zip(c.chances, c.samples(), strict=True) for c in graph.cycles)):
        rows = np.concatenate([sample for _, sample in outcome])
        sites = pd.DataFrame({"id": graph.population.ids[rows], "biomass": values[rows]})
        result = estimate(graph, sites, "biomass", method=method, level=0.6)
        (low, high), chance = result.interval, np.prod([chance for chance, _ in outcome])
        figures = [(result.total - values.sum()) ** 2, result.standard_error**2, (high - low) / 2]
        lines.append(chance * np.array([*figures, low - 1e-9 <= values.sum() <= high + 1e-9]))
    found = precision(graph, "biomass", method=method, level=0.6)
    figures = [found.standard_error**2, found.reported_standard_error**2, found.margin, found.coverage]
    assert figures == pytest.approx(np.sum(lines, axis=0))
    assert found.coverage_error == 0


@pytest.mark.parametrize("method", ["model", "neighbours"])
def test_a_rewired_designs_strata_are_judged_together(method):
    graph = rewired.searched(n={"a": 5, "b": 5, "c": 3}, strata="zone", parameters={"samples": 20}).design
    samples, chances = rewired.every_sample(graph)
    values, lines = graph.population.numbers("depth"), []
    for rows in samples:
        sites = pd.DataFrame({"id": graph.population.ids[rows], "depth": values[rows]})
        result = estimate(graph, sites, "depth", method=method, level=0.6)
        low, high = result.interval
        lines.append(
            [(result.total - values.sum()) ** 2, result.standard_error**2, low <= values.sum() <= high]
        )
    found = precision(graph, "depth", method=method, level=0.6)
    figures = [found.standard_error**2, found.reported_standard_error**2, found.coverage]
    assert figures == pytest.approx(chances @ np.array(lines))


def test_the_srs_standard_error_is_that_of_all_subsets():
    graph = plain(7, 3)
    totals = [7 / 3 * sum(three) for three in itertools.combinations(graph.population.numbers("biomass"), 3)]
    assert precision(graph, "biomass").srs_standard_error == pytest.approx(np.std(totals))


@pytest.mark.parametrize(
    ("graph", "limit", "value"), [(two_strata(), "MOST_COMBINATIONS", 500), (plain(900), "MOST_SITES", 8000)]
)
def test_a_selection_of_samples_is_flagged_and_close(graph, limit, value, monkeypatch):
    exact = precision(graph, "biomass", level=0.5)
    monkeypatch.setattr(module, limit, value)
    rough = precision(graph, "biomass", level=0.5)
    assert rough.standard_error == exact.standard_error
    assert 0 < abs(rough.coverage - exact.coverage) < 3 * rough.coverage_error < 0.15


def test_a_variable_that_shaped_the_design_is_in_sample():
    graph = plain(range=np.arange(60), mass=np.arange(60))
    graph.measures = ("energy", "variance:range=3,values=Biomass")
    assert [precision(graph, name).in_sample for name in ("biomass", "mass", "range")] == [True, False, False]
    assert [precision(by_size(), name).in_sample for name in ("area", "biomass")] == [True, False]
    spread = Population(graph.population.coords, table=graph.population.table, covariates=["mass"])
    assert precision(Graph(spread, graph.cycles), "mass").in_sample
