"""The table's search: its prices are the measures' changes, and it keeps its promises."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

import graphsearch as gs
from graphsearch.engine.parameters import Budget
from graphsearch.engine.phases import search_for
from graphsearch.engine.pricing import costs
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.table.chain import TableChain, TableTask
from graphsearch.engine.table.objective import make_objective
from graphsearch.engine.table.shape import TableShape
from graphsearch.engine.table.size import table_size
from graphsearch.engine.table.starts import first_table
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.surveys import lay_out
from tests.rewired.designs import KINDS, every_sample, frame, searched


def westmost(sample):
    return float(sample.coords[:, 0].min() * sample.rows[0] / sample.probabilities.sum())


@numba.njit
def width(coords, axis=0):
    return -np.ptp(coords[:, axis]) * coords[0, 0]


def crowding(distance):
    return np.maximum(30 - distance, 0)


def pairs_apart(design):
    return float(np.square(design.joint_probabilities()).sum())


MEASURES = [
    "energy",
    "essb",
    "xi:radius=10",
    "variance:kernel=gaussian,range=40,trend=1",
    "variance:values=depth",
    "least-distance",
    "mean-distance",
    "tour-length",
    westmost,
    gs.measure(width, axis=1),
    crowding,
    ["energy", "essb", "xi:radius=10", "variance:range=30"],
]
LATTICE = gs.Population(np.indices((8, 8)).reshape(2, -1).T * 10.0, table=frame(64).table)


def label(measure):
    return getattr(measure, "__name__", str(measure))


def heated(population, kind, measures, moves, descent=0):
    """A chain that made every exchange that it could, with the design before and after."""
    graph = lay_out(population, gs.Survey(**KINDS[kind], scheme="rewired"))
    shape, stage = TableShape(graph), plan_stages(graph, measure_list(measures))[-1]
    chances, samples = first_table(
        shape, table_size(shape, [], 40 * shape.panels, 0), graph.cycles, np.random.default_rng(0)
    )
    objective = make_objective(shape, graph.cycles, stage, gs.Parameters())
    task = TableTask(objective, None, chances, samples, None, 1, 0.5, np.ones(shape.width), 0, 0, None, None)
    chain = TableChain(task)
    chain.advance(descent, 0.0, 0.0)
    before, samples = chain.levels(), shape.rows[chain.state.samples]
    chain.state.moves[:] = 0
    chain.advance(moves, 1e30, 1e30)
    after = shape.rows[chain.state.samples]
    graphs = [shape.rewired(graph.cycles, chances, own) for own in (samples, after)]
    return chain, chain.levels() - before, stage.objective(graphs[1]) - stage.objective(graphs[0])


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("measures", MEASURES, ids=label)
@pytest.mark.parametrize(("population", "kind"), [(LATTICE, "plain"), (frame(), "everything")])
def test_the_kernels_follow_the_exact_measure(population, kind, measures):
    chain, changes, exact = heated(population, kind, measures, 3000, descent=3000)
    assert chain.state.moves[:, 1].sum() > 200
    assert changes[1] == pytest.approx(exact, rel=2e-3, abs=2e-6)
    assert exact != 0


@pytest.mark.parametrize("measures", [*MEASURES, pairs_apart], ids=label)
def test_a_price_is_the_change_that_the_exchange_makes(measures):
    chain, _, _ = heated(LATTICE, "panels", measures, 0)
    falls = 0
    for _ in range(60):
        before, fallen = chain.levels()[0], chain.state.moves[:, 2].sum()
        chain.advance(1, 0.0, 0.0)
        fall = (chain.state.moves[:, 2].sum() - fallen) / (len(chain.state.samples) * 3)
        assert before - chain.levels()[0] == pytest.approx(fall, rel=1e-2, abs=1e-6)
        falls += fall > 0
    assert falls


def steep(distance):
    return distance**-12


@pytest.mark.parametrize("cost", [crowding, steep])
@pytest.mark.parametrize(("most_units", "axes"), [(600, 2), (0, 2), (0, 3)])
def test_a_price_of_pair_costs_is_the_change_in_the_plain_sum(cost, most_units, axes, monkeypatch):
    monkeypatch.setattr(costs, "MOST_MATRIX_UNITS", most_units)
    points = np.indices((8, 8, 1)[:axes]).reshape(axes, -1).T * 10.0
    points += np.random.default_rng(0).random(points.shape)
    chain, _, _ = heated(gs.Population(points, table=LATTICE.table), "plain", cost, 0)
    points, pairs = points[chain._task.objective.shape.rows], []
    for _ in range(150):
        before, fallen = chain.state.samples.copy(), chain.state.moves[:, 2].sum()
        chain.advance(1, 0.0, 0.0)
        if fall := chain.state.moves[:, 2].sum() - fallen:
            sums = [
                sum(cost(pdist(points[sample])).sum() for sample in own)
                for own in (before, chain.state.samples)
            ]
            pairs.append((fall, sums[0] - sums[1]))
    priced, plain = np.transpose(pairs)
    assert len(priced) > 5
    assert priced / priced.max() == pytest.approx(plain / plain.max(), rel=1e-2, abs=1e-4)


@pytest.mark.parametrize("kind", ["plain", "divides", "sizes", "strata"])
@pytest.mark.parametrize("measure", ["energy", "essb"])
@pytest.mark.parametrize("share", [0.1, 0.999])
def test_it_never_ends_worse_than_its_cycle(kind, measure, share):
    found = searched(**KINDS[kind], measures=measure, parameters={"cycle_share": share}).design
    cycles = gs.Design(found.population, [cycle.reordered(np.arange(len(cycle))) for cycle in found.cycles])
    assert found.is_rewired
    assert found.score(measure) <= cycles.score(measure) * (1 + 1e-9)


def test_it_beats_the_window_scheme():
    rewired, window = (
        searched(frame(150), n=20, moves=10**6, scheme=own).design for own in ("rewired", "window")
    )
    assert rewired.score("energy") < 0.95 * window.score("energy")


@pytest.mark.parametrize("measures", ["xi:radius=7", ["energy", "xi:radius=7"]])
@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("size", [None, "area"])
def test_a_least_distance_holds_across_strata_reserves_and_panels(measures, size):
    population = frame(240)
    population.table["area"] = population.table["area"].clip(0.5, 2)
    options = {"strata": "zone", "size": size, "reserve": 1, "panels": 2}
    found = searched(population, n=6, measures=measures, moves=10**6, **options).design
    lists = np.hstack([cycle.table.rows for cycle in found.cycles]).reshape(-1, 18)
    assert min(pdist(population.points[rows]).min() for rows in lists) > 7
    assert "reserves and panels it is guaranteed" in found.summary("xi:radius=7")["note"].iloc[0]


def test_every_number_of_reserves_is_spread_and_keeps_equal_probabilities():
    population = frame(200)
    cycle = searched(population, n=12, reserve=8, moves=10**6).design.cycles[0]
    gaps = cdist(population.points, population.points)
    for size in range(12, 21):
        rows = cycle.table.rows[:, :size]
        energy = gaps.mean() - np.mean([gaps[np.ix_(own, own)].mean() for own in rows])
        assert np.ptp(np.bincount(rows.ravel())) == 0
        assert energy / (gaps.mean() * (200 - size) / size / 199) < 0.27


@pytest.mark.parametrize("kind", ["plain", "everything"])
def test_a_search_repeats_and_resumes_from_any_round(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("graphsearch.optimise.searching.CHECKPOINT_SECONDS", 0)
    options = {**KINDS[kind], "measures": "essb", "jobs": 2, "moves": 40_000}
    whole = searched(**options)
    for stop in (1, len(whole.trace) - 4, len(whole.trace) - 2):
        rounds, path = iter(range(10**6)), tmp_path / f"{stop}.checkpoint"
        early = searched(**options, checkpoint=path, progress=lambda _, r=rounds, stop=stop: next(r) == stop)
        resumed = searched(**options, checkpoint=path, resume=True)
        assert early.design.is_rewired
        assert np.array_equal(every_sample(resumed.design)[0], every_sample(whole.design)[0])
    assert whole.trace["value"].iloc[-1] == pytest.approx(whole.design.score("essb"), rel=1e-3)


def test_a_plain_function_is_called_twice_a_move():
    calls = []

    def counted(sample):
        calls.append(1)
        return float(sample.coords[:, 0].std())

    graph = lay_out(frame(), gs.Survey(7, scheme="rewired"))
    run = search_for(graph, measure_list(counted), gs.Parameters(), Budget(moves=5000), 1)
    calls.clear()
    *_, last = run.rounds(1)
    assert 5000 < len(calls) <= 2 * last.statistics[:, 0].sum() + len(last.table.samples)


@numba.njit
def failing(points):
    return (
        np.nan
        if len(points) and points[-1, 0] + points[0, 0] + points[3, 0] < 15
        else points[:, 0].sum() ** 0.5
    )


@pytest.mark.parametrize("compiled", [False, True])
def test_a_function_that_fails_in_the_loop_is_named(compiled):
    function = failing if compiled else lambda sample: failing(sample.points)
    with pytest.raises(gs.InputError, match="returned nan"):
        searched(n=7, measures=function, moves=100_000)


@pytest.mark.parametrize("kind", ["plain", "strata"])
def test_the_measures_on_the_map(kind):
    found = searched(**KINDS[kind], moves=0).design
    points, expected = found.population.points, np.zeros(2)
    for cycle in found.cycles:
        values = [
            (-pdist(points[s]).min(), cdist(points[cycle.order], points[s]).min(axis=1).mean())
            for s in cycle.samples()
        ]
        expected += cycle.n / found.n * cycle.chances @ values
    assert [found.score("least-distance"), found.score("mean-distance")] == pytest.approx(expected)


def test_the_tour_goes_round_a_ring():
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    ring = gs.search(np.column_stack([np.cos(angles), np.sin(angles)]), 12, moves=0, jobs=1).design
    assert ring.score("tour-length") == pytest.approx(24 * np.sin(np.pi / 12))


def test_what_rounding_leaves_of_clustered_small_units_is_spread_too():
    rng = np.random.default_rng(0)
    coords = np.vstack([rng.random((100, 2)), 0.1 * rng.random((100, 2))])
    sizes = pd.DataFrame({"area": np.repeat([20, 1], 100) * rng.uniform(0.7, 1.3, 200)})
    settings = {"n": 12, "size": "area", "moves": 1_000_000, "parameters": {"samples": 400}}
    found = searched(gs.Population(coords, table=sizes), **settings).design
    cycle = found.cycles[0]
    each = gs.measure("energy").of_samples(found, cycle.samples())
    assert found.score("energy") < 1.1 * each[cycle.chances == cycle.chances[0]].mean()


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("size", [None, "area"])
def test_strata_do_not_err_together_in_the_first_table(size):
    """Standard errors add up the strata's variances. Like strata in step would have ten times that."""
    rows, strata = np.tile(np.arange(60), 10), np.repeat(np.arange(10), 60)
    table = pd.DataFrame({"zone": strata.astype(str), "area": 1 + rows / 200})
    population = gs.Population(np.column_stack([1000.0 * strata, rows]), table=table)
    graph = lay_out(population, gs.Survey(10, "rewired", size, "zone"))
    shape = TableShape(graph)
    chances, samples = first_table(
        shape, table_size(shape, [], 120, 0), graph.cycles, np.random.default_rng(0)
    )
    totals = (rows / graph.inclusion_probabilities)[samples].T
    errors = totals - (totals @ chances)[:, None]
    assert chances @ errors.sum(axis=0) ** 2 < 1.6 * (errors**2 @ chances).sum()
