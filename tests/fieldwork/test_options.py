"""Reserves for each stratum, and subplots."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

import graphsearch as gs
from graphsearch.cycle import Cycle
from graphsearch.fieldwork.draws import draw_sites
from tests.fieldwork.designs import plain, population, two_strata


def reserves_of(sites):
    return sites[sites["role"] == "reserve"]["stratum"].value_counts().to_dict()


@pytest.mark.parametrize("scheme", ["window", "systematic", "rewired"])
@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_each_stratum_has_its_own_reserves(scheme, tmp_path):
    effort = {"moves": 500, "rng": 1, "jobs": 1}
    found = gs.search(population(60), 10, strata="wet", reserve="yes=3", scheme=scheme, **effort)
    found.design.save(path := tmp_path / "design.json")
    assert json.loads(path.read_text("utf-8"))["format_version"] == 3
    design = gs.Design.load(path)
    assert reserves_of(design.draw(rng=1)) == {"yes": 3}
    assert reserves_of(design.draw(rng=1, reserve={"no": 1})) == {"yes": 3, "no": 1}
    assert set(design.draw(rng=1)["id"]) < set(design.draw(rng=1, reserve=3)["id"])


@pytest.mark.parametrize(
    ("graph", "reserve", "message"),
    [
        (two_strata(), "nort=2", "Did you mean 'north'"),
        (plain(), "a=2", "has none"),
        (plain(), "x", "Cannot read"),
    ],
)
def test_bad_reserves_are_refused(graph, reserve, message):
    with pytest.raises(gs.InputError, match=message):
        draw_sites(graph, reserve=reserve)


@pytest.mark.parametrize(
    ("pattern", "offsets"),
    [
        ("ring:4:2", [(0, 2), (2, 0), (0, -2), (-2, 0)]),
        ("star:2:1.5", [(0, 0), (0, 1.5), (0, -1.5)]),
        ("grid:2:10", [(-5, 5), (5, 5), (-5, -5), (5, -5)]),
        ("0,0; 3, -4", [(0, 0), (3, -4)]),
        ([(1, 2)], [(1, 2)]),
    ],
)
def test_subplots_lie_around_their_sites(pattern, offsets):
    sites, rows = (draw_sites(plain(), rng=1, reserve=2, subplots=each) for each in (None, pattern))
    assert rows["id"].tolist() == sites["id"].repeat(len(offsets)).tolist()
    assert rows["subplot"].tolist() == list(range(1, len(offsets) + 1)) * 12
    expected = sites[["x", "y"]].to_numpy()[:, None] + offsets
    assert rows[["x", "y"]].to_numpy() == pytest.approx(expected.reshape(-1, 2), abs=1e-8)


def test_subplots_on_the_globe_are_in_metres(cli):
    units = gs.Population([(179.9999, 60), (170, 61), (171, 62)], geographic=True)
    gs.Design(units, [Cycle(np.arange(3), 3)]).save("design.json")
    rows = cli("draw", "design.json", "--subplots", "star:3:36.6", "--json").json["sites"]
    for number, row in enumerate(rows):
        centre = rows[number - number % 4]
        bearing, _, metres = Geod(ellps="WGS84").inv(centre["lon"], centre["lat"], row["lon"], row["lat"])
        if number % 4:
            assert (metres, (bearing + 1) % 360) == pytest.approx((36.6, 120 * (number % 4) - 119), abs=1e-3)
    assert "3 sites" in cli("draw", "design.json", "--subplots", "grid:2:5", "-o", "sites.csv").out
    assert len(Path("sites.csv").read_text("utf-8").splitlines()) == 13


@pytest.mark.parametrize("pattern", ["", "ring:0:5", "ring:3:0", "1,2,3", "1,2 3", "a,b", "nan,1", "0,0 0,0"])
def test_bad_patterns_are_refused(pattern):
    with pytest.raises(gs.InputError, match="`subplots`"):
        draw_sites(plain(), subplots=pattern)
