import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures import essb, make_measure, pair_sums, score
from graphsearch.measures.variograms import Variogram
from tests import brute

PLAIN = {"essb": brute.balance, "energy": brute.energy, "xi:radius=0.1": brute.too_close(0.1)}
LAYOUTS = ["uniform", "lattice", "coincident", "collinear"]


@pytest.mark.parametrize("spec", PLAIN)
@given(st.integers(1, 70), st.floats(0, 1), st.sampled_from(brute.KINDS), st.sampled_from(LAYOUTS))
def test_scores_equal_enumeration(spec, size, share, kind, layout):
    graph = brute.make_graph(size, max(1, round(share * size)), kind, seed=size, layout=layout)
    assert score(spec, graph).value == pytest.approx(brute.expected(graph, PLAIN[spec]), abs=1e-10)


@pytest.mark.parametrize("spec", PLAIN)
@pytest.mark.parametrize("kind", brute.KINDS)
def test_single_samples_equal_the_plain_version(spec, kind):
    graph = brute.make_graph(150, 9, kind, layout="lattice")
    samples = np.array([np.random.default_rng(seed).permutation(150)[:9] for seed in range(20)])
    plain = [PLAIN[spec](graph, rows) for rows in samples]
    assert make_measure(spec).of_samples(graph, samples) == pytest.approx(np.array(plain, float), abs=1e-12)


def test_essb_is_the_same_when_the_sweep_is_split(monkeypatch):
    graph = brute.make_graph(400, 12, "window", dimensions=3)
    monkeypatch.setattr(essb, "_SAMPLES_PER_TASK", 70)
    assert score("essb", graph).value == pytest.approx(brute.expected(graph, brute.balance), abs=1e-12)


@pytest.mark.parametrize(
    ("order", "scheme", "n", "xi"),
    [
        ("147896325", "systematic", 3, 1 / 3),
        ("147896325", "systematic", 2, 1 / 9),
        ("139284675", "window", 2, 0),
        ("139284675", "window", 3, 4 / 9),
        ("138462975", "window", 2, 0),
        ("138462975", "window", 3, 1 / 9),
    ],
)
def test_xi_of_the_papers_graphs(order, scheme, n, xi):
    graph = Graph(
        Population(brute.lattice(3)), [Cycle(np.array([int(unit) - 1 for unit in order]), n, scheme)]
    )
    assert score("xi", graph).value == pytest.approx(xi)
    assert make_measure("xi").under_srs(graph).value == pytest.approx({2: 1 / 3, 3: 62 / 84}[n])


@pytest.mark.parametrize("stretch", [(1, 1), (0.05, 0.05), (30, 100)])
def test_cells_of_any_shape_are_contiguous_by_their_sides(stretch):
    pairs, rule = make_measure("xi").contiguous(Population(brute.lattice(6) * stretch + 5e6))
    assert (len(pairs), rule) == (60, "contiguous: sharing a side")


def test_scattered_units_are_contiguous_to_their_four_nearest():
    population = Population(np.random.default_rng(0).integers(1000, size=(60, 2)))
    distances = cdist(population.coords, population.coords)
    near = distances <= np.sort(distances, axis=1)[:, [4]]
    pairs, _ = make_measure("xi").contiguous(population)
    assert pairs.tolist() == np.argwhere(np.triu(near | near.T, 1)).tolist()


def test_xi_from_listed_pairs():
    graph = Graph(brute.make_population(6), [Cycle(np.arange(6), 2)])
    assert make_measure("xi", pairs=[(1, 2), (2, 1), (1, 4)]).score(graph).value == pytest.approx(1 / 6)


CORRELATIONS = {
    "kernel=exponential": lambda h: np.exp(-h),
    "kernel=gaussian": lambda h: np.exp(-(h**2)),
    "kernel=spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "kernel=power,exponent=0.7": lambda h: -(h**0.7),
    "kernel=power": lambda h: -(h**1.5),
    **{
        f"kernel=matern,smoothness={v}": lambda h, v=v: (
            2 ** (1 - v) / gamma(v) * (h + 1e-30) ** v * kv(v, h + 1e-30)
        )
        for v in (0.5, 1.0, 1.5, 2.5)
    },
}


def two_strata(kind):
    cycles = [
        brute.make_cycle(np.arange(9), 2, kind, 1, "a"),
        brute.make_cycle(np.arange(9, 22), 5, kind, 2, "b"),
    ]
    return Graph(brute.make_population(22), cycles)


@pytest.mark.parametrize("options", CORRELATIONS)
@pytest.mark.parametrize("kind", brute.KINDS)
def test_model_variance_equals_the_covariance_form(options, kind):
    graph = two_strata(kind)
    points = graph.population.points
    covariance = 2 * CORRELATIONS[options](cdist(points, points) / 0.3) + 0.4 * np.eye(22)
    amplitudes = np.r_[np.full(9, 9 / 2), np.full(13, 13 / 5)]

    def plain(graph, rows):
        error = amplitudes * (np.isin(np.arange(22), rows) - graph.inclusion_probabilities)
        return error @ covariance @ error

    measure = make_measure(f"variance:{options},range=0.3,sill=2,nugget=0.4")
    assert measure.score(graph).value == pytest.approx(brute.expected(graph, plain), rel=1e-9)
    rows = next(brute.all_samples(graph))[1]
    assert measure.of_samples(graph, rows[None])[0] == pytest.approx(plain(graph, rows), rel=1e-9)


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize("spec", ["energy", "xi:radius=0.1"])
def test_energy_and_xi_are_exact_across_strata(kind, spec):
    graph = two_strata(kind)
    assert score(spec, graph).value == pytest.approx(brute.expected(graph, PLAIN[spec]), abs=1e-12)


@pytest.mark.parametrize("kind", brute.KINDS)
def test_anticipated_values_give_their_mean_design_variance(kind):
    graph = two_strata(kind)
    columns = graph.population.table.to_numpy()
    plain = np.mean([brute.expected(graph, brute.squared_error(values)) for values in columns.T])
    for measure in ("variance:values=a+b", "variance:values=*", make_measure("variance", surfaces=columns)):
        assert score(measure, graph).value == pytest.approx(plain)


def test_a_linear_trend_is_the_mean_variance_of_the_whitened_axes():
    graph = brute.make_graph(30, 7, "window")
    centred = graph.population.coords - graph.population.coords.mean(axis=0)
    white = centred @ np.linalg.inv(np.linalg.cholesky(np.cov(centred.T, bias=True))).T
    plain = np.mean([brute.expected(graph, brute.squared_error(axis)) for axis in white.T])
    assert score("variance:trend=1,sill=0", graph).value == pytest.approx(plain)


@pytest.mark.parametrize("spec", ["energy", "variance:range=0.2,nugget=0.3,trend=2+a", "variance:values=b"])
def test_value_under_srs_equals_enumeration(spec):
    graph, measure = brute.make_graph(9, 4, "window"), make_measure(spec)
    every = np.array(list(itertools.combinations(range(9), 4)))
    assert measure.under_srs(graph).value == pytest.approx(measure.of_samples(graph, every).mean())


@pytest.mark.parametrize("unequal", [False, True])
def test_the_estimated_constant_is_within_its_error(monkeypatch, unequal):
    monkeypatch.setattr(pair_sums, "_CLUSTERS", 128)
    monkeypatch.setattr(pair_sums, "_CORRECTION_PAIRS", 200_000)
    rng = np.random.default_rng(0)
    points, shares = (
        rng.random((2000, 2)),
        rng.dirichlet(np.ones(2000)) if unequal else np.full(2000, 1 / 2000),
    )
    estimate, error = pair_sums.estimated_mean(points, shares, Variogram())
    assert 0 < error < 3e-5
    assert abs(estimate - shares @ cdist(points, points) @ shares) < 4 * error


def test_an_estimated_constant_is_declared(monkeypatch):
    monkeypatch.setattr(pair_sums, "MAX_EXACT_UNITS", 100)
    monkeypatch.setattr(pair_sums, "_CLUSTERS", 64)
    monkeypatch.setattr(pair_sums, "_CORRECTION_PAIRS", 40_000)
    found = score("energy", brute.make_graph(300, 10, "window"))
    assert found.standard_error > 0
    assert "estimated" in found.note


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("enrgy", "Did you mean 'energy'"),
        ("xi:radus=3", "Did you mean 'radius'"),
        ("xi:radius=-1", "radius"),
        ("xi:40", "key=value"),
        ("energy:weight=0", "positive"),
        ("variance:range=nan", "range"),
        ("variance:kernel=cubic", "Unknown kernel"),
        ("variance:kernel=gaussian,exponent=1", "applies only to kernel=power"),
        ("variance:values=missing", "Unknown column 'missing'"),
        ("no_such_module:f", "Cannot load"),
    ],
)
def test_bad_specs_name_their_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        score(spec, brute.make_graph(8, 2, "window"))
