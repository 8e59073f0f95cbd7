"""Programs written against a release keep working."""

import pytest

from tests.release.surface import FIXTURES, _arguments, broken, flag_facts, json_facts, python_facts

RELEASED = {fact for file in FIXTURES.glob("*/surface.txt") for fact in file.read_text("utf-8").splitlines()}


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_every_released_name_member_argument_and_flag_is_there():
    released = {fact for fact in RELEASED if " prints " not in fact}
    assert {"search(moves=None)", "tune(min_n)", "draw --within-cell"} <= released
    assert broken(released, {*python_facts(), *flag_facts()}) == []


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_every_released_json_key_is_there(cli):
    released = {fact for fact in RELEASED if " prints " in fact}
    assert "score prints /bounds" in released
    assert broken(released, set(json_facts())) == []


@pytest.mark.parametrize(
    ("later", "keeps_working"),
    [
        (lambda frame, n=None, *, time=None, **more: None, True),
        (lambda frame, n, time=None, budget=None, **more: None, True),
        (lambda frame, n, *, time=None, min_n=0: None, False),
        (lambda frame, n, *, time=5, **more: None, False),
        (lambda n, frame, *, time=None, **more: None, False),
        (lambda frame, n, budget, *, time=None, **more: None, False),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(later, keeps_working):
    released = _arguments("search", lambda frame, n, *, time=None, **more: None)
    assert (broken(released, set(_arguments("search", later))) == []) == keeps_working
