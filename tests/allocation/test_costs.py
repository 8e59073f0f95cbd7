"""Costs in the probabilities and the allocation, and budgets."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.allocation.costs import sample_costs, unit_costs
from graphsearch.core.survey import SCHEMES, Survey


def frame(size=120):
    rng = np.random.default_rng(2)
    coords, far = rng.random((size, 2)), np.arange(size) % 2
    columns = {
        "cost": 10 + 40 * coords[:, 0],
        "zone": np.where(far, "far", "near"),
        "zone cost": 1.0 + 3 * far,
        "proxy": np.tile([0.0, 0, 1, 6], size // 4),
        "area": rng.uniform(1, 2, size),
        "wild": np.r_[0, 1e9, rng.uniform(1, 2, size - 2)],
    }
    return gs.Population(coords, table=pd.DataFrame(columns))


def test_probabilities_follow_the_size_over_the_root_of_the_cost():
    graph = allocate(population := frame(), Survey(10, cost="cost", size="area"))
    wanted = population.numbers("area") / np.sqrt(population.numbers("cost"))
    assert graph.inclusion_probabilities == pytest.approx(10 * wanted / wanted.sum())
    assert np.ptp(allocate(population, Survey(10, cost="cost", cost_exponent=0)).inclusion_probabilities) == 0


def test_no_cost_gives_an_extreme_weight():
    with pytest.warns(gs.DesignWarning, match="is 0 for 1 units"):
        chances = allocate(frame(), Survey(10, cost="wild")).inclusion_probabilities
    assert chances[:2] / np.median(chances) == pytest.approx([3, 1 / 3], rel=0.01)


@pytest.mark.parametrize(("proxy", "counts"), [(None, [12, 24]), ("proxy", [27, 9])])
def test_strata_share_n_as_cochran_says(proxy, counts):
    graph = allocate(frame(), Survey(36, strata="zone", cost="zone cost", allocate=proxy))
    assert [cycle.n for cycle in graph.cycles] == counts


def test_a_cost_can_be_a_sum():
    population = frame()
    wanted = (
        60 + 0.5 * population.numbers("cost") + population.numbers("zone cost") + 2 * population.numbers("x")
    )
    assert unit_costs(population, "60 + .5*cost+zone cost + x * 2") == pytest.approx(wanted)
    assert allocate(population, Survey(cost=0.1, budget=0.7)).n == 7


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": "zone", "allocate": "proxy", "min_n": 3},
        {"strata_count": 3, "size": "area"},
        {"include": ["1", "2"], "keep_away": True, "where": "area<1.99"},
    ],
)
@pytest.mark.parametrize("budget", [400, 1234, 1e6])
def test_a_budget_buys_the_largest_design_that_it_can(options, budget):
    def expected(n):
        return sample_costs(allocate(frame(), Survey(n, cost="cost", **options))).expected_cost

    graph = allocate(frame(), Survey(cost="cost", budget=budget, **options))
    assert sample_costs(graph).expected_cost == expected(graph.n) <= budget
    assert graph.n == len(graph.population) or expected(graph.n + 1) > budget


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_stated_costs_are_those_of_all_possible_samples(scheme, cli):
    population = frame(40)
    population.table.join(pd.DataFrame(population.coords, columns=["x", "y"])).to_csv("f.csv", index=False)
    flags = ("--cost", "cost", "--budget", 200, "--strata", "zone", "--scheme", scheme, "--reserve", 1)
    stated = cli("search", "f.csv", *flags, "--moves", 300, "--seed", 1, "--jobs", 1, "--json").json
    design = gs.Design.load("design.json")
    assert (design.survey.cost, design.survey.budget, design.survey.n) == ("cost", 200, stated["n"])
    starts, chances = design.possible_samples.every()
    costs = population.numbers("cost")[design.possible_samples.at(starts)].sum(axis=1)
    assert stated["expected_cost"] == pytest.approx(chances @ costs)
    assert stated["cost_range"] == pytest.approx([costs.min(), costs.max()])
    assert stated["cost_standard_deviation"] ** 2 == pytest.approx(chances @ (costs - chances @ costs) ** 2)
    drawn = cli("draw", "design.json", "--seed", 1, "--json").json
    by_role = pd.DataFrame(drawn["sites"]).groupby("role")["cost"].sum()
    assert [drawn["cost"], drawn["reserve_cost"]] == pytest.approx(by_role.tolist())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "Give the sample size"),
        ({"budget": 100}, "Add `cost=COLUMN`"),
        ({"budget": 100, "cost": "cost", "n": 20}, "either `n` or `budget`"),
        ({"budget": 5, "cost": "cost"}, "too small.*n = 1"),
        ({"budget": float("nan"), "cost": "cost"}, "above 0"),
        ({"n": 5, "cost": "zone"}, "not a number"),
        ({"n": 5, "cost": "kost"}, "Did you mean 'cost'"),
        ({"n": 5, "cost": "5+"}, "Cannot read"),
        ({"n": 5, "cost": 0}, "always 0"),
        ({"n": 5, "cost": [1, 2]}, "name of a column"),
        ({"n": 5, "cost": "cost", "cost_exponent": 2}, "from 0 to 1"),
    ],
)
def test_unusable_costs_name_the_cause(options, cause):
    with pytest.raises(gs.InputError, match=cause):
        allocate(frame(), Survey(**options))


def test_a_negative_cost_names_its_unit():
    population = frame()
    population.table.loc[6, "cost"] = -9999
    with pytest.raises(gs.InputError, match="negative for id 7"):
        allocate(population, Survey(5, cost="cost"))
