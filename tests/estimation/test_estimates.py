from collections import Counter

import numpy as np
import pandas as pd
import pytest

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.estimation.estimates import estimate
from graphsearch.estimation.precision import true_standard_error
from graphsearch.fieldwork.draws import draw_sites
from tests.fieldwork.designs import KINDS, every_draw, plain, population, small, two_strata

ignore_cautions = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def truth(graph):
    return graph.population.numbers("biomass").sum()


def distinct(outcomes):
    """Outcomes with the same sites merged, so that each is estimated once."""
    chances, lists = Counter(), {}
    for chance, sites in outcomes:
        samples = np.split(sites["id"].to_numpy(), sites["replicate"].max() if "replicate" in sites else 1)
        key = frozenset(map(frozenset, samples))
        chances[key] += chance
        lists[key] = sites
    return [(chances[key], lists[key]) for key in lists]


@ignore_cautions
@pytest.mark.parametrize(
    "kinds", [*([kind] for kind in KINDS), ["systematic", "systematic dividing"]], ids=str
)
def test_totals_are_unbiased_for_the_whole_and_for_domains(kinds, monkeypatch):
    graph, expected = small(*kinds), Counter()
    for chance, sites in distinct(every_draw(graph, monkeypatch)):
        # The frame does not have this column, so the domains' sizes are not known.
        for line in estimate(
            graph, sites.assign(seen=sites["wet"]), "biomass", domain="seen"
        ).table.itertuples():
            expected[line.label if line.part == "domain" else line.part] += chance * line.total
    assert expected["whole"] == pytest.approx(truth(graph), rel=1e-12)
    for label, total in graph.population.table.groupby("wet")["biomass"].sum().items():
        assert expected[label] == pytest.approx(total, rel=1e-12)


@ignore_cautions
@pytest.mark.parametrize("kind", ["window", "systematic", "large", "certain"])
def test_totals_are_unbiased_with_a_fixed_number_of_reserves_and_non_target_sites(kind, monkeypatch):
    graph, expected = small(kind), 0
    outcomes = every_draw(graph, monkeypatch, fineness=2, rotations=3, reserve=1)
    for chance, sites in distinct(outcomes):
        sites["status"] = np.where(sites["id"] == "2", "non-target", "")
        expected += chance * estimate(graph, sites, "biomass", stopping="fixed").total
    assert expected == pytest.approx(truth(graph) - graph.population.numbers("biomass")[1], rel=1e-12)


@ignore_cautions
@pytest.mark.parametrize("kind", ["window above half", "systematic", "certain"])
def test_the_replicate_variance_is_unbiased(kind, monkeypatch):
    graph = small(kind)
    chances, lists = zip(*distinct(every_draw(graph, monkeypatch, replicates=2)), strict=True)
    results = [estimate(graph, sites, "biomass") for sites in lists]
    errors = np.array([result.total for result in results]) - truth(graph)
    variance = true_standard_error(graph, graph.population.numbers("biomass")) ** 2 / 2
    assert {result.method for result in results} == {"replicates"}
    assert errors @ chances == pytest.approx(0, abs=1e-10)
    assert errors**2 @ chances == pytest.approx(variance, rel=1e-10)
    assert np.array([r.standard_error**2 for r in results]) @ chances == pytest.approx(variance, rel=1e-10)


@pytest.mark.parametrize("replicates", [1, 3])
def test_the_stratas_totals_and_variances_add_up(replicates):
    graph = two_strata()
    table = estimate(graph, draw_sites(graph, rng=1, replicates=replicates), "biomass").table
    assert table["label"][1:].tolist() == ["north", "south"]
    assert table["total"][0] == pytest.approx(table["total"][1:].sum())
    assert table["standard_error"][0] ** 2 == pytest.approx((table["standard_error"][1:] ** 2).sum())
    assert (table["mean"] * [70, 30, 40]).tolist() == pytest.approx(table["total"].tolist())


def test_non_members_of_a_domain_count_as_zeros():
    graph = plain(200, 50)
    sites = draw_sites(graph, rng=1)
    wet = sites["wet"] == "yes"
    result = estimate(graph, sites.assign(seen=sites["wet"]), "biomass", domain="seen=yes")
    zeroed = estimate(graph, sites.assign(biomass=sites["biomass"] * wet), "biomass")
    assert (result.total, result.standard_error) == pytest.approx((zeroed.total, zeroed.standard_error))
    assert (result.mean, result.size) == pytest.approx((sites["biomass"][wet].mean(), 4 * wet.sum()))
    residuals = estimate(graph, sites.assign(biomass=(sites["biomass"] - result.mean) * wet), "biomass")
    assert result.mean_standard_error == pytest.approx(residuals.standard_error / result.size, rel=0.02)


def test_non_target_and_non_response_are_kept_apart():
    graph = plain(reserve=4)
    sites = draw_sites(graph, rng=1).assign(found=[np.nan] * 3 + list(range(1, 10)) + [np.nan] * 2)
    sites.loc[:2, "status"] = ["Non-Target", "non response", "inaccessible"]
    result = estimate(graph, sites, "found")
    # Twelve sites of weight 5 were used, of which eleven are in the target population.
    assert (result.size, result.mean, result.total) == pytest.approx((55, 5, 275))
    assert result.sites == {"measured": 9, "non-target": 1, "non-response": 2}
    assert "missing at random" in " ".join(result.notes)


def test_values_carried_from_the_frame_into_reserves_are_pointed_out():
    graph = plain(reserve=2)
    sites = draw_sites(graph, rng=1)
    assert "set its status to unused" in " ".join(estimate(graph, sites, "biomass").notes)
    sites.loc[10:, "status"] = "unused"
    assert estimate(graph, sites, "biomass").total == pytest.approx(6 * sites["biomass"][:10].sum())


def test_the_standard_error_allows_for_non_response():
    graph, rng = plain(4000, 40), np.random.default_rng(0)
    totals, variances = [], []
    for seed in range(25):
        sites = draw_sites(graph, rng=seed).assign(found=rng.normal(10, 1, 40))
        sites["status"] = np.where(rng.random(40) < 0.5, "non-response", "")
        result = estimate(graph, sites, "found")
        totals.append(result.total)
        variances.append(result.standard_error**2)
    assert np.mean(variances) == pytest.approx(4000**2 / 20, rel=0.15)
    assert np.mean(totals) == pytest.approx(40_000, rel=0.01)


def test_a_census_is_exact_unless_sites_were_missed():
    graph = plain(10, 10)
    sites = draw_sites(graph, rng=0)
    assert estimate(graph, sites, "biomass").interval == pytest.approx((truth(graph),) * 2)
    sites.loc[:1, "status"] = "non-response"
    with pytest.warns(DesignWarning, match="drawn with certainty gave no response"):
        result = estimate(graph, sites, "biomass")
    assert result.standard_error**2 == pytest.approx(10**2 * 0.2 * sites["biomass"][2:].var() / 8)


def test_certain_sites_add_no_variance():
    cycle = Cycle(np.arange(21), 7, "systematic", np.r_[1, np.full(20, 0.3)])
    graph = Graph(population(21), [cycle])
    sites = draw_sites(graph, rng=0)
    before = estimate(graph, sites, "biomass")
    after = estimate(graph, sites.assign(biomass=sites["biomass"] + 1000 * (sites["id"] == "1")), "biomass")
    assert (after.total, after.standard_error) == pytest.approx((before.total + 1000, before.standard_error))


def test_one_site_in_a_stratum_never_gives_a_silent_zero():
    graph = two_strata((1, 8))
    with pytest.warns(DesignWarning, match="Stratum north rests on one random site"):
        north = estimate(graph, draw_sites(graph, rng=0), "biomass").table.iloc[1]
    assert north["standard_error"] == pytest.approx(north["total"])


def test_one_respondent_or_a_constant_never_gives_a_silent_zero():
    graph = plain()
    sites = draw_sites(graph, rng=0)
    with pytest.warns(DesignWarning, match="standard error is zero"):
        estimate(graph, sites.assign(biomass=0), "biomass")
    sites.loc[1:, "status"] = "refused"
    with pytest.warns(DesignWarning, match="one random site"):
        assert estimate(graph, sites, "biomass").standard_error == pytest.approx(60 * sites["biomass"][0])


def test_text_gives_counts_and_proportions():
    graph = plain()
    sites = draw_sites(graph, rng=1).assign(seen=["yes"] * 3 + ["no"] * 7, code=[1] * 3 + [2] * 7)
    result = estimate(graph, sites, "seen")
    assert (result.category, result.total, result.mean) == ("yes", pytest.approx(18), pytest.approx(0.3))
    assert result.table["mean"].tolist() == pytest.approx([0.7, 0.3])
    assert 0 < result.mean_interval[0] < 0.3 < result.mean_interval[1] < 1
    assert estimate(graph, sites, "code", category="1").mean_interval == pytest.approx(result.mean_interval)


def test_a_class_never_seen_still_has_an_upper_limit():
    graph = plain()
    with pytest.warns(DesignWarning):
        result = estimate(graph, draw_sites(graph, rng=1), "wet", category="flooded")
    assert result.mean_interval == pytest.approx((0, 0.3385), abs=1e-4)


@pytest.mark.parametrize("method", ["neighbours", "local-mean", "srs"])
@pytest.mark.parametrize("scheme", ["window", "systematic"])
@ignore_cautions
def test_only_ids_and_values_matter(scheme, method):
    graph = plain(scheme=scheme, reserve=2)
    sites = draw_sites(graph, rng=1)
    expected = estimate(graph, sites, "biomass", method=method).table
    bare = pd.DataFrame({" ID ": sites["id"].astype(float), "Biomass": sites["biomass"]}).iloc[::-1]
    for edited in (bare, sites.assign(weight=1, inclusion_probability=0.5)):
        pd.testing.assert_frame_equal(estimate(graph, edited, "biomass", method=method).table, expected)


def test_the_frames_own_status_column_is_not_ours():
    graph = plain(status="refused", order=99, panel=np.arange(60))
    sites = draw_sites(graph, rng=1)
    sites.loc[0, "design_status"] = "non-target"
    assert estimate(graph, sites, "biomass").sites == {"measured": 9, "non-target": 1, "non-response": 0}


def test_panels_are_estimated_one_at_a_time():
    graph = plain()
    sites = draw_sites(graph, rng=1, panels=2, overlap=0.5)
    second = sites["biomass"].where(sites["panel"] == 2)
    assert estimate(graph, sites, "biomass", panel=2).total == pytest.approx(6 * second.sum())
    assert estimate(graph, sites.assign(biomass=second), "biomass").total == pytest.approx(6 * second.sum())
    with pytest.raises(InputError, match="Choose one with `panel`"):
        estimate(graph, sites, "biomass")


def test_a_site_of_two_replicates_is_written_once():
    graph = plain(15, 10)
    sites = draw_sites(graph, rng=1, replicates=2)
    once = sites.assign(biomass=sites["biomass"].mask(sites["id"].duplicated()))
    assert estimate(graph, once, "biomass").interval == estimate(graph, sites, "biomass").interval


def changed(row, column, value):
    def change(sites):
        sites = sites.astype({column: object})
        sites.loc[row, column] = value
        return sites

    return change


@pytest.mark.parametrize("scheme", ["window", "systematic"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (changed(0, "id", "999"), "does not belong to this design, whose frame has no id 999"),
        (lambda sites: sites.assign(id=np.arange(1, 14)), "does not belong to this design: no draw"),
        (lambda sites: pd.concat([sites, sites[:1]]), "Ids are repeated"),
        (changed(10, "biomass", None), "A reserve was skipped, but a later one was used: row 11"),
        (lambda sites: sites.drop(11), "A reserve was skipped.* order 12"),
        (lambda sites: sites.drop(11)[["id", "biomass"]], "no reserve was skipped"),
        (changed(3, "biomass", "NA"), "have no result: row 4"),
        (lambda sites: sites[:9], "has 9 sites, but the design draws 10"),
        (changed(3, "biomass", "<0.5"), "not a number in row 4 .*'<0.5'"),
        (changed(3, "biomass", "lost"), "not a number in row 4 .*'lost'"),
        (changed(3, "status", "non-targte"), "Did you mean 'non-target'"),
        (lambda sites: sites.assign(status="refused"), "No site has the status measured"),
        (lambda sites: sites.assign(biomass=None), "is empty. Fill in"),
        (lambda sites: sites.drop(columns="id"), "no column 'id'"),
        (lambda sites: sites.rename(columns={"biomass": "biomas"}), "Did you mean 'biomas'"),
        (changed(0, "id", None), "id is empty in row 1"),
        (lambda sites: sites[:0], "no rows"),
    ],
)
@ignore_cautions
def test_a_faulty_list_gets_a_message_that_says_why(spoil, message, scheme):
    graph = plain(scheme=scheme, reserve=3)
    with pytest.raises(InputError, match=message):
        estimate(graph, spoil(draw_sites(graph, rng=1)), "biomass")


def test_a_stratum_without_any_response_is_left_out_aloud():
    graph = two_strata()
    sites = draw_sites(graph, rng=1)
    sites.loc[sites["stratum"] == "north", "status"] = "refused"
    with pytest.warns(DesignWarning, match="only the 40 units outside stratum north"):
        result = estimate(graph, sites, "biomass")
    assert result.total == pytest.approx(40 * sites["biomass"][sites["stratum"] == "south"].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "replicates"}, "drawn with `replicates"),
        ({"method": "localmean"}, "Did you mean 'local-mean'"),
        ({"level": 95}, "between 0 and 1"),
        ({"domain": "wett"}, "Did you mean 'wet'"),
        ({"domain": "wet=maybe"}, "Choose from: no, yes"),
        ({"panel": 2}, "no panel column"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        estimate(plain(), draw_sites(plain(), rng=1), "biomass", **options)


def test_a_failed_first_site_cannot_be_deleted():
    graph = plain()
    sites = draw_sites(graph, rng=0, reserve=1)
    with pytest.raises(InputError, match="lacks the site of order 1"):
        estimate(graph, sites[sites["order"] > 1], "biomass")


def test_a_domain_of_one_site_is_not_passed_off_as_exact():
    graph = plain()
    sites = draw_sites(graph, rng=0).assign(zone=["pond"] + ["land"] * (graph.n - 1))
    with pytest.warns(DesignWarning, match="Only one site was measured in domain 'pond'"):
        estimate(graph, sites, "biomass", domain="zone")
    assert estimate(graph, sites, "zone", category="pond").interval[0] == pytest.approx(1)
