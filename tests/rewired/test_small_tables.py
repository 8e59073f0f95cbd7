"""Tables of about N / n weighty samples, for any N and n."""

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsearch as gs
from graphsearch.allocation import capped_probabilities
from graphsearch.engine.parameters import Budget
from graphsearch.engine.phases import search_for
from graphsearch.engine.table.entries import COLUMN, SAMPLE, UNIT, make_entries, propose
from graphsearch.engine.table.objective import make_objective
from graphsearch.engine.table.tiers import TierSizes, tiers
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import pair_sums
from graphsearch.measures.table_sums import listed_pair_sum
from graphsearch.measures.variograms import Variogram
from tests.rewired.designs import every_sample, frame, searched

KINDS = {
    "plain": {"n": 50},
    "strata": {"n": {"a": 11, "b": 30, "c": 9}, "strata": "zone"},
    "sizes": {"n": 50, "size": "area"},
    "reserves": {"n": 50, "reserve": 20},
    "panels": {"n": 20, "panels": 3, "reserve": 2},
    "everything": {"n": 24, "strata": "zone", "size": "area", "include": ["4"], "reserve": 3, "panels": 2},
    "most": {"n": {"a": 830, "b": 3, "c": 2}, "strata": "zone", "reserve": 5},
}


@numba.njit
def proposal(entries):
    return propose(entries)


def started(population, budget, **options):
    """A search, and its state with the first table."""
    graph = lay_out(population, gs.Survey(scheme="rewired", **options))
    run = search_for(graph, measure_list("energy"), gs.Parameters(cycle_share=1e-9), budget, 1)
    return run, next(state for state in run.rounds(1) if state.table)


@given(st.integers(0, 10**6), st.integers(2, 60), st.sampled_from([0, 0.1, 1, 4]), st.integers(1, 200))
def test_tiers_hold_any_probabilities(seed, size, skew, first):
    rng = np.random.default_rng(seed)
    quotas = [
        capped_probabilities(rng.lognormal(0, skew, size) + 1e-3, rng.integers(1, size + 1))
        for _ in range(rng.integers(1, 4))
    ]
    due, sizes = np.concatenate(quotas), TierSizes(first, 8, int(rng.choice([1, 1, 9])), 500)
    found, held = list(tiers(quotas, sizes)), np.zeros(len(due))
    for tier in found:
        held[tier.units] += tier.chance * tier.counts
        sums = np.bincount(tier.units // size, tier.counts)
        assert sums.tolist() == [round(stratum.sum()) * tier.samples for stratum in quotas]
        assert tier.counts.max() <= tier.samples
        assert np.isin(np.flatnonzero(due == 1), tier.units[tier.counts == tier.samples]).all()
    assert found[0].samples >= first
    assert np.abs(held / sum(tier.chance * tier.samples for tier in found) - due).max() < 1e-12


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_table_is_exact_and_holds_no_unit_twice(kind):
    found = searched(frame(3001), **KINDS[kind], moves=2000, parameters={"samples": 100}).design
    samples, chances = every_sample(found)
    counted = np.bincount(samples.ravel(), np.repeat(chances, found.n), 3001)
    assert np.abs(counted - found.inclusion_probabilities).max() < 1e-12
    assert abs(chances.sum() - 1) < 1e-13
    assert (np.diff(chances) <= 0).all()
    assert np.searchsorted(np.cumsum(chances), 0.9) < (1500 if "strata" in KINDS[kind] else 500)
    for cycle in found.cycles:
        assert np.isin(cycle.table.rows, cycle.order).all()
        assert (np.diff(np.sort(cycle.table.rows)) > 0).all()
    if kind == "panels":
        assert (np.diff(np.sort(found.cycles[0].table.rows.reshape(-1, 66))) > 0).all()


@pytest.mark.parametrize(("size", "n"), [(1009, 400), (10_007, 300), (10_007, 25), (30_011, 1000)])
def test_the_default_budget_gives_a_hundred_weighty_samples_and_a_few_times_n_entries(size, n):
    chances = started(frame(size), Budget(), n=n, reserve=2)[1].table.chances
    assert 1 / (chances @ chances) >= 100
    assert len(chances) < max(2 * size / n, 600) + 250


def test_every_weighty_tier_follows_sizes_that_grow_across_the_frame():
    points = np.random.default_rng(0).random((5003, 2))
    population = gs.Population(points, table=pd.DataFrame({"area": 1 + 9 * points[:, 0]}))
    run, state = started(population, Budget(moves=2 * 10**7), n=100, size="area")
    chances, means = state.table.chances, points[state.table.samples, 0].mean(axis=1)
    errors = means - run.graph.inclusion_probabilities @ points[:, 0] / 100
    tier = np.unique(chances, return_inverse=True)[1]
    biases = np.bincount(tier, errors) / np.bincount(tier)
    # Simple random sampling has a variance of 1 / 1200 here.
    assert np.bincount(tier, chances) @ biases**2 < 0.003 / 1200


@pytest.mark.parametrize("reserve", [20, 2000])
def test_reserves_are_shared_out_over_the_frame(reserve):
    population = frame(5003)
    table = started(population, Budget(moves=10**5), n=20, reserve=reserve)[1].table
    assert len(table.chances) < 500
    assert (np.diff(np.sort(table.samples)) > 0).all()
    west = population.coords[table.samples[:, 20:], 0] < 30
    errors = np.abs(table.chances @ west - (population.coords[:, 0] < 30).mean())
    # Reserves chosen at random would be off by 0.023 on average.
    assert errors[:64].max() < 0.04
    assert errors.mean() < 0.02


def test_partners_are_of_one_kind_and_are_the_neighbours_where_the_kind_has_them():
    run, state = started(frame(2003), Budget(moves=10**5), n=30, strata="zone", reserve=2)
    shape, chances = run.phases[-1].shape, state.table.chances
    objective = make_objective(shape, run.graph.cycles, run.stages[-1], run.parameters)
    samples = shape.units[state.table.samples]
    entries = make_entries(objective, chances, samples, 1.0, 0)
    assert (samples[entries.table[:, SAMPLE], entries.table[:, COLUMN]] == entries.table[:, UNIT]).all()
    one, other = entries.table[np.array([proposal(entries)[1:] for _ in range(2000)]).T]
    for label, field in ((chances, SAMPLE), (shape.stratum, COLUMN), (shape.depth, COLUMN)):
        assert (label[one[:, field]] == label[other[:, field]]).all()
    weighty = (chances[one[:, SAMPLE]] == chances[0]) & (shape.depth[one[:, COLUMN]] == 0)
    are_neighbours = (objective.neighbours[one[:, UNIT]] == other[:, [UNIT]]).any(axis=1)
    assert weighty.mean() > 0.7
    assert are_neighbours[weighty].mean() > 0.9


def test_the_checkpoint_of_a_search_that_was_too_large_for_a_table_resumes_into_one(tmp_path, monkeypatch):
    monkeypatch.setattr("graphsearch.optimise.searching.CHECKPOINT_SECONDS", 0)
    options = {"n": 7, "measures": "essb", "checkpoint": tmp_path / "search.checkpoint"}
    with monkeypatch.context() as earlier:
        earlier.setattr("graphsearch.engine.table.size.MAX_UNITS", 0)
        assert not searched(**options, progress=lambda now: now.measure == "essb").design.is_rewired
    resumed = searched(**options, resume=True)
    assert resumed.design.is_rewired
    assert resumed.trace["value"].iloc[-1] == pytest.approx(resumed.design.score("essb"), rel=1e-3)


def test_thinning_the_rarest_samples_hardly_moves_a_score():
    x, y = np.random.default_rng(0).random((2, 3000))
    population = gs.Population(np.column_stack([x, y]), table=pd.DataFrame({"area": 1 + 3 * x}))
    found = searched(population, n=50, size="area", moves=10_000).design
    arguments = population.points, found.possible_samples.groups[0], np.full(3000, 1 / 50), Variogram()
    thinned, whole = (listed_pair_sum(*arguments, exact=exact) for exact in (False, True))
    assert 0 < abs(thinned - whole) < 3e-4 * gs.measure("energy").under_srs(found).value


def test_a_populations_constant_is_estimated_well_on_a_frame_simulated_from_seed_0(monkeypatch):
    monkeypatch.setattr(pair_sums, "_CLUSTERS", 1)
    monkeypatch.setattr(pair_sums, "_CORRECTION_PAIRS", 1500)
    points, shares = np.random.default_rng(0).random((3000, 1)), np.full(3000, 1 / 3000)
    estimate, error = pair_sums.estimated_mean(points.copy(), shares, Variogram())
    assert abs(estimate - pair_sums.exact_mean(points, shares, Variogram())) < 3 * error


def test_one_large_stratum_beside_small_ones_does_not_need_a_long_tail():
    population = frame(6007)
    population.table["zone"] = np.repeat(["a", "b", "c"], [5800, 107, 100])
    run, state = started(population, Budget(moves=10**5), n=dict.fromkeys("abc", 9), strata="zone")
    assert max(len(state.table.chances), run.phases[-1].size.in_all) < 2 * 5800 / 9


@pytest.mark.parametrize(("size", "n"), [(200, 99), (601, 150), (1201, 599), (1201, 900)])
def test_tiers_are_spread_and_never_worse_than_their_cycle_where_n_is_a_large_share(size, n):
    """With n near N / 2, a stretch of the cycle that is not n long can lie in one part of the frame."""
    result = searched(frame(size), n=n, moves=4000 * n, parameters={"samples": 40})
    cycles = [cycle.reordered(np.arange(size)) for cycle in result.design.cycles]
    of_cycle = gs.Design(result.design.population, cycles).score("energy")
    assert result.trace["value"].iloc[-1] < 1.3 * of_cycle
    assert result.design.score("energy") <= of_cycle * (1 + 1e-9)
