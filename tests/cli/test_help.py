"""--help is whole, and names what there is."""

import re

import pytest
import typer

from graphsearch.cli import COMMANDS, app
from graphsearch.measures.specs import BUILT_IN

GROUP = typer.main.get_command(app)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_list_of_commands_shows_a_whole_sentence_in_80_columns(name):
    assert not GROUP.commands[name].get_short_help_str(63).endswith("...")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_says_what_it_takes(name):
    parameters = GROUP.commands[name].params
    assert [one.name for one in parameters if not (one.metavar or getattr(one, "is_flag", False))] == []
    # The oldest typer that is allowed drops the help of arguments under a newer click.
    if GROUP.commands["search"].params[0].help is None:
        parameters = [one for one in parameters if one.param_type_name == "option"]
    assert [one.name for one in parameters if not one.help.endswith(".")] == []


def test_the_help_names_every_measure():
    text = next(one.help for one in GROUP.commands["search"].params if one.name == "measure")
    assert set(BUILT_IN) <= set(re.findall(r"[a-z-]+", text))
