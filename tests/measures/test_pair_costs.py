"""Functions of distance and matrices of costs, against sums over every sample."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.design import searched_design
from graphsearch.measures import pair_sums
from tests import brute


def inverse(distance, power=1):
    return distance**-power


def stratified(kind, size=23):
    parts = zip(np.array_split(np.arange(size), 3), (3, 1, 6), "abc", strict=True)
    cycles = [brute.make_cycle(rows, n, kind, stratum=label) for rows, n, label in parts]
    return Graph(brute.make_population(size), cycles)


def summed(matrix):
    return lambda graph, rows: (matrix[np.ix_(rows, rows)].sum() - matrix[rows, rows].sum()) / 2


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize("shape", [(23, 6), (24, 6), (23, 17), (7, 1), (5, 5), "strata"])
def test_scores_are_the_mean_over_every_sample(kind, shape):
    graph = stratified(kind) if shape == "strata" else brute.make_graph(*shape, kind)
    points = graph.population.points
    one_way = np.random.default_rng(0).normal(size=(len(points), len(points)))
    steep = (cdist(points, points) + np.eye(len(points))) ** -6
    samples = np.array([rows for _, rows in brute.all_samples(graph)])
    for measure, matrix in ((gs.measure(inverse, power=6), steep), (gs.measure(one_way), one_way)):
        assert measure.score(graph).value == pytest.approx(brute.expected(graph, summed(matrix)), rel=1e-9)
        assert measure.of_samples(graph, samples) == pytest.approx(
            [summed(matrix)(graph, s) for s in samples]
        )
        mean = matrix[~np.eye(len(points), dtype=bool)].mean()
        assert measure.under_srs(graph).value == pytest.approx(mean * math.comb(graph.n, 2))


def test_a_large_frame_has_its_constant_estimated_without_bias(monkeypatch):
    graph = stratified("window", 1500)
    exact = gs.measure(inverse)
    truths = exact.score(graph).value, exact.under_srs(graph).value
    monkeypatch.setattr(pair_sums, "MAX_EXACT_UNITS", 100)
    rough = gs.measure(inverse)
    for score, truth in zip((rough.score(graph), rough.under_srs(graph)), truths, strict=True):
        assert abs(score.value - truth) < 4 * score.standard_error < 0.01 * truth


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda distance: 1 / distance, "share a place"),
        (lambda distance: math.exp(-distance[:2]), "NumPy"),
        (lambda distance: distance.sum(), "one cost for each"),
    ],
)
def test_a_function_that_cannot_price_pairs_is_refused(function, message):
    with pytest.raises(gs.InputError, match=message):
        gs.measure(function).scale(brute.make_graph(20, 4, "window", layout="coincident"))


@pytest.mark.parametrize(
    "form", ["square.csv", "square.xlsx", "lower.csv", "pairs.csv", "titled.csv", "array.npy"]
)
def test_a_file_of_costs_is_matched_by_id_and_stays_in_the_design(tmp_path, form):
    graph, path = brute.make_graph(9, 3, "window"), tmp_path / form
    ids, matrix = graph.population.ids, cdist(graph.population.points, graph.population.points)
    table = pd.DataFrame(matrix, ids, ids).iloc[::-1, [3, 1, 2, 0, 4, 8, 6, 7, 5]]
    {
        "square.csv": lambda: table.to_csv(path),
        "square.xlsx": lambda: table.to_excel(path),
        "lower.csv": lambda: pd.DataFrame(np.where(np.tri(9, k=-1), matrix, np.nan), ids, ids).to_csv(path),
        "pairs.csv": lambda: table.stack().rename_axis(["from", "to"]).rename("minutes").to_csv(path),
        "titled.csv": lambda: path.write_text(
            "Minutes by road\n\n" + table.stack().rename("time").to_csv(index_label=["from", "to"])
        ),
        "array.npy": lambda: np.save(path, matrix),
    }[form]()
    spec = f"pair-cost:matrix={path}"
    searched_design(graph, [gs.measure(spec)], {}).save(tmp_path / "design.json")
    path.unlink()
    loaded = gs.Design.load(tmp_path / "design.json")
    assert loaded.measures == (spec,)
    assert loaded.score(spec) == pytest.approx(brute.expected(graph, summed(matrix)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,1,2\n1,0,5\n2,5,0\n", "no costs for the ids 3"),
        ("id,1,2,4\n1,0,5,1\n2,5,0,1\n3,1,1,0\n", "only one of them has '3', '4'"),
        ("from,to,km,minutes\n1,2,5,9\n", "Rename the column that holds the costs to 'cost'"),
        ("from,to,cost\n1,2,5\n1,3,4\n", "such as 2 and 3"),
        ("from,to,cost\n1,2,5\n1,2,4\n", "repeated in row 2, row 3"),
        ("from,to,cost\n1,2,5\n1,3,far\n2,3,1\n", "not a number in row 3"),
    ],
)
def test_a_faulty_file_of_costs_is_refused(tmp_path, text, message):
    (tmp_path / "costs.csv").write_text(text)
    with pytest.raises(gs.InputError, match=message):
        gs.measure(f"pair-cost:matrix={tmp_path / 'costs.csv'}").score(brute.make_graph(3, 2, "window"))


def test_a_matrix_without_ids_must_fit_the_frame():
    graph = brute.make_graph(6, 2, "window")
    condensed = pdist(graph.population.points)
    assert gs.measure("pair-cost", matrix=condensed).under_srs(graph).value == pytest.approx(condensed.mean())
    for matrix, message in ((np.ones((5, 5)), "for 5 units"), (np.ones((6, 2)), "square")):
        with pytest.raises(gs.InputError, match=message):
            gs.measure(matrix).score(graph)
