"""The further figures, each against its textbook formula or an enumeration."""

import pickle

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork.draws import draw_sites
from studies import estimators
from tests.fieldwork.designs import cycle_of, every_draw, plain, population, two_strata

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def srs_error(values, units):
    """Of a mean."""
    return np.sqrt((1 - len(values) / units) * np.var(values, ddof=1) / len(values))


def test_quantiles_and_the_distribution_follow_the_weights():
    graph = two_strata((6, 20))
    sites = draw_sites(graph, rng=1)
    result = estimate(graph, sites, "biomass", quantiles=[0.2, 0.45, 0.8], distribution=True, domain="wet")
    for share, found in result.quantiles.items():
        values, weights = sites["biomass"], sites["weight"]
        low, high = (
            np.quantile(values, share + e, weights=weights, method="inverted_cdf") for e in (-1e-9, 1e-9)
        )
        assert found["value"] == pytest.approx((low + high) / 2)
        assert found["interval"][0] <= found["value"] <= found["interval"][1]
    for line in result.distribution.itertuples():
        own = sites if line.part == "whole" else sites[(sites[["stratum", "wet"]] == line.label).any(axis=1)]
        assert line.share == pytest.approx(np.average(own["biomass"] <= line.value, weights=own["weight"]))
        assert 0 <= line.share_low <= line.share <= line.share_high <= 1
    assert len(gs.plot_distribution(result).lines) == 2


def test_a_ratio_has_the_linearised_error():
    graph = plain(400, 50)
    sites = draw_sites(graph, rng=1).assign(area=np.random.default_rng(0).uniform(1, 3, 50))
    result, ratio = estimate(graph, sites, "biomass", per="area", method="srs"), sites["biomass"].sum()
    ratio /= sites["area"].sum()
    expected = srs_error(sites["biomass"] - ratio * sites["area"], 400) / sites["area"].mean()
    assert result.ratio == pytest.approx(ratio)
    assert result.ratio_standard_error == pytest.approx(expected, rel=0.01)


def test_regression_is_the_textbooks_and_is_exact_for_a_line():
    height = np.random.default_rng(0).normal(size=400)
    graph = plain(400, 50, height=height)
    sites = draw_sites(graph, rng=1)
    sites["v"] = sites["biomass"] + 5 * sites["height"]
    line, result = (
        np.polyfit(sites["height"], sites["v"], 1),
        estimate(graph, sites, "v", assist="height", method="srs"),
    )
    assert result.total == pytest.approx(np.polyval(line, height).sum())
    residuals = sites["v"] - np.polyval(line, sites["height"])
    assert result.mean_standard_error == pytest.approx(srs_error(residuals, 400), rel=0.1)
    exact = estimate(graph, sites.assign(v=2 + 3 * sites["height"]), "v", assist="height", domain="wet").table
    wet = graph.population.labels("wet") == "yes"
    assert exact["total"].tolist() == pytest.approx(
        [(2 + 3 * height)[own].sum() for own in (wet | True, ~wet, wet)]
    )


@pytest.mark.parametrize("method", ["srs", "neighbours", "model"])
def test_change_at_revisited_sites_is_the_estimate_of_their_differences(method):
    graph = two_strata()
    sites = draw_sites(graph, rng=1, panels=2, overlap=1)
    gain = np.random.default_rng(0).normal(1, 0.2, 71)[sites["id"].astype(int)]
    sites = sites.assign(v=sites["biomass"] + gain * (sites["panel"] == 2), gain=gain)
    change = estimate(graph, sites, "v", change=(1, 2), method=method).table
    direct = estimate(graph, sites, "gain", panel=1, method=method).table
    assert change.pop("visits").tolist() == (2 * change.pop("sites")).tolist()
    pd.testing.assert_frame_equal(change, direct)


def test_change_and_trend_are_unbiased(monkeypatch):
    graph = plain(12, 4)
    biomass = graph.population.numbers("biomass").sum()
    for overlap in (0, 0.75):
        results = []
        for _, sites in every_draw(graph, monkeypatch, panels=3, overlap=overlap):
            sites["v"] = sites["biomass"] * (1 + 0.1 * sites["panel"])
            asked = {"times": [2020, 2022, 2024]} if overlap else {"change": (1, 2)}
            results.append(estimate(graph, sites, "v", **asked))
        assert np.mean([own.total for own in results]) == pytest.approx(biomass * (0.05 if overlap else 0.1))


def test_the_error_of_a_lasting_variables_change_comes_from_the_sites_not_revisited():
    graph = plain(2000, 400, lasting=np.random.default_rng(0).normal(size=2000))
    for overlap in (0, 0.75):
        sites = draw_sites(graph, rng=0, panels=2, overlap=overlap)
        error = estimate(graph, sites, "lasting", change=(1, 2)).mean_standard_error
        assert error == pytest.approx(np.sqrt(2 * (1 - overlap) / 400), rel=0.12)


def test_several_variables_each_keep_their_own_gaps():
    graph = two_strata()
    sites = draw_sites(graph, rng=1)
    sites = sites.assign(lab=sites["biomass"].mask(sites.index.isin([0, 9])), status="measured")
    result = pickle.loads(pickle.dumps(estimate(graph, sites, ["biomass", "lab", "wet"])))
    for name, own in result.variables.items():
        alone = estimate(graph, sites, name)
        assert (own.total, own.interval, own.sites) == (alone.total, alone.interval, alone.sites)
    assert result.variables["lab"].sites["non-response"] == 2 and result.sites["non-response"] == 0
    weights = result.weights
    for name in ("biomass", "lab"):
        total = (weights[f"adjusted_weight_{name}"] * weights[name]).sum()
        assert total == pytest.approx(result.variables[name].total)


def test_the_weights_give_the_total_and_the_mean_of_a_troubled_survey():
    chances = np.random.default_rng(0).uniform(1, 3, 80)
    graph = Graph(population(80), [gs.Cycle(np.arange(80), 14, "systematic", 14 * chances / chances.sum())])
    sites = draw_sites(graph, rng=1, reserve=3)
    sites.loc[[0, 4, 8], "status"] = ["non-target", "non-response", "non-target"]
    for assist in ((), "wet"):
        result = estimate(graph, sites, "biomass", assist=assist)
        weights = result.weights.dropna()
        assert weights["adjusted_weight"] @ weights["biomass"] == pytest.approx(result.total)
        by = weights.get("mean_weight", weights["adjusted_weight"])
        assert np.average(weights["biomass"], weights=by) == pytest.approx(result.mean)


def with_extents(kind, extents=None):
    cycle = cycle_of(kind)
    plain_units = population(len(cycle))
    if extents is None:
        extents = np.empty(len(cycle))
        extents[cycle.order] = 5 * cycle.inclusion_probabilities + 3 * (cycle.inclusion_probabilities == 1)
    units = gs.Population(plain_units.coords, table=plain_units.table, extents=extents, extent_unit="km")
    return Graph(units, [cycle])


@pytest.mark.parametrize("kind", ["window", "unequal", "large", "certain"])
def test_extents_densities_and_means_by_length_are_unbiased(kind, monkeypatch):
    graph, expected = with_extents(kind), np.zeros(4)
    extents, table = graph.population.extents, graph.population.table
    for chance, sites in every_draw(graph, monkeypatch):
        wet = estimate(graph, sites, "wet", category="yes")
        biomass = estimate(graph, sites, "biomass", density=True)
        expected += chance * np.array([wet.extent, wet.mean, biomass.total, biomass.mean])
        assert (biomass.extent, wet.extent_unit) == (pytest.approx(extents.sum()), "km")
    length, total = extents @ (table["wet"] == "yes"), extents @ table["biomass"]
    assert expected == pytest.approx([length, length / extents.sum(), total, total / extents.sum()])


def test_the_target_populations_extent_is_unbiased(monkeypatch):
    graph, expected = with_extents("large"), 0
    for chance, sites in every_draw(graph, monkeypatch):
        sites["status"] = np.where(sites["id"].isin(["1", "4"]), "non-target", "")
        expected += chance * estimate(graph, sites, "biomass").extent
    assert expected == pytest.approx(np.delete(graph.population.extents, [0, 3]).sum())


def test_units_of_equal_probability_still_count_by_their_extents():
    graph = with_extents("window", np.arange(1.0, 8))
    sites = draw_sites(graph, rng=0)
    share = np.average(sites["wet"] == "yes", weights=sites["id"].astype(int))
    result = estimate(graph, sites, "wet", category="yes")
    assert (result.mean, result.extent) == pytest.approx((share, 28 * share))


@pytest.mark.parametrize("method", ["neighbours", "model"])
def test_points_within_units_have_an_error_even_in_a_census(method):
    graph = plain(20, 20)
    sites = draw_sites(graph, rng=0)
    assert estimate(graph, sites, "biomass", method=method).standard_error == 0
    assert estimate(graph, sites.assign(point_density=1), "biomass", method=method).standard_error > 0.5


def test_map_accuracy_follows_the_stratified_formulas():
    sizes, counts = np.array([2000, 6000, 12000]), np.array([[40, 7, 3], [5, 42, 3], [1, 4, 45]])
    names, ends = np.array(["a", "b", "c"]), np.r_[0, np.cumsum(sizes)]
    table = pd.DataFrame({"map": np.repeat(names, sizes)})
    cells = gs.Population(
        np.random.default_rng(0).random((20000, 2)), table=table, extents=0.09, extent_unit="ha"
    )
    cycles = [gs.Cycle(np.arange(ends[k], ends[k + 1]), 50, stratum=names[k]) for k in range(3)]
    sites = draw_sites(graph := Graph(cells, cycles), rng=0)
    sites["ground"] = np.repeat(np.tile(names, 3), counts.ravel())
    result = estimate(graph, sites, "ground", mapped="map", method="srs")
    parts, rates = sizes[:, None] / 20000, counts / 50
    shares, variances = parts * rates, parts**2 * rates * (1 - rates) / 49 * (1 - 50 / sizes[:, None])
    whole, matrix = result.table[:3], result.confusion[:9]
    assert matrix["share"].tolist() == pytest.approx(shares.ravel())
    assert matrix["measured"].tolist() == counts.ravel().tolist()
    assert whole["extent"].tolist() == pytest.approx(1800 * shares.sum(axis=0))
    assert whole["extent_standard_error"].tolist() == pytest.approx(1800 * np.sqrt(variances.sum(axis=0)))
    overall = result.accuracy["overall"]
    assert (overall["value"], overall["standard_error"]) == pytest.approx(
        (shares.trace(), variances.trace() ** 0.5)
    )
    assert whole["users_accuracy"].tolist() == pytest.approx(rates.diagonal())
    users = np.sqrt(variances.diagonal()) / parts.ravel()
    assert whole["users_accuracy_standard_error"].tolist() == pytest.approx(users, rel=0.01)
    producers, own = shares.diagonal() / shares.sum(axis=0), variances.diagonal()
    errors = np.sqrt((1 - producers) ** 2 * own + producers**2 * (variances.sum(axis=0) - own)) / shares.sum(
        axis=0
    )
    assert whole["producers_accuracy"].tolist() == pytest.approx(producers)
    assert whole["producers_accuracy_standard_error"].tolist() == pytest.approx(errors, rel=0.06)


def test_every_figure_works_in_a_troubled_rewired_survey():
    found = estimators.outcomes("rewired, troubled", 2)
    assert found.groupby("figure")["part"].nunique().tolist() == [3] * 16
    assert found["covered"].mean() > 0.88


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantiles": 50}, "between 0 and 1"),
        ({"per": "aera"}, "aera"),
        ({"assist": "wett"}, "Did you mean 'wet'"),
        ({"density": True}, "area or a length"),
        ({"change": (1, 2)}, "no results for panel 2"),
        ({"change": (1, 1)}, "two different panels"),
        ({"trend": True}, "two or more panels"),
        ({"stopping": "qouta"}, "Did you mean 'quota'"),
        ({"mapped": "wet", "quantiles": 0.5}, "classes"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        estimate(plain(), draw_sites(plain(), rng=1), "biomass", **options)
