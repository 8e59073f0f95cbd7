"""Two-stage designs: exact probabilities, spread within clusters, and the site list."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.baselines import draw_rival_like
from graphsearch.fieldwork import draws
from tests.fieldwork.designs import midpoints

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
EFFORT = {"moves": 2000, "rng": 1, "jobs": 1}
KINDS = {
    "default": {},
    "window": {"scheme": "window"},
    "systematic": {"scheme": "systematic"},
    "rewired": {"scheme": "rewired", "reserve": 2, "unit_reserve": 1},
    "everything": {
        "scheme": "rewired",
        "size": "area",
        "strata": "region",
        "where": "area>0.55",
        "panels": 2,
    },
}


def frame(counts=(5, 8, 6, 12, 7, 9, 4, 10) * 3):
    rng, field = np.random.default_rng(3), np.repeat(np.arange(len(counts)), counts)
    centres = 1000 * rng.random((len(counts), 2))
    x, y = (centres[field] + 60 * rng.random((len(field), 2))).T
    crop = 20 + x / 100 + rng.normal(size=len(counts))[field] + 2 * rng.normal(size=len(field))
    columns = {"id": [f"u{k}" for k in range(len(field))], "x": x, "y": y, "field": [f"f{k}" for k in field]}
    return pd.DataFrame(columns).assign(
        region=np.where(field % 2, "east", "west"), area=0.5 + rng.random(len(x)), crop=crop
    )


@functools.cache
def design(kind, n=6):
    return gs.search(frame(), n, clusters="field", per_cluster=3, **KINDS[kind], **EFFORT).design


@pytest.mark.parametrize("kind", KINDS)
def test_the_samples_of_both_stages_give_the_listed_probabilities(kind, tmp_path):
    design(kind).save(path := tmp_path / "design.json")
    assert json.loads(path.read_text("utf-8"))["format_version"] == 3
    found = gs.Design.load(path)
    chances = np.zeros(len(found.units))
    for group in found.possible_samples.groups:
        for chance, clusters in zip(group.chances, group.samples(), strict=True):
            for cycle in (found.second_stage.cycles[row] for row in clusters):
                np.add.at(chances, cycle.samples(), chance * cycle.chances[:, None])
    sites = pd.concat(found.draw(rng=seed) for seed in range(10)).query("role == 'base'")
    assert np.abs(sites["inclusion_probability"] - chances[found.units.rows(sites["id"])]).max() < 1e-12
    assert (sites["cluster"] == sites["field"]).all()
    assert set(sites.groupby(["seed", "cluster"]).size()) <= {3}
    if kind != "everything":
        assert np.abs(chances - 18 / len(chances)).max() < 1e-12
    assert found.draw(rng=1).equals(design(kind).draw(rng=1))


def test_every_draw_with_reserves_at_both_stages_has_its_stated_probabilities(monkeypatch):
    options = {"clusters": "field", "per_cluster": 2, "reserve": 1, "unit_reserve": 1}
    found = gs.search(frame((4, 4, 4, 4)), 2, **options, **EFFORT).design
    lists = []
    for start, within in itertools.product(midpoints(4), repeat=2):
        numbers = {"start": start, "unit start": within}
        monkeypatch.setattr(draws, "_uniform", lambda *key, numbers=numbers: numbers.get(key[-1], 0))
        lists.append(found.draw(rng=0))
    sites = pd.concat(lists)
    for clusters, units in itertools.product((2, 3), repeat=2):
        counts = sites.query("cluster_order <= @clusters and order <= @units")["id"].value_counts()
        last = sites.query("cluster_order == @clusters and order == @units")
        assert len(counts) == 16
        assert set(counts / 16) == set(last["inclusion_probability"]) == {clusters * units / 16}
        assert set(last["role"]) == {"base" if clusters == units == 2 else "reserve"}


def test_units_are_spread_within_clusters():
    stage = gs.search(frame((30,) * 8), 3, clusters="field", per_cluster=4, **EFFORT).design.second_stage
    energy = gs.measure("energy")
    assert (
        energy.score(stage).value
        < energy.of_samples(stage, draw_rival_like("lpm2", stage, draws=100, rng=1)).mean()
    )


def test_very_many_clusters_are_ordered_without_a_search(monkeypatch):
    monkeypatch.setattr("graphsearch.frames.two_stages._MOST_SEARCHED", 2)
    stage = gs.search(frame((30,) * 8), 3, clusters="field", per_cluster=4, **EFFORT).design.second_stage
    energy = gs.measure("energy")
    assert (
        energy.score(stage).value
        < 0.8 * energy.of_samples(stage, draw_rival_like("srs", stage, draws=100, rng=1)).mean()
    )


def test_a_small_cluster_is_taken_whole_and_a_large_one_is_certain():
    found = gs.search(frame((2, 40, 6, 6, 6)), 3, clusters="field", per_cluster=3, **EFFORT)
    assert "small-clusters" in [notice.code for notice in found.notices]
    sites = pd.concat(found.design.draw(rng=seed) for seed in range(40))
    stated = sites.groupby("cluster")["inclusion_probability"].max()
    assert stated[["f0", "f1", "f2"]].tolist() == pytest.approx([0.2, 3 / 40, 0.3])


def test_a_cluster_keeps_its_units_through_panels_and_extensions():
    sites = design("default").draw(rng=2, panels=3, overlap=1)
    assert set(sites["id"].value_counts()) == {3}
    larger = gs.extend(design("default"), add=2, **EFFORT).design.draw(rng=2)
    assert len(larger) == 24 and set(sites["id"]) < set(larger["id"])
    assert larger["inclusion_probability"].to_numpy() == pytest.approx(24 / len(frame()))


def test_a_cluster_across_the_date_line_has_its_centre_there():
    table = pd.DataFrame({"field": list("aabb")})
    units = gs.Population([(179.9, 50), (-179.9, 50), (170, 40), (170, 40.2)], table=table, geographic=True)
    centres = gs.search(units, 1, clusters="field", per_cluster=1, **EFFORT).design.population.coords
    assert np.abs(centres) == pytest.approx(np.array([(180, 50), (170, 40.1)]), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_cluster": None}, "`per_cluster=M`"),
        ({"clusters": None}, "`clusters=COLUMN`"),
        ({"clusters": "id"}, "makes no clusters"),
        ({"clusters": "feild"}, "Did you mean 'field'"),
        ({"n": 25}, "n counts clusters"),
        ({"clusters": "region", "n": 1, "strata": "field"}, "several strata"),
        ({"cost": "area"}, "no `cost`"),
    ],
)
def test_impossible_stages_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.search(frame(), **{"n": 6, "clusters": "field", "per_cluster": 3} | options, **EFFORT)


def test_the_commands_and_a_job_file_take_two_stages(cli):
    frame().to_csv("frame.csv", index=False)
    flags = ["--clusters", "field", "--per-cluster", 3, "--moves", 2000, "--seed", 1, "--jobs", 1]
    assert "6 of 24 clusters" in cli("search", "frame.csv", "-n", 6, *flags).out
    assert gs.Design.load("design.json").fingerprint == design("default").fingerprint
    assert cli("draw", "design.json", "-o", "sites.csv").code == 0
    assert len(pd.read_csv("sites.csv")) == 18
    assert cli("score", "design.json").code == 0
    assert cli("compare", "design.json", "--draws", 20, "-o", "page.html").code == 0
    job = 'frame = "frame.csv"\nn = 6\nclusters = "field"\nper_cluster = [2, 3]\nmoves = 500\n'
    Path("jobs.toml").write_text(job, "utf-8")
    assert cli("batch", "jobs.toml", "-o", "runs", "--jobs", 1).code == 0
    made = [
        gs.Design.load(path) for path in Path("runs").rglob("*.json") if "cycles" in path.read_text("utf-8")
    ]
    assert sorted(len(each.draw()) for each in made) == [12, 18]
