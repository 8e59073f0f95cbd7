"""A rewired design's probabilities, scores and file, against plain enumeration."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import graphsearch as gs
from tests.rewired.designs import KINDS, design, every_sample, frame, searched


@pytest.mark.parametrize("kind", KINDS)
def test_probabilities_are_those_asked_for(kind):
    found, (samples, chances) = design(kind), every_sample(design(kind))
    asked = searched(
        **{**KINDS[kind], "scheme": None, "panels": 1, "moves": 0}
    ).design.inclusion_probabilities
    counted = np.bincount(samples.ravel(), np.repeat(chances, found.n), 60)
    assert found.is_rewired
    assert np.abs(counted - asked).max() < 1e-12
    assert abs(chances.sum() - 1) < 1e-13
    for cycle in found.cycles:
        assert np.isin(cycle.table.rows, cycle.order).all()
        assert (np.diff(np.sort(cycle.table.rows)) > 0).all()


@pytest.mark.parametrize("kind", ["plain", "strata", "everything"])
def test_scores_and_joint_probabilities_count_pairs_from_two_strata(kind):
    found, (samples, chances) = design(kind), every_sample(design(kind))
    points, pi, depth = (
        found.population.points,
        found.inclusion_probabilities,
        found.population.numbers("depth"),
    )
    held = np.zeros((len(samples), 60))
    np.put_along_axis(held, samples, 1, axis=1)
    joint = held.T @ (held * chances[:, None])
    covariance, gaps = joint - np.outer(pi, pi), cdist(points, points)
    weights = np.array([len(cycle) / cycle.n for cycle in found.cycles])[found.stratum_numbers]
    assert found.joint_probabilities() == pytest.approx(joint, abs=1e-14)
    assert found.score("energy") == pytest.approx(-(covariance * gaps).sum() / found.n**2)
    assert found.score("variance:range=30,nugget=0.5") == pytest.approx(
        weights @ (covariance * (np.exp(-gaps / 30) + 0.5 * np.eye(60))) @ weights
    )
    assert found.score("variance:values=depth") == pytest.approx(depth / pi @ covariance @ (depth / pi))
    assert found.precision("depth").standard_error ** 2 == pytest.approx(found.score("variance:values=depth"))
    assert found.score("xi:radius=12") == pytest.approx(
        chances @ [pdist(points[s]).min() <= 12 for s in samples]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_file_keeps_the_table(kind, tmp_path):
    design(kind).save(tmp_path / "design.json")
    document = json.loads((tmp_path / "design.json").read_text("utf-8"))
    assert (document["format_version"], {cycle["scheme"] for cycle in document["cycles"]}) == (2, {"rewired"})
    assert document["table"]["samples"] == every_sample(design(kind))[0].tolist()
    assert ("reserves" in document["table"]) == ("reserve" in KINDS[kind])
    for stored, own in zip(gs.Design.load(tmp_path / "design.json").cycles, design(kind).cycles, strict=True):
        assert all(np.array_equal(one, other) for one, other in zip(stored.table, own.table, strict=True))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table["chances"].__setitem__(0, 0.5), "sum to 1"),
        (lambda table: table["samples"].pop(), "for each chance"),
        (lambda table: table["samples"][0].__setitem__(0, 60), "from 0 to 59"),
        (lambda table: table["reserves"][0].__setitem__(0, table["samples"][0][0]), "twice"),
        (
            lambda table: table.update(
                samples=table["samples"][:1] * 60, reserves=table["reserves"][:1] * 60
            ),
            "probab",
        ),
    ],
)
def test_a_spoilt_table_is_refused(spoil, message, tmp_path):
    design("reserves").save(path := tmp_path / "design.json")
    document = json.loads(path.read_text("utf-8"))
    spoil(document["table"])
    path.write_text(json.dumps(document), "utf-8")
    with pytest.raises(gs.InputError, match=message):
        gs.Design.load(path)


def test_each_step_has_a_graph_whose_walks_are_the_samples(cli):
    found = design("plain")
    steps = [dict(edges) for edges in found.step_edges()]
    walks = [[unit] for unit in found.population.ids]
    for step in steps:
        assert sorted(step) == sorted(step.values()) == sorted(found.population.ids)
        walks = [[*walk, step[walk[-1]]] for walk in walks]
    assert Counter(map(frozenset, walks)) == Counter(
        map(frozenset, found.population.ids[every_sample(found)[0]])
    )
    found.save("design.json")
    assert cli("edges", "design.json", "--json").json["edges"] == 6 * 60
    assert Path("edges.csv").read_text("utf-8-sig").startswith("from,to,step")


@pytest.mark.parametrize(("kind", "reason"), [("sizes", "unequal"), ("strata", "one sample for each")])
def test_edges_says_why_there_is_no_graph(cli, kind, reason):
    design(kind).save("design.json")
    outcome = cli("edges", "design.json")
    assert outcome.code == 2
    assert reason in outcome.err


def test_a_table_that_is_too_large_gives_the_cycle(monkeypatch):
    monkeypatch.setattr("graphsearch.engine.table.size.MAX_UNITS", 59)
    with pytest.warns(gs.DesignWarning, match="60 units.*limit of 59.*not rewired"):
        assert gs.search(frame(), 7, scheme="rewired", moves=0, jobs=1).design.cycles[0].scheme == "window"
