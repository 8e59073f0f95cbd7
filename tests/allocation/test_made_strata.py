"""Strata that are made from columns or from the map."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.allocation.boundaries import optimal_boundaries
from graphsearch.core.survey import SCHEMES, Survey
from graphsearch.estimation.in_sample import is_in_sample

EXAMPLES = Path(__file__).parents[2] / "examples"


def frame(size=300, **options):
    rng = np.random.default_rng(1)
    group = np.arange(size) % 3
    table = pd.DataFrame(
        {
            "depth": rng.lognormal(size=size),
            "metres": 1000 * (group == 1) + rng.normal(0, 30, size),
            "share": 0.1 * (group == 2) + rng.normal(0, 0.003, size),
            "soil": np.array(["clay", "peat", "sand"])[group],
        }
    )
    return gs.Population(rng.random((size, 2)) * 1000, table=table, **options)


@pytest.mark.parametrize("neyman", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_other_boundaries_give_a_smaller_variance(seed, neyman):
    rng = np.random.default_rng(seed)
    values, weights = 1e6 + rng.lognormal(size=16).round(1), rng.uniform(0.5, 2, 16)

    def loss(numbers):
        parts = [(values[numbers == k], weights[numbers == k]) for k in range(4)]
        if min(len(v) for v, _ in parts) < 2:
            return np.inf
        variances = [(w.sum(), np.average((v - np.average(v, weights=w)) ** 2, weights=w)) for v, w in parts]
        return sum(w * (s**0.5 if neyman else s) for w, s in variances)

    best = min(loss(np.digitize(values, cuts)) for cuts in itertools.combinations(np.unique(values)[1:], 3))
    assert loss(optimal_boundaries(values, weights, 4, neyman=neyman)) == pytest.approx(best)


def test_many_values_get_the_boundaries_that_theory_gives():
    values = np.random.default_rng(0).normal(size=200_000)
    numbers = optimal_boundaries(values, np.ones(len(values)), 4, neyman=False)
    # The optimal quantiser of a normal variable (Max 1960).
    assert [values[numbers == k].min() for k in (1, 2, 3)] == pytest.approx([-0.982, 0, 0.982], abs=0.04)


@pytest.mark.parametrize("columns", ["metres,share", ["soil", "share"], "soil"])
def test_clusters_find_the_groups_whatever_the_columns_units(columns):
    graph = allocate(frame(), Survey(12, stratify=columns, strata_count=3))
    soils = graph.population.labels("soil")
    assert sorted("".join(set(soils[cycle.order])) for cycle in graph.cycles) == ["clay", "peat", "sand"]


def test_areas_are_compact_of_like_size_and_ignore_covariates():
    grid = np.indices((30, 30)).reshape(2, -1).T
    table = pd.DataFrame({"noise": np.random.default_rng(0).random(900)})
    graph = allocate(gs.Population(grid, table=table, covariates=["noise"]), Survey(18, strata_count=9))
    assert all(80 <= len(cycle) <= 125 for cycle in graph.cycles)
    within = np.mean([grid[cycle.order].var(axis=0).sum() for cycle in graph.cycles])
    assert within < 1.03 * 2 * np.arange(10).var()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_made_strata_are_described_stored_and_listed(scheme, tmp_path):
    population = frame()
    asked = {"stratify": "DEPTH", "strata_count": 3, "where": "soil!=sand", "scheme": scheme, "reserve": 1}
    result = gs.search(population, 12, moves=200, rng=1, jobs=1, output=tmp_path / "d.json", **asked)
    design = gs.Design.load(tmp_path / "d.json")
    assert design.survey == result.design.survey
    assert (design.survey.stratify, design.survey.strata_count) == (("depth",), 3)
    assert "made_stratum" not in population.table and len(design.population) == 200
    ranges = design.population.table.groupby("made_stratum")["depth"].agg(["min", "max"])
    assert (np.diff(ranges.to_numpy().ravel()) > 0).all()
    (told,) = (notice.text for notice in result.notices if notice.code == "strata-made")
    assert f"depth from {ranges['min']['S2']:.4g} to {ranges['max']['S2']:.4g}" in told
    sites = design.draw(rng=1).query("role == 'base'")
    assert (sites["stratum"] == sites["made_stratum"]).all() and sites["stratum"].value_counts().min() >= 2
    assert [is_in_sample(design, name) for name in ("depth", "metres")] == [True, False]
    again = allocate(population, Survey(12, **asked))
    assert np.array_equal(again.stratum_numbers, design.stratum_numbers)


@pytest.mark.parametrize(
    ("source", "reading"),
    [
        ("farm-fields.geojson", {"cell_size": 60, "polygons": "cover"}),
        ("farm-fields.geojson", {"cell_size": 60}),
        ("farm-ndvi.tif", {}),
    ],
)
def test_the_layer_of_cells_has_a_polygon_for_each_stratum(source, reading, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    cells = gs.read_population(EXAMPLES / source, **reading)
    design = gs.search(cells, 8, strata_count=4, moves=0, jobs=1).design
    table = gs.describe_strata(design, output=tmp_path / "strata.gpkg")
    layer = geopandas.read_file(tmp_path / "strata.gpkg")
    assert layer["description"].tolist() == table["description"].tolist() and layer.is_valid.all()
    assert "west" in table["description"][0] and "east" in table["description"][3]
    assert (layer.to_crs(6933).area / 1e4).tolist() == pytest.approx(table["extent"].tolist(), rel=2e-3)
    if not reading.get("polygons"):
        units = geopandas.GeoSeries.from_xy(*cells.coords.T, crs=cells.crs).to_crs(layer.crs)
        assert units.within(layer.geometry[design.stratum_numbers], align=False).all()
    with pytest.raises(gs.InputError, match="exists"):
        gs.describe_strata(design, output=tmp_path / "strata.gpkg")


def test_the_layer_of_points_has_every_unit(cli):
    design = gs.search(
        frame(), 9, stratify="depth", strata_count=3, cost=5, moves=0, jobs=1, output="d.json"
    ).design
    stated = cli("strata", "d.json", "-o", "strata.csv", "--json").json["strata"]
    assert [(row["n"], row["expected_cost"]) for row in stated] == [
        (c.n, pytest.approx(5 * c.n)) for c in design.cycles
    ]
    assert pd.read_csv("strata.csv")["stratum"].tolist() == design.population.labels("made_stratum").tolist()
    assert "depth from" in cli("strata", "d.json").out


def test_a_plan_with_measurements_as_strata_names_the_remedy():
    with pytest.warns(gs.DesignWarning, match="very few units.*`stratify='depth'`"):
        gs.plan(frame(30), cv=0.5, margin=0.1, strata="depth")


def test_a_made_stratum_can_be_given_a_size_or_left_out():
    whole = allocate(frame(), Survey(9, strata_count=3))
    part = gs.search(frame(), "S1=4,S2=0,S3=5", strata_count=3, moves=0, jobs=1).design
    assert [(cycle.n, len(cycle)) for cycle in part.cycles] == [
        (4, len(whole.cycles[0])),
        (5, len(whole.cycles[2])),
    ]


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (9, {"strata": "depth"}, "holds measurements.*`stratify='depth'` `strata_count=K`"),
        ("1=3", {"strata": "depth"}, "holds measurements"),
        (9, {"stratify": "depth"}, "Add `strata_count=K`"),
        (9, {"strata_count": 0}, "at least 1"),
        (9, {"strata_count": 4, "stratify": "soil"}, "3 is the number of different values of soil"),
        (9, {"strata_count": 301}, "300 is the number of different places"),
        (9, {"strata_count": 2, "strata": "soil"}, "Leave one out"),
        (9, {"strata_count": 2, "stratify": "dept"}, "Did you mean 'depth'"),
        (3, {"strata_count": 4}, "cannot be shared among 4 strata"),
    ],
)
def test_impossible_strata_name_the_cause(n, options, cause):
    with pytest.raises(gs.InputError, match=cause):
        allocate(frame(), Survey(n, **options))
