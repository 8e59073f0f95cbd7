"""Planning in two stages."""

import itertools

import numpy as np
import pytest

import graphsearch as gs
from tests.fieldwork.test_two_stages import EFFORT, design, frame

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
FIELDS = frame((12, 20, 16, 14) * 15)
ASKED = {"variable": "crop", "clusters": "field", "seeds": 1, **EFFORT}


@pytest.mark.parametrize("options", [{}, {"scheme": "rewired", "size": "area"}])
def test_the_true_error_is_that_of_all_samples(options):
    found = gs.search(frame((4, 5, 3, 6)), 2, clusters="field", per_cluster=2, **options, **EFFORT).design
    stage, crop, squares = found.second_stage, found.units.numbers("crop"), 0.0
    expanded = crop / stage.inclusion_probabilities / found.inclusion_probabilities[stage.stratum_numbers]
    for chance, rows in zip(found.cycles[0].chances, found.cycles[0].samples(), strict=True):
        within = [zip(stage.cycles[row].chances, stage.cycles[row].samples(), strict=True) for row in rows]
        for (one, units), (other, more) in itertools.product(*within):
            squares += chance * one * other * (expanded[units].sum() + expanded[more].sum() - crop.sum()) ** 2
    precision = gs.plan(found, variable="crop", method="srs").precision
    assert (precision.total, precision.standard_error) == pytest.approx((crop.sum(), np.sqrt(squares)))


@pytest.mark.parametrize("method", ["srs", "neighbours", "model"])
def test_the_reported_error_is_that_of_estimate(method, monkeypatch):
    monkeypatch.setattr("graphsearch.estimation.precision.MOST_MODEL_SITES", 200)
    units = frame((40, *[6] * 24))
    found = gs.search(units, 8, clusters="field", per_cluster=4, scheme="systematic", **EFFORT).design
    lists = (found.draw(rng=seed) for seed in range(20))
    reported = [
        found.estimate(sites.assign(v=sites["crop"]), "v", method=method).standard_error for sites in lists
    ]
    planned = found.precision("crop", method=method).reported_standard_error
    assert planned == pytest.approx(np.sqrt(np.mean(np.square(reported))), rel=0.15)


def test_a_plan_reaches_its_target_and_saves_its_design(tmp_path):
    found = gs.plan(
        FIELDS, per_cluster=3, relative_error=0.015, output=tmp_path / "d.json", **ASKED
    ).sample_size
    saved = gs.Design.load(tmp_path / "d.json")
    assert (saved.n, saved.survey.per_cluster, found.met) == (found.n, 3, True)
    assert 0.01 < saved.precision("crop", method="srs").relative_error == pytest.approx(found.relative_error)
    assert found.relative_error <= 0.015


def test_dearer_clusters_call_for_more_units_in_each():
    plans = [
        gs.plan(FIELDS, cluster_cost=cost, cost=1, budget=12 * cost + 24, **ASKED).sample_size
        for cost in (1, 40)
    ]
    assert plans[0].per_cluster <= 2 and plans[1].per_cluster >= 5
    for cost, found in zip((1, 40), plans, strict=True):
        assert found.expected_cost == pytest.approx(found.n * (cost + found.per_cluster))
        assert found.expected_cost <= 12 * cost + 24 < (found.n + 1) * (cost + found.per_cluster)


def test_a_design_is_judged_at_its_own_cost(cli):
    design("default").save("design.json")
    flags = [
        "design.json",
        "--variable",
        "crop",
        "--cluster-cost",
        10,
        "--cost",
        2,
        "--moves",
        500,
        "--jobs",
        1,
    ]
    found = cli("plan", *flags, "--json").json
    assert found["standard_error"] == pytest.approx(design("default").precision("crop").standard_error)
    assert max(row["expected_cost"] for row in found["sample_size"]["candidates"]) <= 6 * 16 + 1e-6
    assert "the best number of units in a cluster is" in cli("plan", *flags).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_cluster": 3}, "Add the wanted"),
        ({"relative_error": 0.1}, "`per_cluster=M`"),
        ({"cluster_cost": 5, "budget": 100}, "both costs"),
        ({"cluster_cost": 5, "cost": 1, "budget": 6}, "too small"),
        ({"per_cluster": 3, "margin": 0.1, "response_rate": 0.5}, "Leave out `response_rate`"),
        ({"clusters": None, "cluster_cost": 5, "cost": 1, "budget": 60}, "`clusters=COLUMN`"),
    ],
)
def test_impossible_plans_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.plan(FIELDS, **ASKED | options)


def test_a_target_names_the_proxy_and_its_error():
    asked = ASKED | {"per_cluster": 3}
    stated = gs.plan(FIELDS, relative_error=0.03, **asked).sample_size
    found = gs.plan(FIELDS, target={"crop": 0.03}, **asked | {"variable": None}).sample_size
    assert (found.n, found.standard_error) == (stated.n, stated.standard_error)
    again = gs.plan(found.design, variable="crop", clusters="field", per_cluster=3, method="srs")
    assert again.precision.standard_error == pytest.approx(found.standard_error)
