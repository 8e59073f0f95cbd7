import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.engine.cycle import defaults
from graphsearch.engine.cycle.starts import STARTS, first_order
from graphsearch.engine.cycle.strata import Stratum
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore:Only one unit")


def quick(population, n, **options):
    return gs.search(population, n, **{"moves": 20_000, "rng": 0, "jobs": 1, **options})


def ratio(design, spec="energy"):
    return design.summary(spec)["ratio"].iloc[0]


@pytest.mark.parametrize("spec", ["energy", "essb", "xi:radius=0.45", "variance:range=0.3"])
@pytest.mark.parametrize("options", [{}, {"scheme": "systematic"}, {"size": "a"}])
def test_the_search_finds_the_best_of_all_cycles(spec, options):
    population = brute.make_population(7, seed=3)
    cycle, measure = allocate(population, Survey(3, **options)).cycles[0], gs.measure(spec)
    orders = (np.array([0, *rest]) for rest in itertools.permutations(range(1, 7)) if rest[0] < rest[-1])
    best = min(gs.Design(population, [cycle.reordered(order)]).score(measure) for order in orders)
    found = quick(population, 3, measures=spec, **options).design.score(spec)
    # Unequal probabilities are searched on a grid of starts, which may misjudge a near tie.
    assert found == pytest.approx(best, rel=0.03 if "size" in options else 1e-4, abs=1e-12)


def test_xi_reaches_zero_where_the_paper_has_a_ninth_and_stops_there():
    result = quick(brute.lattice(3), 3, measures="xi", moves=10**7)
    assert result.design.score("xi") == 0
    assert result.moves < 10**7


@pytest.mark.parametrize(
    ("size", "n"), [(1, 1), (2, 1), (3, 2), (3, 3), (12, 1), (12, 12), (12, 9), (77, 10)]
)
@pytest.mark.parametrize("layout", ["uniform", "coincident", "collinear"])
@pytest.mark.parametrize("options", [{}, {"scheme": "systematic"}, {"size": "a"}])
def test_corner_cases_give_valid_designs(size, n, layout, options):
    population = brute.make_population(size, layout=layout)
    design = quick(population, n, measures=["energy", "essb", "xi", "variance"], moves=300, **options).design
    assert all(len(set(sample)) == n for sample in design.cycles[0].samples())
    assert np.isfinite(design.summary()["value"]).all()


def test_units_all_in_one_place():
    assert (
        quick(np.zeros((10, 2)), 3, measures=["energy", "essb", "xi"], moves=500).design.score("energy") == 0
    )


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("spec", ["energy", "essb"])
def test_the_same_seed_moves_and_jobs_give_the_same_graph(jobs, spec):
    population = brute.make_population(80)
    orders = [
        quick(population, 8, measures=spec, moves=3000, jobs=jobs, rng=seed).design.cycles[0].order.tolist()
        for seed in (1, 1, 2)
    ]
    assert orders[0] == orders[1] != orders[2]


def test_quality_ignores_the_unit_the_origin_and_the_order_of_rows():
    coords = brute.make_population(300).coords
    ratios = [
        ratio(quick(each, 15, moves=300_000).design)
        for each in (coords, coords * 1000, coords + 5e6, coords[::-1])
    ]
    assert max(ratios) < 1.06 * min(ratios) < 0.17


@pytest.mark.parametrize("name", STARTS)
@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("size", "n"), [(1, 1), (3, 2), (101, 7), (40, 33)])
def test_every_start_holds_each_unit_once(name, kind, size, n):
    graph = brute.make_graph(size, n, kind)
    order = first_order(name, graph.population.points, graph.cycles[0], np.random.default_rng(0))
    assert sorted(order) == list(range(size))


@pytest.mark.parametrize("name", ["parts", "aligned", "recursive", "mirror"])
def test_partition_starts_beat_a_random_one_before_any_move(name):
    assert ratio(quick(brute.make_population(500), 16, moves=0, parameters={"start": name}).design) < 0.55


def test_the_mirror_start_balances_a_linear_trend_on_a_grid():
    design = quick(brute.lattice(20), 16, moves=0, scheme="systematic", parameters={"start": "mirror"}).design
    assert ratio(design, "variance:trend=1,sill=0") < 0.02


def test_the_trace_ends_at_the_exact_value_and_never_rises():
    result = quick(brute.make_population(200), 10, moves=500_000, jobs=2)
    assert result.trace["value"].is_monotonic_decreasing
    assert result.trace["value"].iloc[-1] == pytest.approx(result.design.score("energy"), rel=1e-3)
    assert result.move_statistics["priced"].sum() == pytest.approx(result.moves, rel=0.05)


def test_annealing_beats_plain_descent():
    population = brute.make_population(200)
    annealed, descended = (
        ratio(quick(population, 10, moves=10**6, parameters={"heat": heat}).design) for heat in (1, 0)
    )
    assert annealed < descended


@pytest.mark.parametrize("scheme", ["window", "systematic"])
def test_workers_on_separate_arcs_add_up(monkeypatch, scheme):
    monkeypatch.setattr(defaults, "LARGE", 100)
    result = quick(brute.make_population(600), 12, moves=60_000, jobs=2, scheme=scheme)
    assert result.moves == pytest.approx(60_000, rel=0.01)
    assert result.trace["value"].iloc[-1] == pytest.approx(result.design.score("energy"), rel=1e-3)
    assert result.trace["value"].iloc[-1] < 0.8 * result.trace["value"].iloc[0]


def test_a_large_frame_searches_essb_through_energy(monkeypatch):
    monkeypatch.setattr("graphsearch.measures.essb.MAX_BALANCE_UNITS", 50)
    result = quick(brute.make_population(60), 6, measures="essb")
    assert (set(result.trace["measure"]), result.design.measures) == ({"energy"}, ("essb",))


def test_weights_trade_one_measure_for_another():
    population = brute.make_population(120)
    light, heavy = (
        quick(population, 8, measures=["energy", f"variance:values=a,weight={weight}"], moves=200_000).design
        for weight in (0.001, 100)
    )
    assert ratio(light) < ratio(heavy)
    assert ratio(heavy, "variance:values=a") < ratio(light, "variance:values=a")


def test_reserves_keep_the_longer_sample_well_spread():
    population = brute.make_population(300)

    def with_reserves(reserve):
        cycle = quick(population, 12, reserve=reserve, moves=300_000).design.cycles[0]
        return gs.Design(population, [replace(cycle, n=18)]).score("energy")

    assert with_reserves(6) < 0.9 * with_reserves(0)


def test_every_stratum_is_improved():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.random(240), "y": rng.random(240), "zone": list("aabc") * 60})
    first, last = (
        quick(table, {"a": 8, "b": 5, "c": 4}, strata="zone", moves=moves, jobs=2).design
        for moves in (0, 50_000)
    )
    for number in range(3):
        mixed = [last.cycles[k] if k == number else first.cycles[k] for k in range(3)]
        assert gs.Design(first.population, mixed).score("energy") < first.score("energy")


def test_ctrl_c_returns_the_best_so_far():
    def impatient(progress):
        if progress.share > 0.2:
            raise KeyboardInterrupt

    result = quick(brute.make_population(200), 10, moves=2 * 10**6, progress=impatient)
    assert result.interrupted
    assert result.moves < 2 * 10**6
    assert result.design.score("energy") == pytest.approx(result.trace["value"].min(), rel=1e-3)


def closeness(sample, power=1):
    return float((1 / pdist(sample.points) ** power).mean())


def neighbour_steps(design):
    points = design.population.points[design.cycles[0].order]
    return float(np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum())


def priced_steps(design):
    return neighbour_steps(design)


def _price(design, one, other):
    cycle = design.cycles[0]
    order = np.where(cycle.order == one, other, np.where(cycle.order == other, one, cycle.order))
    return neighbour_steps(gs.Design(design.population, [gs.Cycle(order, cycle.n)])) - neighbour_steps(design)


priced_steps.price = _price


@pytest.mark.parametrize("function", [closeness, neighbour_steps, priced_steps])
@pytest.mark.parametrize("options", [{}, {"scheme": "systematic"}, {"size": "a"}])
def test_a_users_function_is_minimised_and_priced_truly(function, options):
    mix = {"reverse": 0.1, "relocate": 0.1, "redeal": 0.1}
    result = quick(brute.make_population(22), 4, measures=function, moves=400, parameters=mix, **options)
    assert result.trace["value"].iloc[-1] == pytest.approx(result.design.score(function))
    assert result.trace["value"].iloc[-1] < result.trace["value"].iloc[0]


def test_a_users_function_combines_with_others_in_worker_processes():
    def lopsided(sample, column):
        return (sample[column].mean() - 5) ** 2

    measures = ["energy", gs.measure(lopsided, column="a", weight=2)]
    result = quick(brute.make_population(30), 5, measures=measures, moves=300, jobs=2)
    assert result.design.summary(measures)["ratio"].max() < 0.6


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda sample: 1 / 0, "ZeroDivisionError"),
        (lambda sample: np.nan, "finite"),
        (lambda: 1, "must be a function whose first argument"),
    ],
)
def test_a_broken_function_is_named(function, cause):
    with pytest.raises(gs.InputError, match=cause):
        quick(brute.make_population(10), 3, measures=function)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": 1}, "not both"),
        ({"moves": None, "time": -1}, "positive"),
        ({"moves": None, "time": float("nan")}, "positive"),
        ({"jobs": 0}, "`jobs`"),
        ({"rng": -1}, "seed"),
        ({"parameters": {"haet": 1}}, "Did you mean 'heat'"),
        (
            {"parameters": {"near": 0, "wide": 0, "along": 0, "reverse": 0, "relocate": 0, "redeal": 0}},
            "At least one",
        ),
    ],
)
def test_bad_effort_is_refused(options, cause):
    with pytest.raises(gs.InputError, match=cause):
        quick(brute.make_population(10), 3, **options)


@pytest.mark.parametrize("scheme", ["window", "systematic"])
def test_a_start_from_clusters_wins_when_moves_are_few(scheme):
    population = brute.make_population(6003)
    clustered, direct = (
        quick(population, 10, moves=60_000, scheme=scheme, parameters={"start": start})
        for start in ("auto", "parts")
    )
    assert clustered.moves == pytest.approx(60_000, rel=0.01)
    assert ratio(clustered.design) < ratio(direct.design)


@pytest.mark.parametrize("spec", ["energy", "variance:trend=1,range=0.2"])
def test_unequal_probabilities_gain_nothing_from_rounding(spec):
    result = quick(brute.make_population(1200), 80, size="a", measures=spec)
    assert result.trace["value"].iloc[-1] == pytest.approx(result.design.score(spec), rel=0.02)


def transects():
    along = np.random.default_rng(0).random(400)
    return np.column_stack([along, np.arange(400) % 4 / 4])


@pytest.mark.parametrize("scheme", ["window", "systematic"])
@pytest.mark.parametrize("n", [200, 300, 390])
def test_large_sampling_fractions_keep_a_true_trace_and_improve_on_the_start(n, scheme):
    result = quick(transects(), n, scheme=scheme, moves=100_000)
    first, last = result.trace["value"].iloc[[0, -1]]
    assert last == pytest.approx(result.design.score("energy"), rel=0.01)
    assert result.design.score("energy") < first


def test_leaving_out_few_units_is_as_good_as_sampling_few():
    assert ratio(quick(transects(), 390).design) == pytest.approx(
        ratio(quick(transects(), 10).design), rel=0.1
    )


def test_a_far_outlier_is_named():
    with pytest.warns(gs.DesignWarning, match="Id 401 is over 100 times"):
        quick(np.r_[transects() + 5e6, [[0, 0]]], 10, moves=0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda design: design.score(["energy", "essb"]), "one measure"),
        (lambda design: design.joint_probabilities(["1", "2"]), "row numbers"),
        (lambda design: design.joint_probabilities([0, 12]), "row numbers"),
        (lambda design: quick(design.population, 3, size=np.ones(12)), "name of a column"),
        (lambda design: quick(design.population, 3, measures=[lambda s: 0, lambda s: 1]), "both called"),
        (lambda design: quick(design.population, 3, parameters="missing.json"), "missing.json"),
        (lambda design: gs.fit_variogram("pilot.csv", "a"), "read_population"),
    ],
)
def test_likely_slips_in_python_are_refused(call, cause):
    with pytest.raises(gs.InputError, match=cause):
        call(quick(brute.make_population(12), 3, moves=0).design)


def test_an_edited_measure_does_not_resume(tmp_path, monkeypatch):
    module, points = tmp_path / "edited_measure.py", brute.lattice(3)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("graphsearch.optimise.searching.CHECKPOINT_SECONDS", 0)
    options = {"measures": "edited_measure:cost", "moves": 5, "checkpoint": tmp_path / "c", "resume": True}
    module.write_text("def cost(sample): return sample.rows.max()")
    quick(points, 3, **options)
    quick(points, 3, **options)
    module.write_text("def cost(sample): return -sample.rows.max()")
    with pytest.raises(gs.InputError, match="differs in measures"):
        quick(points, 3, **options)


def test_no_round_is_begun_whose_set_up_would_outlast_the_budget(monkeypatch):
    monkeypatch.setattr(Stratum, "set_up_seconds", 500.0)
    population = brute.make_population(60)
    assert gs.search(population, 6, time=400, rng=0, jobs=1).moves == 0
    assert gs.search(population, 6, time=600, rng=0, jobs=1, progress=lambda now: now.moves > 0).moves > 0
    assert quick(population, 6).moves >= 19_000
