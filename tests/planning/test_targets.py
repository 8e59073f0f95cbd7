"""Plans by targets: the textbook's answers for guesses, and promises that hold over all samples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import graphsearch as gs
from graphsearch.core.survey import SCHEMES
from graphsearch.planning.pilot_patterns import exponential_fields

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
QUICK = {"moves": 1500, "rng": 1, "jobs": 1, "seeds": 1, "method": "neighbours"}


def table(size=240):
    rng = np.random.default_rng(3)
    x, y = rng.random((2, size))
    wet = np.arange(size) % 4 == 0
    columns = {
        "x": 1000 * x,
        "y": 1000 * y,
        "smooth": 10 + 8 * x + 3 * np.sin(5 * y),
        "rough": rng.gamma(np.where(wet, 2, 20), np.where(wet, 5, 0.5)),
        "zone": np.where(wet, "wet", "dry"),
        "cost": 10 + 30 * y,
    }
    return pd.DataFrame(columns)


def frame(size=240, **options):
    return gs.read_population(table(size), **options)


def true_error(design, values):
    """From a plain list of every sample in each group of strata."""
    expanded, variance = values / design.inclusion_probabilities, 0.0
    for group in design.possible_samples.groups:
        totals = expanded[group.samples()].sum(axis=1)
        variance += group.chances @ (totals - group.chances @ totals) ** 2
    return variance**0.5 / values.sum()


@pytest.mark.parametrize(
    ("asked", "multiple"),
    [
        ({"relative_error": 0.05}, lambda df: 1 / 0.05),
        ({"margin": 0.1}, lambda df: stats.t.ppf(0.975, df) / 0.1),
        ({"margin": 0.1, "level": 0.9, "response_rate": 0.7}, lambda df: stats.t.ppf(0.95, df) / 0.1),
        ({"detect": 0.25, "power": 0.9}, lambda df: 2**0.5 * stats.t.ppf([0.975, 0.9], df).sum() / 0.25),
        ({"detect": 0.2, "revisit_correlation": 0.5}, lambda df: stats.t.ppf([0.975, 0.8], df).sum() / 0.2),
    ],
)
def test_a_guessed_cv_gives_the_textbooks_sample_size(asked, multiple):
    measured = np.arange(3, 241) * asked.get("response_rate", 1)
    enough = [multiple(m - 1) * 0.5 * np.sqrt(1 / m - 1 / 240) <= 1 for m in measured]
    plan = gs.plan(frame(), cv=0.5, **asked).sample_size
    assert (plan.n, plan.met, plan.design) == (3 + enough.index(True), True, None)


def test_a_margin_for_a_share_is_in_points_and_agrees_with_the_plan_for_a_proportion():
    shares = {"wet": 0.5, "dry": 0.1}
    plan = gs.plan(frame(), shares=shares, strata="zone", margin=0.07).sample_size
    error = plan.goals["standard_error"][0]
    assert 0.068 < plan.goals["margin"][0] == pytest.approx(error * stats.t.ppf(0.975, plan.n - 2))
    same = gs.plan_proportion(frame(), shares, strata="zone", standard_error=error * (1 + 1e-9))
    assert same.strata["n"].tolist() == plan.strata["n"].tolist()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_saved_design_meets_every_target_in_every_domain(scheme, cli):
    table().to_csv("f.csv", index=False)
    targets = ("--target", "smooth=0.03", "--target", "ROUGH=8%", "--domain", "zone", "--cost", "cost")
    effort = ("--moves", 1500, "--seed", 1, "--jobs", 1, "--seeds", 1, "--method", "neighbours")
    design_flags = ("--scheme", scheme, "--reserve", 1)
    found = cli("plan", "f.csv", *targets, *design_flags, *effort, "-o", "d.json", "--json").json
    design, plan = gs.Design.load("d.json"), found["sample_size"]
    assert found["n"] == plan["n"] == design.n < plan["srs_n"] * 1.35 and plan["met"]
    assert (design.scheme_name, design.reserve) == (scheme, 1)
    assert plan["expected_cost"] == pytest.approx(design.inclusion_probabilities @ table()["cost"])
    assert len(plan["goals"]) == 6
    for goal in plan["goals"]:
        inside = goal["domain"] is None or table()["zone"] == goal["domain"]
        error = true_error(design, (table()[goal["variable"]] * inside).to_numpy())
        assert goal["relative_error"] == pytest.approx(error)
        assert error <= {"smooth": 0.03, "rough": 0.08}[goal["variable"]]


def test_errors_for_a_weaker_proxy_and_for_losses_are_those_of_simulated_surveys():
    design = gs.search(frame(), 40, strata="zone", scheme="rewired", moves=20_000, rng=1, jobs=1).design
    stated = gs.plan(design, variable="smooth", correlation=0.9, response_rate=0.8).precision
    rng, proxy, errors = np.random.default_rng(0), table()["smooth"].to_numpy(), []
    for rows in design.possible_samples.at(design.possible_samples.random(4000, rng)):
        values = proxy.mean() + 0.9 * (proxy - proxy.mean()) + rng.normal(0, 0.19**0.5 * proxy.std(), 240)
        kept = rows[rng.random(40) < 0.8]
        strata = [
            (len(c), values[kept[design.stratum_numbers[kept] == k]]) for k, c in enumerate(design.cycles)
        ]
        errors.append(sum(units * seen.mean() for units, seen in strata) - values.sum())
    assert stated.goals["standard_error"][0] == pytest.approx(np.std(errors), rel=0.05)
    assert stated.met is None


def test_a_proxy_that_made_the_design_is_marked_and_a_weaker_one_needs_more_sites():
    result = gs.plan(frame(covariates=["rough"]), target={"rough": 0.04}, **QUICK)
    assert result.sample_size.in_sample == ("rough",) and "in-sample" in [one.code for one in result.notices]
    others = result.sample_size.by_correlation
    assert others["n"].is_monotonic_increasing and others["error_ratio"].is_monotonic_increasing
    assert others["n"].iloc[-1] == pytest.approx(result.sample_size.srs_n, abs=1)


def test_probabilities_follow_costs_only_where_that_is_cheaper():
    wild = table().assign(cost=np.tile([1.0, 9.0], 120))
    chosen = [
        gs.plan(wild, cv=cv, relative_error=cv / 6, cost="cost", **QUICK).sample_size for cv in (0.1, 3)
    ]
    assert [plan.cost_exponent for plan in chosen] == [0, 0.5]


def test_targets_beyond_the_budget_or_the_frame_get_the_best_that_can_be_had():
    asked = {"cv": 0.5, "cost": "cost", "cost_exponent": 0, "domain": "zone"}
    short = gs.plan(frame(), margin=0.05, budget=1000, **asked)
    assert short.sample_size.met is False and "targets-not-met" in [one.code for one in short.notices]
    assert 940 < short.sample_size.expected_cost <= 1000
    best = gs.plan(frame(), budget=1000, **asked).sample_size
    assert best.met is None and 940 < best.expected_cost <= 1000
    assert best.goals["relative_error"][1] == pytest.approx(best.goals["relative_error"][2], rel=0.06)
    census = gs.plan(frame(), cv=0.5, margin=0.001, response_rate=0.5).sample_size
    assert (census.n, census.met) == (240, False)


def test_a_design_keeps_its_made_strata_and_existing_sites(tmp_path):
    options = {"stratify": "smooth", "strata_count": 2, "include": ["1", "2"], "where": "cost>11"}
    first = gs.search(frame(), 10, moves=0, jobs=1, **options).design
    result = gs.plan(first, target="rough=0.06", domain="zone", output=tmp_path / "d.json", **QUICK)
    saved = gs.Design.load(tmp_path / "d.json")
    assert (result.precision.met, result.sample_size.met) == (False, True)
    assert [cycle.stratum for cycle in saved.cycles] == ["S1/dry", "S1/wet", "S2/dry", "S2/wet"]
    assert saved.population.checksum == first.population.checksum
    assert saved.inclusion_probabilities[saved.population.rows([1, 2])].tolist() == [1, 1]


def test_a_share_can_be_guessed_for_strata_that_are_made():
    asked = {"stratify": "smooth", "strata_count": 2, "standard_error": 0.05}
    low, high = gs.plan(frame(), shares="S1=0.02,S2=0.5", **asked).sample_size.strata["n"]
    assert high > 2 * low


def test_near_a_census_there_are_fewer_reserves():
    plan = gs.plan(frame(40), target={"rough": 0.025}, reserve=20, **QUICK).sample_size
    assert plan.met and 0 < plan.design.reserve == 40 - plan.n


def test_the_reported_margin_can_be_the_target():
    true, reported = (
        gs.plan(frame(), variable="smooth", margin=0.025, reported=r, **QUICK).sample_size
        for r in (False, True)
    )
    assert reported.goals["reported_margin"][0] <= 0.025 < true.goals["reported_margin"][0]


def test_simulated_fields_have_the_exponential_covariance():
    points = np.array([[0.0, 0, 0], [0.05, 0, 0], [0, 0.3, 0.4], [2, 0, 0]])
    rng = np.random.default_rng(0)
    fields = np.hstack([exponential_fields(points, 50, rng) for _ in range(200)])
    halved_squares = ((fields[1:] - fields[0]) ** 2).mean(axis=1) / 2
    assert halved_squares == pytest.approx(1 - np.exp(-np.array([0.05, 0.5, 2])), rel=0.07)


def test_four_pilots_in_five_forecast_the_true_error_within_a_tenth_or_above_it():
    whole, ratios = table(600), []
    design = gs.search(whole, 10, scheme="rewired", moves=50_000, rng=1, jobs=1).design
    for seed in range(15):
        truth = (whole["smooth"] + np.random.default_rng(seed).normal(0, 1, 600)).to_numpy()
        pilot = whole.assign(carbon=truth).sample(100, random_state=seed)[["x", "y", "carbon"]]
        forecast = gs.plan(design, pilot=pilot, pilot_variable="carbon", method="srs").precision.goals
        ratios.append(true_error(design, truth) / forecast["relative_error"][0])
    assert np.mean(np.array(ratios) <= 1.1) >= 0.8 and 0.8 < np.mean(ratios) < 1


def test_a_plan_from_a_pilot_weighs_the_covariates_and_gains_from_spreading():
    rng, whole = np.random.default_rng(0), table(1200)
    truth = (whole["smooth"] + rng.normal(0, 1, 1200)).to_numpy()
    pilot = whole.assign(carbon=truth).sample(100, random_state=1)[["x", "y", "carbon"]]
    units = gs.read_population(whole.join(pilot["carbon"]), covariates=["rough"])
    effort = QUICK | {"moves": 100_000, "weigh_covariates": True}
    plan = gs.plan(
        units, pilot=pilot, pilot_variable="carbon", target={"carbon": 0.012}, **effort
    ).sample_size
    assert plan.goals["source"][0] == "pilot" and plan.goals["relative_error"][0] <= 0.012
    assert plan.n < plan.srs_n / 2 and plan.goals["total"][0] == pytest.approx(truth.sum(), rel=0.03)
    assert plan.design.population.covariate_weights["rough"] < 0.3


@pytest.mark.parametrize("reported", [False, True])
def test_the_plot_and_the_size_of_a_random_sample_are_for_the_target_that_was_asked(reported):
    plan = gs.plan(frame(), target={"smooth": 0.015}, reported=reported, **QUICK).sample_size
    values = table()["smooth"]
    assert plan.srs_n == np.ceil(1 / ((0.015 * values.mean()) ** 2 / values.var() + 1 / 240))
    ax = gs.plot_plan(plan)
    (target,) = (line for line in ax.lines if line.get_label() == "target")
    assert target.get_ydata()[0] == pytest.approx(1.5)
    assert ax.get_ylabel().startswith("reported") == reported


def test_a_plan_says_why_it_is_larger_than_a_random_sample(cli):
    table().to_csv("f.csv", index=False)
    flags = ("plan", "f.csv", "--strata", "zone", "--share", "wet=0.5,dry=0.02", "--margin", 0.1)
    assert "least number" in cli(*flags, "--min-n", 40).out and "least number" not in cli(*flags).out


def test_the_plan_is_printed_and_plotted(cli):
    table().to_csv("f.csv", index=False)
    printed = cli("plan", "f.csv", "--share", 0.3, "--standard-error", 0.05, "--plot", "p.svg").out
    assert "meets the targets has 63 sites" in printed
    assert "the plan: 63 sites" in Path("p.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"margin": 0.1}, "Say what will be measured"),
        ({"cv": 0.5}, "sample size, add `relative_error`"),
        ({"cv": 0.5, "margin": 10}, "such as 0.05 for 5%"),
        ({"cv": -1, "margin": 0.1}, "`cv` must be a number above 0"),
        ({"cv": 0.5, "standard_error": 3}, "has no unit"),
        ({"cv": 0.5, "margin": 0.1, "response_rate": 80}, "`response_rate` must be"),
        ({"cv": 0.5, "margin": 0.1, "correlation": 0.5}, "Name the proxy with `variable=COL`"),
        ({"cv": 0.5, "margin": 0.1, "domain": "rough"}, "holds measurements"),
        ({"cv": 0.5, "budget": 100}, "Add `cost=COLUMN`"),
        ({"cv": 0.5, "budget": 10, "cost": "cost"}, "too small"),
        ({"target": "smooth"}, "Cannot read"),
        ({"target": "0.1"}, "Say what will be measured"),
        ({"target": "smoth=0.1"}, "Did you mean 'smooth'"),
        ({"target": "smooth=0.1", "strata": "zone", "allocate": "rough"}, "leave out `allocate`"),
    ],
)
def test_an_unclear_request_names_the_cause(asked, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.plan(frame(), **asked)


def test_a_design_may_be_given_by_its_file(tmp_path):
    design = gs.search(frame(), 12, moves=0, rng=1, jobs=1, output=tmp_path / "d.json").design
    by_file, as_it_is = (gs.plan(given, cv=0.5).as_dict() for given in (tmp_path / "d.json", design))
    assert by_file["goals"] == as_it_is["goals"]
