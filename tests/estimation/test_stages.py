"""Estimates from designs of two stages, and from extended ones."""

import itertools

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from studies import programme_estimates as study
from studies.field_surveys import design, frame, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def villages(units, labels, n, per_cluster, **options):
    population = frame(units, 2)
    population.table["village"] = labels
    population.table["v"] = 10 + population.table["height"]
    return design(population, n, "cycle", clusters="village", per_cluster=per_cluster, **options)


def test_the_total_is_unbiased_over_every_sample_of_both_stages():
    drawn, expected = villages(13, np.repeat(range(4), [2, 2, 3, 6]), 3, 2), 0
    (first,), within, units = drawn.cycles, drawn.second_stage.cycles, drawn.units
    for chance, clusters in zip(first.chances, first.samples(), strict=True):
        lists = [{} for _ in clusters]
        for found, row in zip(lists, clusters, strict=True):
            for share, sample in zip(within[row].chances, within[row].samples(), strict=True):
                found[frozenset(sample)] = found.get(frozenset(sample), 0) + share
        for samples in itertools.product(*(found.items() for found in lists)):
            rows = [row for sample, _ in samples for row in sample]
            sites = pd.DataFrame({"id": units.ids[rows], "v": units.numbers("v")[rows]})
            expected += chance * np.prod([share for _, share in samples]) * drawn.estimate(sites, "v").total
    assert expected == pytest.approx(units.numbers("v").sum(), rel=1e-12)


def test_when_every_cluster_is_certain_they_are_strata():
    drawn = villages(60, np.arange(60) % 3, 3, 6)
    sites = drawn.draw(rng=1)
    found = drawn.estimate(sites, "v", method="srs")
    assert found.standard_error**2 == pytest.approx(
        (400 * 0.7 / 6 * sites.groupby("village")["v"].var()).sum()
    )


def test_lost_units_and_lost_clusters_pass_their_weight_on():
    drawn = villages(200, np.arange(200) % 20, 5, 3, reserve=2, unit_reserve=1)
    sites = drawn.draw(rng=1)
    used = (sites["order"] <= 3) & sites["cluster_order"].between(2, 6)
    sites = sites.assign(found=sites["v"].where(used))
    sites.loc[[0, 4], "status"] = "non-response"
    found = drawn.estimate(sites, "found")
    means = sites[used & (sites["status"] == "")].groupby("village")["found"].mean()
    assert (found.mean, found.total) == pytest.approx((means.mean(), 200 * means.mean()))
    assert found.sites == {"measured": 14, "non-target": 0, "non-response": 4}
    with pytest.raises(gs.InputError, match="Clusters have no result"):
        drawn.estimate(sites.assign(status=""), "found")
    with pytest.raises(gs.InputError, match=r"Sites in cluster .* have no result"):
        drawn.estimate(sites.assign(found=sites["found"].mask(sites.index == 9)), "found")


@pytest.mark.parametrize("lost", range(4))
def test_the_other_clusters_stand_for_a_lost_one_by_its_size(lost):
    drawn = villages(200, np.minimum(np.sqrt(np.arange(200)).astype(int), 10), 4, 1)
    sites = drawn.draw(rng=1).assign(v=3)
    sites.loc[lost, "status"] = "non-response"
    assert drawn.estimate(sites, "v").total == pytest.approx(600)


@pytest.mark.parametrize("method", [None, "model", "local-mean"])
def test_every_estimator_serves_two_stages(method):
    drawn = villages(400, np.arange(400) // 10, 14, 3)
    sites = drawn.draw(rng=1, panels=2, overlap=0.5, subplots="ring:2:0.001")
    sites = sites.assign(found=sites["v"] + 2 * sites["panel"], seen=sites["soil"])
    options = {"method": method, "rows": "mean", "domain": "soil"}
    one = drawn.estimate(
        sites, ["found", "seen"], panel=1, quantiles=0.5, per="size", assist="height", **options
    )
    assert one.mean == pytest.approx(drawn.units.numbers("v").mean() + 2)
    assert one.table["mean_high"].notna().all()
    assert drawn.estimate(sites, "found", change=(1, 2), paired=True, **options).mean == pytest.approx(2)
    assert drawn.estimate(sites, "seen", mapped="soil", panel=2, **options).accuracy["overall"][
        "value"
    ] == pytest.approx(1)


def test_replicates_of_two_stages():
    drawn = villages(200, np.arange(200) % 20, 5, 3)
    sites = drawn.draw(rng=1, replicates=3)
    found, means = drawn.estimate(sites, "v"), sites.groupby("replicate")["v"].mean()
    assert (found.method, found.mean, found.mean_standard_error) == (
        "replicates",
        pytest.approx(means.mean()),
        pytest.approx(means.sem()),
    )


def test_each_panel_of_an_extended_design_describes_the_frame_of_its_time():
    today = frame(300, 3)
    table = today.table.assign(id=today.ids, x=today.coords[:, 0], y=today.coords[:, 1])
    before, after = table[(table.index % 9 > 0) & (table["zone"] < "s02")], table[table.index % 7 > 0]
    first = design(gs.read_population(before), 20, "cycle", strata="zone", reserve=2)
    later = gs.extend(first, add={"s00": 6}, frame=after, from_panel=2, moves=500, rng=1, jobs=1).design
    for seed in range(3):
        sites = later.draw(rng=seed, panels=3, overlap=0.7)
        measured = (sites["status"] == "") & (sites["role"] == "base")
        sites["v"] = (5.0 + sites["panel"]).where(measured)
        assert later.estimate(sites.assign(v=sites["v"].where(sites["panel"] == 1)), "v").size == len(before)
        second = later.estimate(sites, "v", panel=2, domain="soil")
        assert (second.size, second.mean) == pytest.approx((len(after), 7))
        assert (
            second.total
            == pytest.approx(7 * len(after))
            == 7 * second.weights.dropna()["adjusted_weight"].sum()
        )
        assert second.table["total"][-2:].sum() == pytest.approx(7 * len(after))
        for paired in (False, True):
            assert later.estimate(sites, "v", trend=True, paired=paired).mean == pytest.approx(1)
    assert set(rows_of(sites[measured & (sites["panel"] > 1)])) <= set(after.index)


def test_two_stages_with_losses_are_covered():
    found = study.judged(study.two_stages("cycle", 0.1), 25)
    assert (found["bias, %"].abs() < 1 + 2 * found["its error"]).all() and (found["coverage, %"] >= 92).all()
