"""A design file checks itself: an edit gives the same design or a clear refusal."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from graphsearch import Cycle, Design, InputError, Population, Survey
from graphsearch.storage import designs, fingerprints, schema, surveys
from tests.release.surface import FIXTURES

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")

RELEASED = FIXTURES / "release_eeb4b91"
KINDS = ["window", "sizes", "panels", "existing-rewired", "lines", "cover", "pixels-degrees", "groups"]
ODD_VALUES = [None, True, -1, 0, 1, 2.5, 10**30, 1e300, float("nan"), "", "x", "window", [], [1], [[]], {}]
REFUSAL = "not a valid design file"


def edited(document, rng):
    """A copy with one value changed, removed, repeated or swapped. Every field is about as likely."""
    parent = top = json.loads(json.dumps(document))
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        key = "frame" if parent is top and rng.random() < 0.3 else key
        key = next((k for k in ("extents", "footprints") if k in parent and rng.random() < 0.5), key)
        if not (isinstance(value := parent[key], dict | list) and value) or rng.random() < 0.15:
            break
        parent = value
    how = rng.choice(["replace", "replace", "remove", "nudge", "nudge"])
    if how == "remove":
        del parent[key]
    elif how == "replace" or isinstance(value, dict) or value is None:
        parent[key] = rng.choice(ODD_VALUES)
    elif isinstance(value, list):
        parent[key] = rng.choice([value[::-1], value + value[:1], value[1:]])
    else:
        parent[key] = not value if isinstance(value, bool) else value + type(value)(1)
    return top


def opened(document, path):
    """The design, or None if it is refused."""
    path.write_text(json.dumps(document), "utf-8")
    try:
        return Design.load(path)
    except InputError as error:
        assert REFUSAL in str(error)
        return None


def content(design):
    sites = design.draw(rng=3, within_cell=design.population.footprints is not None)
    frame = design.population
    return sites.to_csv(), design.survey, frame.crs, frame.points.tolist(), frame.table.to_csv()


def saved_again(kind, folder):
    Design.load(RELEASED / f"{kind}.json").save(folder / "saved.json")
    return json.loads((folder / "saved.json").read_bytes())


@pytest.mark.parametrize("kind", KINDS)
def test_any_one_edit_gives_the_same_design_or_is_refused(kind, tmp_path):
    document, rng, file = saved_again(kind, tmp_path), random.Random(kind), tmp_path / "edited.json"
    before = content(opened(document, file))
    outcomes = [opened(edited(document, rng), file) for _ in range(80)]
    assert 0 < sum(map(bool, outcomes)) < 50
    assert all(content(design) == before for design in filter(None, outcomes))


@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_of_a_file_without_a_fingerprint_never_gives_a_traceback(kind, tmp_path):
    document, rng = json.loads((RELEASED / f"{kind}.json").read_bytes()), random.Random(kind)
    outcomes = [opened(edited(document, rng), tmp_path / "edited.json") for _ in range(50)]
    assert None in outcomes
    for design in filter(None, outcomes):
        try:
            content(design)
        except InputError as error:
            assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda d: d["frame"]["ids"].reverse(), "ids or coordinates were changed"),
        (lambda d: d["frame"]["coords"][0].__setitem__(0, 5.0), "ids or coordinates were changed"),
        (lambda d: d["frame"]["columns"][1]["values"].pop(0), "column 'area' has 59 values for 60 units"),
        (lambda d: [cycle.update(scheme="window") for cycle in d["cycles"]], "table of samples"),
        (lambda d: d["survey"].update(frame_units="x"), "in survey.frame_units, expected int"),
        (lambda d: d["survey"].update(existing=["old.csv"]), "a design names no file"),
        (lambda d: d["record"].update(moves="x"), "in record.moves, expected int"),
        (lambda d: d["record"]["trace"]["value"].append(1), "record.trace differ in length"),
        (lambda d: d["table"]["samples"].__setitem__(2, [1]), "sample 3 of the table does not list 6"),
    ],
)
def test_the_fault_in_a_released_file_is_named(cli, spoil, cause):
    spoil(document := json.loads((RELEASED / "panels.json").read_bytes()))
    Path("design.json").write_text(json.dumps(document), "utf-8")
    outcome = cli("draw", "design.json")
    assert outcome.code == 2 and REFUSAL in outcome.err and cause in outcome.err


@pytest.mark.parametrize(
    ("kind", "field", "change"),
    [
        ("cover", "breaks", lambda breaks: [breaks[0], breaks[1] + 1, *breaks[2:]]),
        ("groups", "in_degrees", lambda _: True),
        ("groups", "tile", lambda tiles: [9, *tiles[1:]]),
        ("pixels-degrees", "sides", lambda _: [[0.5, 0], [0, 1e300]]),
        ("lines", "along", lambda along: along[1:]),
    ],
)
def test_outlines_that_would_break_a_draw_are_refused(kind, field, change, tmp_path):
    document = json.loads((RELEASED / f"{kind}.json").read_bytes())
    footprints = document["frame"]["extents"]["footprints"]
    footprints[field] = change(footprints[field])
    assert opened(document, tmp_path / "edited.json") is None


@pytest.mark.parametrize("kind", KINDS)
def test_the_fingerprint_depends_on_the_design_and_not_on_its_file(kind, tmp_path):
    released, document = Design.load(RELEASED / f"{kind}.json"), saved_again(kind, tmp_path)
    document["record"]["seconds"] = 99
    rewritten = json.loads(json.dumps(document, sort_keys=True), parse_float=lambda text: _plain(float(text)))
    again = opened(rewritten, tmp_path / "again.json")
    assert released.fingerprint == again.fingerprint == designs.fingerprint(again)
    assert set(again.draw(rng=1)["fingerprint"]) == {released.fingerprint}


def _plain(number):
    return int(number) if number.is_integer() else number


@pytest.mark.parametrize("most_letters", [0, 10**7])
def test_fingerprints_differ_between_designs_and_never_change(monkeypatch, most_letters):
    monkeypatch.setattr(fingerprints, "_MOST_LETTERS", most_letters)
    found = {kind: Design.load(RELEASED / f"{kind}.json").fingerprint for kind in KINDS}
    assert len(set(found.values())) == len(KINDS)
    assert [found[kind] for kind in ("window", "panels", "cover", "groups")] == [
        "gs-608e866f1d4d9753c6a5",
        "gs-007997ce15dd448d129c",
        "gs-98c36eba90a0bee6aa9c",
        "gs-792dd129e0dc5fbf5ca3",
    ]


def test_every_type_of_column_keeps_its_fingerprint_through_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_BLOCK", 2)
    columns = {
        "gaps": [np.nan, -0.0, np.inf, 1.5, -np.inf],
        "small": np.arange(5, dtype=np.float32) / 10,
        "whole": pd.array([1, None, 3, 2**62, 5], dtype="Int64"),
        "flag": [True, False, True, True, False],
        "class": pd.Categorical(["é", None, "b", None, None]),
        "day": pd.date_range("2020-01-01", periods=5),
    }
    design = Design(Population(np.arange(5.0), table=pd.DataFrame(columns)), [Cycle(np.arange(5), 2)])
    design.save(tmp_path / "design.json")
    assert designs.fingerprint(Design.load(tmp_path / "design.json")) == design.fingerprint


def test_saving_a_released_design_again_keeps_no_copy(tmp_path):
    (file := tmp_path / "design.json").write_bytes((RELEASED / "panels.json").read_bytes())
    Design.load(file).save(file)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(("misread", "version"), [(False, 1), (True, 3)])
def test_an_addition_raises_the_format_only_if_a_release_would_misread_it(
    tmp_path, monkeypatch, misread, version
):
    monkeypatch.setitem(schema.FRAME_ADDITIONS, "extent_unit", schema.Addition(str, misread))
    assert saved_again("window", tmp_path)["format_version"] == 1
    Design(Population(np.arange(4.0), extents=1.0), [Cycle(np.arange(4), 2)]).save(tmp_path / "cells.json")
    document = json.loads((tmp_path / "cells.json").read_bytes())
    assert (document["format_version"], document["frame"]["extent_unit"]) == (version, "units")
    with pytest.raises(ValueError, match="in extent_unit, expected str"):
        schema.added_keywords(schema.FRAME_ADDITIONS, {"extent_unit": 5})


def test_a_new_option_of_a_survey_is_hidden_from_releases_and_checked(monkeypatch):
    @dataclass(frozen=True)
    class Later(Survey):
        depth: float | None = None

    monkeypatch.setattr(surveys, "Survey", Later)
    assert surveys.survey_entries(Later(3)) == surveys.survey_entries(Survey(3))
    entries = json.loads(json.dumps(surveys.survey_entries(Later(3, depth=2.5))))
    assert "depth" not in entries["survey"] and surveys.stored_survey(entries) == Later(3, depth=2.5)
    with pytest.raises(ValueError, match="depth, expected float"):
        surveys.stored_survey(entries | {"survey_additions": {"depth": "deep"}})
