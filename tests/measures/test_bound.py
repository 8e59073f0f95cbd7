"""The lower bound, against the best design of all: a linear programme over every sample."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.measures import bound
from graphsearch.measures.bound import lower_bound, nearness, rising_bounds
from graphsearch.measures.relaxation import Relaxation
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore:Only one unit")

SIZE = 10
SURVEYS = {
    "equal": Survey(3),
    "one": Survey(1),
    "most": Survey(8),
    "sized": Survey(4, size="area"),
    "existing": Survey(5, include=["2", "7"]),
    "strata": Survey("a=2,b=2", strata="zone"),
    "all at once": Survey("a=1,b=3", strata="zone", size="area", include="9"),
    "a census stratum": Survey("a=4,b=2", strata="zone"),
}
MEASURES = {
    "energy": "energy",
    "field": "variance:kernel=matern,range=0.3,nugget=0.2",
    "trend": "variance:trend=1+area",
    "values": "variance:values=height,sill=1",
    "inverse": lambda distance: 1 / distance,
    "steep": lambda distance: distance**-12,
    "negative": lambda distance: -distance,
    "matrix": np.random.default_rng(1).random((SIZE, SIZE)),
}


def tiny(seed=0, coords=None):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"area": rng.uniform(1, 4, SIZE), "height": rng.random(SIZE), "zone": list("aaaabbbbbb")}
    )
    return gs.Population(rng.random((SIZE, 2)) if coords is None else coords, table=table)


def best_of_all(graph, measure):
    """Strata may be coupled in any way."""
    parts = itertools.product(*(itertools.combinations(cycle.order, cycle.n) for cycle in graph.cycles))
    samples = np.array([np.concatenate(part) for part in parts])
    holds = (samples[None] == np.arange(SIZE)[:, None, None]).any(axis=2)
    values = measure.of_samples(graph, samples)
    unit = np.quantile(np.abs(values), 0.1) or 1
    return unit * linprog(values / unit, A_eq=holds, b_eq=graph.inclusion_probabilities).fun


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("survey", SURVEYS)
def test_no_design_is_below_the_bound_and_the_best_is_near(survey, measure):
    graph, chosen = allocate(tiny(), SURVEYS[survey]), gs.measure(MEASURES[measure])
    best, bounds = best_of_all(graph, chosen), [step.value for step in rising_bounds(graph, chosen)]
    assert bounds == sorted(bounds)
    assert bounds[-1] <= best + 1e-7 * abs(best)
    assert best <= chosen.score(graph).value + 1e-7 * abs(best)
    assert bounds[-1] >= best - (0.4 if measure == "steep" else 0.25) * abs(best)


@pytest.mark.parametrize("n", [3, 8, 25])
def test_the_relaxation_is_solved_in_full(n):
    """On a ring the best matrix is circulant, so its eigenvalues are linear in one row."""
    size, angles = 48, np.arange(48) * np.pi / 24
    ring, chance = np.column_stack([np.cos(angles), np.sin(angles)]), n / size
    limits = [(chance * (1 - chance),) * 2] + [(max(2 * chance - 1, 0) - chance**2, None)] * (size - 1)
    costs = -np.linalg.norm(ring - ring[0], axis=1) * size / n**2
    waves = np.cos(np.outer(np.arange(size), angles))
    exact = linprog(costs, -waves, np.zeros(size), waves[:1], [0], bounds=limits).fun
    assert 0.995 < lower_bound(allocate(gs.Population(ring), Survey(n)), gs.measure("energy")) / exact <= 1


def test_the_bound_allows_for_strata_that_share_a_start():
    """Two strata at the same two places: independent draws coincide half the time, coupled ones never."""
    population = gs.Population([0, 1, 0, 1], table=pd.DataFrame({"zone": list("aabb")}))
    graph, energy = allocate(population, Survey(2, strata="zone")), gs.measure("energy")
    assert energy.score(graph).value == pytest.approx(0.25)
    assert lower_bound(graph, energy) == 0


@pytest.mark.parametrize("centred", [True, False])
def test_any_dual_matrix_gives_a_true_bound(centred):
    rng, graph = np.random.default_rng(0), allocate(tiny(), Survey("a=2,b=3", strata="zone", size="area"))
    chances, costs = graph.inclusion_probabilities, rng.normal(size=(SIZE, SIZE))
    relaxation = Relaxation(costs + costs.T, chances, graph.stratum_numbers, centred=centred)
    value = ((costs + costs.T) * (graph.joint_probabilities() - centred * np.outer(chances, chances))).sum()
    duals = [relaxation.costs + rng.normal(size=(SIZE, SIZE)) * spread for spread in np.logspace(-4, 1, 50)]
    assert max(map(relaxation.proved, duals)) <= value


@pytest.mark.parametrize("gap", [0, 1e7])
def test_coincident_units_and_far_clusters(gap):
    coords = np.random.default_rng(0).random((5, 2))
    graph, energy = allocate(tiny(coords=np.r_[coords, coords + gap]), Survey(4)), gs.measure("energy")
    best = best_of_all(graph, energy)
    assert 0.5 * best < lower_bound(graph, energy) <= best * (1 + 1e-6)


def test_frames_that_leave_no_choice():
    census, inverse = allocate(tiny(), Survey(SIZE)), gs.measure(MEASURES["inverse"])
    assert lower_bound(census, inverse) == pytest.approx(inverse.score(census).value)
    assert lower_bound(census, gs.measure("energy")) == 0
    assert lower_bound(allocate(tiny(coords=np.zeros((SIZE, 2))), Survey(3)), gs.measure("energy")) == 0


def test_stopping_early_only_lowers_the_bound():
    graph, energy, shares = brute.make_graph(80, 8, "window"), gs.measure("energy"), []
    assert 0 < lower_bound(graph, energy, seconds=0) < lower_bound(graph, energy, progress=shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("value", "least", "words"),
    [
        (1.0401, 1, "within 4.1%"),
        (0, 0, "the best"),
        (0.1234, 0, "at most 0.13 above"),
        (-1, -3, "at most 2 above"),
    ],
)
def test_nearness_is_never_overstated(value, least, words):
    assert nearness(value, least).startswith(words)


def test_score_gives_the_bound(cli, monkeypatch):
    graph = allocate(tiny(), SURVEYS["strata"])
    gs.Design(graph.population, graph.cycles).save("design.json")
    scored = cli("score", "design.json", "--bound", "--json")
    assert scored.json["bounds"] == {"energy": pytest.approx(lower_bound(graph, gs.measure("energy")))}
    assert "'essb' has no bound" in scored.err
    assert "the best possible" in cli("score", "design.json", "--bound").out
    assert "bounds" not in cli("score", "design.json", "--json").json
    assert "not a sum over pairs" in cli("score", "design.json", "--bound", "--measure", "xi").err
    assert "one set of sites" in cli("score", "design.json", "--bound", "--ids", "1,2").err
    monkeypatch.setattr(bound, "MAX_BOUND_UNITS", 9)
    refused = cli("score", "design.json", "--bound")
    assert (refused.code, refused.out) == (2, "")
    assert "limit for a bound is 9" in refused.err
