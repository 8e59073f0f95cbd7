"""Part of a frame: --where, and n = 0 for a stratum."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from graphsearch import Design, DesignWarning, InputError, Population
from graphsearch.allocation import allocate, covered_part, eligible_part, leads_to
from graphsearch.core.survey import Survey
from tests import brute

TABLE = pd.DataFrame(
    {
        "cover": ["Forest, wet", "Forest", "Open", None] * 9,
        "zone": ["a"] * 12 + ["b"] * 12 + ["c"] * 12,
        "depth": np.arange(36.0),
        "public": [True, False] * 18,
    }
)
FRAME = Population(brute.lattice(6), table=TABLE)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("zone=a", "zone == 'a'"),
        (" Zone == B ", "zone == 'b'"),
        (["zone=a", "zone=c"], "zone != 'b'"),
        ("zone=a,c", "zone != 'b'"),
        (["zone!=a", "zone!=c"], "zone == 'b'"),
        ({"zone": ["a", "b"], "public": True}, "zone != 'c' and public"),
        ("public=true", "public"),
        ("cover=Forest, wet", "cover == 'Forest, wet'"),
        ("cover!=Forest, wet", "cover != 'Forest, wet'"),
        ("cover!=", "cover.notna()"),
        ("cover=", "cover.isna()"),
        (["depth>=3", "depth<9.5", "id!=5"], "3 <= depth < 9.5 and depth != 4"),
        ("depth=3.0,4", "depth in (3, 4)"),
    ],
)
def test_conditions_choose_these_units(where, query):
    part, survey = eligible_part(FRAME, Survey(1, where=where))
    assert part.numbers("depth").tolist() == TABLE.query(query, engine="python")["depth"].tolist()
    assert eligible_part(part, survey) == (part, survey)


def test_a_part_stands_alone_and_its_total_is_unbiased(tmp_path):
    survey = Survey("a=3,b=0,c=2", strata="zone", where="depth>0", size="depth", include="2")
    graph = allocate(FRAME, survey)
    Design(graph.population, graph.cycles, survey=graph.survey).save(tmp_path / "design.json")
    design = Design.load(tmp_path / "design.json")
    assert covered_part(design) == "the 23 of the frame's 36 units where depth>0, outside stratum b"
    assert leads_to(design.survey, design)
    assert not leads_to(replace(design.survey, where="depth>5"), design)
    assert covered_part(allocate(design.population, design.survey)) == covered_part(design)
    starts, chances = design.possible_samples.every()
    expanded = design.population.numbers("depth") ** 2 / design.inclusion_probabilities
    expected = (TABLE.query("zone != 'b'")["depth"] ** 2).sum()
    assert chances @ expanded[design.possible_samples.at(starts)].sum(axis=1) == pytest.approx(expected)


def test_units_that_are_left_out_need_no_label():
    graph = allocate(FRAME, Survey(6, strata="cover", where="cover!="))
    assert [len(cycle) for cycle in graph.cycles] == [9, 9, 9]


def test_a_condition_that_all_meet_leaves_the_whole_frame():
    assert covered_part(allocate(FRAME, Survey(4, where="depth>=0"))) is None


@pytest.mark.parametrize(
    ("column", "where", "kept", "warning"),
    [
        (["clay", "Clay", "sand"], "v=clay", ["1"], "also has 'Clay'"),
        ([1, None, 3], "v>0", ["1", "3"], "id 2"),
    ],
)
def test_units_are_not_lost_in_silence(column, where, kept, warning):
    population = Population(np.arange(3), table=pd.DataFrame({"v": column}))
    with pytest.warns(DesignWarning, match=warning):
        assert eligible_part(population, Survey(1, where=where))[0].ids.tolist() == kept


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "zone"}, "Write COL=VALUE"),
        ({"where": "zones=a"}, "Did you mean 'zone'"),
        ({"where": "cover=Opne"}, "Did you mean 'Open'"),
        ({"where": "depth>deep"}, "needs a number"),
        ({"where": "zone>1"}, "not a number for id 1"),
        ({"where": ["zone=a", "depth>20"]}, "No unit of the frame has zone=a and depth>20"),
        ({"where": "zone=b", "include": "1"}, "`include` names id 1"),
        ({"where": [True, False]}, "conditions on columns"),
    ],
)
def test_bad_conditions_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        allocate(FRAME, Survey(3, **options))
