"""Plans for a design that has been extended."""

import pytest

import graphsearch as gs
from tests.fieldwork.test_extend import frame

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
EFFORT = {"moves": 300, "rng": 1, "jobs": 1}


def test_lost_units_add_nothing_to_the_total():
    today = frame()[9:]
    design = gs.extend(gs.search(frame(), 10, **EFFORT).design, frame=today, **EFFORT).design
    assert design.precision("depth", method="srs").total == pytest.approx(today["depth"].sum())
    with pytest.raises(gs.InputError, match="give today's frame"):
        gs.plan(design, variable="depth", margin=0.1)


def test_domains_are_judged_after_one_stratum_has_grown():
    first = gs.search(frame(), 10, strata="region", **EFFORT).design
    design = gs.extend(first, add={"north": 8}, **EFFORT).design
    goals = gs.plan(design, variable="depth", domain="region", method="srs").precision.goals
    whole = design.precision("depth", method="srs").standard_error
    assert goals["standard_error"].iloc[0] == pytest.approx(whole)
    assert (goals["standard_error"].iloc[1:] ** 2).sum() == pytest.approx(whole**2)
