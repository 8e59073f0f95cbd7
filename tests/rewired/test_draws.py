"""Lists drawn from a table, by enumeration of every start and turn."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import graphsearch as gs
from graphsearch.fieldwork.orders import Rotation
from graphsearch.fieldwork.sequences import sequence_of
from tests.rewired.designs import design, every_sample, frame, searched


def starts(cycle):
    middles = np.cumsum(cycle.chances) - cycle.chances / 2
    return zip(map(Fraction, middles), cycle.chances, strict=True)


@pytest.mark.parametrize("kind", ["reserves", "everything"])
def test_every_prefix_has_its_stated_probabilities(kind):
    cycle = design(kind).cycles[0]
    sequence, length = sequence_of(cycle), cycle.n + 8
    turns = [Fraction(turn, cycle.n) for turn in range(cycle.n)]
    lists = np.array(
        [sequence.positions(start, turn, length) for start, _ in starts(cycle) for turn in turns]
    )
    chances = np.repeat(cycle.chances, cycle.n) / cycle.n
    assert (np.diff(np.sort(lists)) > 0).all()
    for k in range(1, length + 1):
        counted = np.bincount(lists[:, :k].ravel(), np.repeat(chances, k), len(cycle))
        assert sequence_of(cycle).probabilities(np.arange(len(cycle)), k) == pytest.approx(counted, abs=1e-12)
        assert all(sequence.is_prefix(own[:k]) for own in lists[::97])


def test_a_list_from_no_line_is_no_prefix():
    for kind in ("reserves", "panels"):
        cycle = design(kind).cycles[0]
        listed = sequence_of(cycle).positions(Fraction(0), Fraction(0), cycle.n + 2)
        assert not sequence_of(cycle).is_prefix(np.delete(listed, cycle.n))
        assert not sequence_of(cycle).is_prefix(np.argsort(frame().coords[cycle.order, 0])[: cycle.n])


@pytest.mark.parametrize("kind", ["panels", "everything"])
def test_overlapping_panels_keep_the_probabilities(kind):
    cycle = design(kind).cycles[0]
    sequence, length = sequence_of(cycle), cycle.n + 2
    # The turn's later digits choose the places that change; half change at either of two phases.
    turns = [Fraction(2 * phase + 1, 4 * cycle.n) / 2**64 for phase in range(2 * cycle.n)]
    counted = np.zeros((2, len(cycle)))
    for (start, chance), turn in itertools.product(starts(cycle), turns):
        first, second, _ = sequence.panel_positions(start, turn, length, Rotation(3, 0.5))
        assert len(set(second)) == length
        assert len(set(first[: cycle.n]) & set(second[: cycle.n])) >= cycle.n // 2
        counted[0, second[: cycle.n]] += chance / len(turns)
        counted[1, second] += chance / len(turns)
    assert sequence.is_prefix(second)
    for found, k in zip(counted, (cycle.n, length), strict=True):
        assert found == pytest.approx(sequence.probabilities(np.arange(len(cycle)), k), abs=1e-12)


def test_planned_panels_are_disjoint_with_their_reserves():
    for seed in range(20):
        sites = design("panels").draw(rng=seed, panels=3)
        assert sites["id"].nunique() == len(sites) == 24


@pytest.mark.parametrize(
    ("kind", "options", "mend"),
    [
        ("plain", {"panels": 2}, "`panels=2`"),
        ("panels", {"panels": 7, "overlap": 0.5}, "`panels=4`"),
        ("panels", {"panels": 2, "reserve": 3}, "`reserve=3`"),
    ],
)
def test_panels_that_were_not_planned_are_refused(kind, options, mend):
    with pytest.raises(gs.InputError, match=mend):
        design(kind).draw(**options)


def test_the_strata_are_drawn_from_one_line():
    found = design("strata")
    lines = set(map(frozenset, found.population.ids[every_sample(found)[0]]))
    assert all(frozenset(found.draw(rng=seed)["id"]) in lines for seed in range(20))


def test_draw_gives_the_least_distance(cli):
    design("reserves").save("design.json")
    drawn = cli("draw", "design.json", "--seed", 3, "--json").json
    rows = frame().rows([site["id"] for site in drawn["sites"]])
    assert drawn["least_distance"] == pytest.approx(pdist(frame().coords[rows]).min())


@pytest.mark.parametrize(
    ("asked", "drawn", "message"),
    [
        ({"scheme": "window", "measures": "xi:radius=12"}, {"reserve": 20}, "should keep apart.*rewired"),
        ({"scheme": "window", "measures": "xi:radius=12"}, {"replicates": 5}, "drawn independently"),
        ({"scheme": "systematic"}, {"reserve": 2}, "does not spread the reserves"),
        ({"scheme": "systematic"}, {"panels": 3, "overlap": 0.5}, "either all its sites or none"),
        ({}, {"reserve": 2}, "plans 0 reserves"),
    ],
)
def test_a_list_that_falls_short_of_the_sample_says_so(asked, drawn, message):
    with pytest.warns(gs.DesignWarning, match=message):
        searched(n=6, **asked).design.draw(rng=1, **drawn)


def test_many_panels(cli):
    searched(n=6, scheme="window", moves=0).design.save("design.json")
    assert "12,000 sites" in cli("draw", "design.json", "--panels", 2000, "-o", "sites.csv").out


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"size": "area", "reserve": 3}, "does not spread the reserves of a systematic design"),
        ({"strata": "zone", "measures": "xi:radius=12"}, "does not keep sites apart across strata under"),
        ({"scheme": "systematic", "reserve": 2, "measures": "xi:radius=5"}, "once reserves are used under"),
    ],
)
def test_a_search_says_what_a_cycles_lists_will_not_keep_and_a_rewired_one_need_not(options, fault):
    def warned(**changes):
        with warnings.catch_warnings(record=True, action="always") as caught:
            gs.search(frame(), 6, moves=500, rng=0, jobs=1, **{**options, **changes})
        return " ".join(str(warning.message) for warning in caught)

    assert fault in warned()
    assert "rewired" not in warned(scheme="rewired")


@pytest.mark.parametrize(
    ("n", "scheme", "hints"), [(6, None, 1), (6, "window", 0), (6, "rewired", 0), (1, None, 0), (60, None, 0)]
)
def test_a_default_search_says_once_when_rewiring_would_help(caplog, n, scheme, hints):
    with caplog.at_level("INFO", "graphsearch"):
        gs.search(frame(), n, scheme=scheme, moves=100, jobs=1)
    assert caplog.text.count("would give a better spread") == hints


def test_panels_that_fill_a_stratum_get_the_reserves_that_fit():
    crowded = searched(n={"a": 2, "b": 6, "c": 2}, strata="zone", reserve=3, panels=3, moves=500).design
    with pytest.warns(
        gs.DesignWarning, match="Too few units are left for 3 reserves, so the list has only 2 in stratum 'b'"
    ):
        sites = crowded.draw(rng=1, panels=3)
    assert sites["id"].is_unique
    assert sites.query("role == 'reserve'")["stratum"].value_counts().to_dict() == {"a": 9, "b": 6, "c": 9}


def test_unplanned_reserves_are_not_blamed_on_a_short_search():
    apart = searched(n=4, measures="xi:radius=15").design
    assert apart.score("xi:radius=15") == 0
    with pytest.warns(gs.DesignWarning) as caught:
        apart.draw(rng=1, reserve=40)
    assert "kept apart: search with `reserve=40`" in str(caught[-1].message)


def test_a_census_has_one_possible_sample():
    assert design("census").cycles[0].chances.tolist() == [1]


@pytest.mark.parametrize("kind", ["panels", "everything"])
def test_a_rotating_panel_exchanges_sites_for_near_ones(kind, tmp_path):
    design(kind).save(tmp_path / "design.json")
    stored = gs.Design.load(tmp_path / "design.json")
    for cycle in stored.cycles:
        for first, *others in cycle.samples().reshape(-1, cycle.table.panels, cycle.n)[:10]:
            for later in others:
                shared = np.isin(first, later)
                assert (first[shared] == later[shared]).all()
                one, other = (stored.population.points[line[~shared]] for line in (first, later))
                costs = [((one - order) ** 2).sum() for order in itertools.permutations(other)]
                assert costs[0] == pytest.approx(min(costs))


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_unplanned_reserves_of_a_design_by_size_lie_apart():
    by_size = searched(frame(300), n=9, size="area", moves=100_000).design
    lists = [by_size.draw(rng=seed, reserve=5).query("role == 'reserve'") for seed in range(20)]
    apart = np.mean([pdist(sites[["x", "y"]]).mean() for sites in lists])
    assert apart > 0.95 * pdist(by_size.population.coords).mean()
