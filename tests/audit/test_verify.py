import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.audit import probabilities
from graphsearch.core.graph import Graph
from graphsearch.optimise.extending import extend
from tests.release.surface import FIXTURES
from tests.release.test_stored_kinds import DRAWS, assert_same_list

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")

RELEASED = FIXTURES / "release_eeb4b91"


def stored(kind):
    return gs.Design.load(RELEASED / f"{kind}.json")


def codes(verification):
    return [notice.code for notice in verification.notices if notice.level == "error"]


@pytest.mark.parametrize(("folder", "draw"), DRAWS)
def test_every_stored_list_passes_and_its_command_repeats_it(cli, folder, draw):
    found = cli("verify", folder / draw["design"], folder / draw["list"], "--json").json
    assert found["passed"] and found["seed"] == 7 and found["largest_difference"] < 1e-11
    assert cli(*shlex.split(found["command"])[1:], "-o", "again.csv").code == 0
    assert_same_list(folder / draw["list"])


@pytest.mark.parametrize("kind", ["window", "systematic", "sizes", "existing", "panels"])
def test_probabilities_are_what_counting_the_samples_gives(kind, monkeypatch):
    for cycle in stored(kind).cycles:
        pairs = list(zip(cycle.chances, cycle.samples(), strict=True))
        plain = [sum(chance for chance, sample in pairs if unit in sample) for unit in cycle.order]
        for most in (10**9, 0):
            monkeypatch.setattr(probabilities, "MOST_LISTED", most)
            monkeypatch.setattr(probabilities, "_BLOCK", 20)
            found, whole = probabilities.probabilities_from_samples(cycle)
            assert whole and found == pytest.approx(plain, abs=1e-13)


def test_a_table_that_favours_a_unit_fails():
    design = stored("rewired")
    (cycle,) = design.cycles
    rows = cycle.table.rows.copy()
    favoured, dropped = np.setdiff1d(cycle.order, rows[0])[0], rows[0, 0]
    rows[0, 0] = favoured
    found = gs.verify(gs.Design(design.population, [replace(cycle, table=cycle.table._replace(rows=rows))]))
    assert not found and codes(found) == ["probabilities-differ"]
    assert all(design.population.ids[unit] in found.reasons[0] for unit in (favoured, dropped))
    rows[0, 0] = rows[0, 1]
    twice = Graph(design.population, [replace(cycle, table=cycle.table._replace(rows=rows))])
    assert "do not hold 7" in probabilities.recount(twice).faults[0]


def changed(column, value, row=2):
    return lambda sites: sites.assign(**{column: sites[column].mask(sites.index == row, value)})


@pytest.mark.parametrize(
    ("edit", "code", "words"),
    [
        (changed("id", "W0002"), "site-not-drawn", "W0002"),
        (changed("id", "nowhere"), None, "nowhere"),
        (lambda sites: sites.drop(1), "site-missing", "lacks"),
        (lambda sites: sites.drop(7), "site-missing", "lacks"),
        (lambda sites: pd.concat([sites, sites[:1]]), "site-repeated", "again"),
        (changed("x", 635000.0), "value-changed", "position"),
        (changed("inclusion_probability", 0.5), "value-changed", "inclusion probability"),
        (changed("weight", 9.0), "value-changed", "weight"),
        (changed("role", "reserve"), "value-changed", "role"),
        (changed("order", 5), "value-changed", "order"),
        (lambda sites: sites.assign(seed=8), "site-not-drawn", "were not drawn"),
        (lambda sites: sites.drop(columns="seed"), "no-seed", "no seed"),
        (lambda sites: sites.assign(fingerprint="gs-0"), "other-design", "gs-0"),
    ],
)
def test_a_changed_list_fails_with_the_reason(cli, edit, code, words):
    shutil.copy(RELEASED / "rewired.json", "design.json")
    sites = stored("rewired").draw(rng=7)
    assert "W0002" not in set(sites["id"])
    edit(sites).to_csv("sites.csv", index=False)
    outcome = cli("verify", "design.json", "sites.csv", "--json")
    found = json.loads(outcome.out)
    assert outcome.code == 1 and not found["passed"] and words in " ".join(found["reasons"])
    assert code is None or code in [notice["code"] for notice in found["notices"]]


def test_a_list_may_be_sorted_filled_in_rounded_and_cut_after_its_last_used_reserve():
    design = stored("systematic")
    sites = design.draw(rng=5, reserve=3).assign(status="measured", depth=1.5)
    sites = sites.drop(sites.query("role == 'reserve' and stratum == 'fen'").index[1:]).round(7)
    found = gs.verify(design, sites.sort_values("id"))
    assert found and found.draw == {"rng": 5, "reserve": {"fen": 1, "meadow": 3, "reedbed": 3}}
    assert gs.verify(design, sites[["id"]], seed=5) and not gs.verify(design, sites[["id"]], seed=6)
    assert gs.verify(design, pd.concat([sites, sites]), several_rows=True)


def test_one_panel_of_several_and_an_unusual_overlap():
    design = stored("sizes")
    sites = design.draw(rng=2, panels=3, overlap=0.43)
    assert gs.verify(design, sites.query("panel == 2"), panels=3, overlap=0.43)
    assert "options-unknown" in codes(gs.verify(design, sites.assign(seed=3)))


@pytest.mark.parametrize("kind", ["window", "pixels-degrees"])
def test_subplots_must_keep_one_pattern(kind):
    design = stored(kind)
    sites = design.draw(rng=2, subplots="star:3:20")
    found = gs.verify(design, sites)
    assert found and found.draw["subplots"][1] == pytest.approx([0, 20], abs=1e-3)
    sites.loc[5, design.population.coord_names[0]] += 2
    assert codes(gs.verify(design, sites)) == ["value-changed"]


def test_subplots_that_a_crew_has_numbered_are_several_rows_of_a_site():
    sites = stored("window").draw(rng=2)
    rows = pd.concat([sites.assign(subplot=1), sites.assign(subplot=2)])
    assert gs.verify(stored("window"), rows, several_rows=True).draw == {"rng": 2}
    assert codes(gs.verify(stored("window"), rows)) == ["site-repeated"]


@pytest.mark.parametrize("suffix", ["xlsx", "gpkg", "geojson", "gpx", "kml"])
def test_a_list_passes_in_every_format(tmp_path, suffix):
    design = stored("cover")
    gs.write_sites(design.draw(rng=4, within_cell=True), design.population, tmp_path / f"sites.{suffix}")
    found = gs.verify(design, tmp_path / f"sites.{suffix}")
    assert found.reasons == () and found.draw == {"rng": 4, "within_cell": True}


def test_a_point_that_was_dragged_on_the_map_or_a_changed_latitude_fails(tmp_path):
    import geopandas

    design, file = stored("window"), tmp_path / "sites.gpkg"
    gs.write_sites(design.draw(rng=4), design.population, file)
    layer = geopandas.read_file(file)
    layer.loc[1, "geometry"] = layer.geometry.translate(3, 0)[1]
    layer.loc[2, "latitude"] += 0.001
    layer.to_file(moved := tmp_path / "moved.gpkg")
    rows = {
        notice.text.split(" differs from the draw")[0]: notice.rows
        for notice in gs.verify(design, moved).notices
    }
    assert (rows["The point on the map"], rows["The longitude or latitude"]) == ((2,), (3,))


def test_an_edited_design_fails_and_another_kind_of_file_is_bad_input(cli):
    stored("window").save("design.json")
    assert cli("verify", "design.json").code == 0
    document = json.loads(Path("design.json").read_bytes())
    order = document["cycles"][0]["order"]
    order[0], order[9] = order[9], order[0]
    Path("design.json").write_text(json.dumps(document))
    outcome = cli("verify", "design.json")
    assert outcome.code == 1 and "changed after it was written" in outcome.out
    assert cli("verify", RELEASED / "window-1.csv").code == cli("verify", "lost.json").code == 2


def test_the_design_that_a_later_search_replaced_is_named(cli):
    stored("window").save("design.json")
    assert cli("draw", "design.json", "-o", "sites.csv").code == 0
    stored("sizes").save("design.json")
    outcome = cli("verify", "design.json", "sites.csv")
    assert outcome.code == 1 and "design.1.json" in outcome.out
    assert cli("verify", "earlier-designs/design.1.json", "sites.csv").code == 0


def in_two_stages():
    frame = gs.read_population(RELEASED / "runs" / "frame.csv")
    frame.table["block"] = np.arange(len(frame)) % 10
    options = {"clusters": "block", "per_cluster": 2, "reserve": 2, "unit_reserve": 2}
    return gs.search(frame, 3, moves=200, rng=1, jobs=1, **options).design


def test_a_list_in_two_stages_may_lack_only_its_last_reserves():
    design = in_two_stages()
    sites = design.draw(rng=1)
    assert gs.verify(design, sites) and gs.verify(design, sites.query("cluster_order <= 4 and order <= 3"))
    for skipped in ("cluster_order == 4", "cluster_order == 1 and order == 3"):
        assert not gs.verify(design, sites.drop(sites.query(skipped).index))
    assert codes(gs.verify(design, changed("cluster_probability", 0.9)(sites))) == ["value-changed"]


@pytest.mark.parametrize(("kind", "options"), [("sizes", {"reserve": 3}), ("panels", {"panels": 3})])
def test_an_extended_design_passes_with_its_own_list_only(tmp_path, kind, options):
    extend(stored(kind), add=2, moves=200, rng=1, jobs=1, output=tmp_path / "more.json")
    found = gs.verify(tmp_path / "more.json", gs.Design.load(tmp_path / "more.json").draw(rng=1, **options))
    assert found and found.draw == {"rng": 1, **options}
    earlier = gs.verify(tmp_path / "more.json", stored(kind).draw(rng=1, **options))
    assert not earlier and "before the extension" in earlier.reasons[0]
