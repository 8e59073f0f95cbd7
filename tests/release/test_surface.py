"""Programs written against a release keep working."""

import pytest

from tests.release.surface import FIXTURES, flag_facts, json_facts, python_facts


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_every_released_name_argument_flag_and_key_is_there(cli):
    today = {*python_facts(), *flag_facts(), *json_facts()}
    for listed in FIXTURES.glob("*/surface.txt"):
        assert sorted(set(listed.read_text("utf-8").splitlines()) - today) == []
    assert "search(moves=None)" in listed.read_text("utf-8")
