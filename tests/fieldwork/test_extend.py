"""An extension keeps every site, and its probabilities are exact."""

import functools
import itertools
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import graphsearch as gs
from graphsearch.baselines import draw_rival_like
from graphsearch.fieldwork.orders import Rotation
from graphsearch.fieldwork.sequences import sequence_of
from tests.fieldwork.designs import turns
from tests.release.test_stored_kinds import DRAWS

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
EFFORT = {"moves": 3000, "rng": 1, "jobs": 1}
KINDS = {
    "window": {"reserve": 2},
    "systematic": {"scheme": "systematic", "reserve": 2},
    "sizes": {"size": "size", "reserve": 1},
    "strata": {"strata": "region", "reserve": {"north": 2}},
    "rewired": {"scheme": "rewired", "reserve": 2},
    "rewired sizes": {"scheme": "rewired", "size": "size", "strata": "region", "include": ["u3"]},
    "panels": {"scheme": "rewired", "strata": "region", "panels": 3, "reserve": 1},
}


def frame(size=83):
    x, y, amount = np.random.default_rng(5).random((200, 3))[:size].T
    columns = {
        "id": [f"u{k}" for k in range(size)],
        "x": 1000 * x,
        "y": 1000 * y,
        "size": 0.5 + 4 * amount**4,
    }
    return pd.DataFrame(columns | {"region": np.where(y > 0.5, "north", "south"), "depth": 3 + x + y})


def today():
    """Five units are lost, and twenty gained; eight of these are in a new region."""
    units = frame(103).drop(index=range(10, 15))
    units.loc[95:, "region"] = "east"
    return units.iloc[::-1]


@functools.cache
def versions(kind):
    first = gs.search(frame(), 7, **KINDS[kind], **EFFORT).design
    second = gs.extend(first, add={"north": 3} if "strata" in KINDS[kind] else 3, **EFFORT).design
    third = gs.extend(second, frame=today(), **EFFORT).design
    return first, second, third, gs.extend(third, add=4, **EFFORT).design


def stretches(cycle):
    """The beginning and the length of the starts that give each sample, in plain sums."""
    chances = cycle.chances
    if cycle.addition is None:
        return np.cumsum(chances) - chances, chances
    panels, begins = cycle.table.panels, stretches(cycle.addition.earlier)[0]
    found = []
    for number, chance in enumerate(chances):
        earlier = cycle.addition.parents[number // panels] * panels + number % panels
        found.append(begins[earlier])
        begins[earlier] += chance
    return np.array(found), chances


@pytest.mark.parametrize("kind", KINDS)
def test_the_samples_give_the_stated_probabilities(kind):
    for design in versions(kind):
        found = np.zeros(len(design.population))
        for group in design.possible_samples.groups:
            samples = group.samples()
            assert (np.diff(np.sort(samples, axis=1)) > 0).all()
            np.add.at(found, samples, group.chances[:, None])
        assert np.abs(found - design.inclusion_probabilities).max() < 1e-12
    first, second, third, _ = versions(kind)
    assert (second.n, len(third.population)) == (10, 103)
    assert (second.inclusion_probabilities >= first.inclusion_probabilities - 1e-15).all()
    if kind in ("window", "systematic", "rewired"):
        assert second.inclusion_probabilities == pytest.approx(10 / 83, abs=1e-15)
        assert third.inclusion_probabilities[83:] == pytest.approx(2 / 20, abs=1e-15)


@pytest.mark.parametrize("kind", ["window", "rewired"])
def test_every_start_of_a_draw_gives_each_prefix_its_stated_probabilities(kind):
    cycle = versions(kind)[1].cycles[0]
    sequence, found = sequence_of(cycle), np.zeros((cycle.n + 2, len(cycle)))
    for begin, chance in zip(*stretches(cycle), strict=True):
        for share, turn in turns(7 if kind == "rewired" else 3) if chance > 1e-4 else [(1, Fraction(0))]:
            listed = sequence.positions(Fraction(begin + chance / 2), turn, cycle.n + 2)
            found[np.arange(len(listed)), listed] += chance * share
        assert sequence.is_prefix(listed) and len(set(listed)) == len(listed)
    for length, held in enumerate(found.cumsum(axis=0), 1):
        # The rarest samples were taken with one turn only, which bears on a list that is cut short.
        limit = 1e-12 if length >= cycle.n else 1e-12 + cycle.chances[cycle.chances <= 1e-4].sum()
        assert np.abs(held - sequence.probabilities(np.arange(len(cycle)), length)).max() < limit
    assert not sequence.is_prefix(np.arange(0, 80, 8))


@pytest.mark.parametrize("kind", ["systematic", "sizes"])
def test_no_start_makes_an_added_site_a_systematic_reserve(kind):
    cycle, rng = versions(kind)[1].cycles[0], np.random.default_rng(0)
    sequence, length = sequence_of(cycle), cycle.n + cycle.addition.reserve
    for start, turn in rng.random((600, 2)):
        assert len(set(sequence.positions(Fraction(start), Fraction(turn), length))) == length


def test_rotating_panels_hold_added_sites_with_their_probabilities():
    cycle = versions("panels")[1].cycles[0]
    sequence, found, kept = sequence_of(cycle), np.zeros((3, len(cycle))), []
    for begin, chance in zip(*stretches(cycle), strict=True):
        lists = list(
            sequence.panel_positions(
                Fraction(begin + chance / 2), Fraction(1, 7), cycle.n + 1, Rotation(3, 2 / 3)
            )
        )
        for panel, listed in enumerate(lists):
            found[panel, listed[: cycle.n]] += chance
        added = sequence.origins(cycle.n + 1) == 1
        kept.append(len(set(lists[0][added]) & set(lists[1][added])))
    assert np.abs(found - cycle.inclusion_probabilities).max() < 1e-12
    assert set(kept) == {2}


@pytest.mark.parametrize("kind", KINDS)
def test_every_earlier_site_stays_through_the_file(kind, tmp_path):
    options = {"replicates": 2} if kind.startswith("rewired") else {"panels": 3, "overlap": 0.5}
    keys = ["id", "role", *(name for name in ("replicate", "panel") if f"{name}s" in options)]
    designs = []
    for number, design in enumerate(versions(kind)):
        design.save(path := tmp_path / f"{number}.json")
        assert (json.loads(path.read_text("utf-8"))["format_version"] == 3) or not number
        designs.append(gs.Design.load(path))
    for seed in range(2):
        lists = [design.draw(rng=seed, **options) for design in designs]
        assert lists[-1].equals(versions(kind)[-1].draw(rng=seed, **options))
        for number, (earlier, later) in enumerate(itertools.pairwise(lists), 1):
            assert later[later["extension"] < number][keys].values.tolist() == earlier[keys].values.tolist()
            assert not later.duplicated([key for key in keys if key != "role"]).any()
        base = lists[-1][lists[-1]["role"] == "base"]
        assert ((base["status"] == "non-target") == ~base["id"].isin(today()["id"])).all()
        assert base[base["extension"] > 1]["id"].isin(today()["id"]).all()
        stated = designs[-1].inclusion_probabilities[designs[-1].population.rows(base["id"])]
        assert base["inclusion_probability"].to_numpy() == pytest.approx(stated, abs=1e-15)


def test_todays_frame_may_spell_headings_and_strata_in_other_letters():
    units = frame(95).assign(region=frame(95)["region"].str.title()).rename(columns=str.upper)
    found = gs.extend(versions("strata")[0], frame=units, **EFFORT)
    assert found.strata["stratum"].tolist() == ["north", "south"] and found.strata["gained"].sum() == 12
    assert list(found.design.population.table) == ["size", "region", "depth"]


def test_made_strata_and_conditions_carry_over_to_todays_frame():
    first = gs.search(frame(), 8, strata_count=2, where="depth<4.5", **EFFORT).design
    later = gs.extend(first, frame=frame(103), **EFFORT).design
    assert set(later.population.ids) == set(frame(103).query("depth < 4.5")["id"])
    assert [cycle.stratum for cycle in later.cycles] == [cycle.stratum for cycle in first.cycles]


def test_earlier_panels_do_not_change():
    first = versions("window")[0]
    later = gs.extend(first, add=3, from_panel=3, reserve=4, **EFFORT).design
    old, new = (design.draw(rng=2, panels=4) for design in (first, later))
    columns = ["id", "panel", "order", "inclusion_probability"]
    assert new[new["panel"] < 3][columns].equals(old[old["panel"] < 3][columns])
    assert new.groupby("panel").size().tolist() == [9, 9, 14, 14]
    assert set(zip(old["id"], old["panel"], strict=True)) < set(zip(new["id"], new["panel"], strict=True))
    with pytest.warns(gs.DesignWarning, match="`panels=3`"):
        later.draw(rng=2)
    with pytest.raises(gs.InputError, match="`from_panel=3`"):
        gs.extend(later, add=1, from_panel=2)
    with pytest.raises(gs.InputError, match="`reserve=30`"):
        later.draw(reserve=30, panels=3)


@pytest.mark.parametrize("jobs", [1, 2])
def test_added_sites_spread_better_than_the_local_pivotal_method(jobs):
    first = gs.search(frame(200), 10, scheme="rewired", moves=100_000, rng=1, jobs=1).design
    later, again = (gs.extend(first, add=5, moves=200_000, rng=1, jobs=jobs).design for _ in range(2))
    assert later.fingerprint == again.fingerprint
    rivals = gs.measure("energy").of_samples(later, draw_rival_like("lpm2", later, draws=300, rng=1))
    assert later.score("energy") < rivals.mean()


def test_added_sites_keep_the_separation():
    first = gs.search(
        frame(200), 5, scheme="rewired", measures=["energy", "xi:radius=100"], moves=30_000, rng=1, jobs=1
    )
    later = gs.extend(first.design, add=5, moves=30_000, rng=1, jobs=1).design
    assert min(pdist(later.population.coords[sample]).min() for sample in later.cycles[0].samples()) > 100


@pytest.mark.parametrize("scheme", ["window", "systematic", "rewired"])
def test_a_sample_can_grow_to_a_census(scheme):
    first = gs.search(frame(11), 4, scheme=scheme, **EFFORT).design
    assert len(set(gs.extend(first, add=7, **EFFORT).design.draw()["id"])) == 11


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("window", {}, "Say what changes"),
        ("window", {"add": 75}, "Only 74"),
        ("strata", {"add": "north=60"}, "Too few units of stratum 'north'"),
        ("window", {"add": "north=2"}, "has none"),
        ("strata", {"add": "nort=2"}, "Did you mean 'north'"),
        ("strata", {"add": 2, "reserve": "nort=2"}, "Did you mean 'north'"),
        ("panels", {"add": 2, "reserve": 2}, "plans 1 reserves"),
        ("window", {"frame": frame().assign(id=range(83))}, "none of the design's ids"),
        ("window", {"frame": frame().assign(id=np.roll(frame()["id"], 1))}, "other places"),
        ("sizes", {"frame": frame(90).drop(columns="size")}, "column 'size', which today's frame lacks"),
        ("strata", {"frame": frame(90).assign(region=None)}, "empty for the gained id u83"),
    ],
)
def test_impossible_extensions_are_refused(kind, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.extend(versions(kind)[0], **options, **EFFORT)


def test_the_command_leaves_the_old_file_and_others_take_the_new(cli):
    versions("strata")[0].save("old.json")
    before = Path("old.json").read_bytes()
    today().to_csv("today.csv", index=False)
    flags = ["--add", "north=3", "--add", "south=1", "--frame", "today.csv", "--moves", 1000, "--jobs", 1]
    assert cli("extend", "old.json", "-o", "old.json", *flags).code == 2
    found = cli("extend", "old.json", "-o", "new.json", *flags, "--json").json
    assert Path("old.json").read_bytes() == before
    assert (found["N"], [sum(row[key] for row in found["strata"]) for key in ("gained", "lost")]) == (
        98,
        [20, 5],
    )
    assert len(cli("draw", "new.json", "--json").json["sites"]) == found["n"] + 2
    assert (
        cli("score", "new.json").code
        == cli("compare", "new.json", "--draws", 20, "-o", "page.html").code
        == 0
    )
    assert "no graph" in cli("edges", "new.json").err


@pytest.mark.parametrize("key", ["added", "chances", "parents"])
def test_a_spoilt_extension_is_refused(key, tmp_path):
    versions("rewired")[1].save(path := tmp_path / "design.json")
    document = json.loads(path.read_text("utf-8"))
    del document["checksum"], document["fingerprint"]
    values = document["extension"]["additions"][0][key]
    values[0] = 2 * values[0] if key == "chances" else values[-1]
    path.write_text(json.dumps(document), "utf-8")
    with pytest.raises(gs.InputError, match="extension"):
        gs.Design.load(path)


@pytest.mark.parametrize(("folder", "draw"), [case for case in DRAWS if "release" in case.id][::5])
def test_a_design_that_a_release_stored_keeps_its_sites(cli, folder, draw):
    flags = draw["flags"].split()
    reserve = flags[flags.index("--reserve") :][:2] if "--reserve" in flags else []
    extended = cli("extend", folder / draw["design"], "--add", 1, *reserve, "--moves", 200, "-o", "new.json")
    assert extended.code == 0, extended.err
    assert cli("draw", "new.json", *flags, "-o", "new.csv").code == 0
    before, now = (pd.read_csv(file, dtype=str) for file in (folder / draw["list"], "new.csv"))
    places = list(before.columns[:3])
    assert now[now["extension"] == "0"][places].values.tolist() == before[places].values.tolist()


@pytest.mark.parametrize("seed", [72, 79, 91])
def test_bad_luck_on_a_crowded_frame_is_no_reason_to_refuse(seed):
    folder, draw = next(case.values for case in DRAWS if case.id == "release_eeb4b91/groups-3.csv")
    design = gs.Design.load(folder / draw["design"])
    assert gs.extend(design, add=1, moves=200, rng=seed).design.n == design.n + 1
