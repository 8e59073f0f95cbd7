"""The public functions read well in an editor, and their docstrings' examples run."""

import dataclasses
import doctest
import inspect
import shutil
from pathlib import Path

import matplotlib
import pytest

import graphsearch as gs

ROOT = Path(__file__).parent.parent


def documented():
    for name in gs.__all__:
        thing = getattr(gs, name)
        if callable(thing):
            yield name, thing
        if inspect.isclass(thing):
            members = inspect.getmembers(thing, inspect.isroutine)
            yield from ((f"{name}.{key}", member) for key, member in members if not key.startswith("_"))


EXAMPLES = {name: thing.__doc__ for name, thing in documented() if ">>>" in (thing.__doc__ or "")}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_in_a_docstring_runs(name, cli):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", "examples")
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, None)
    said = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=said.append).failed, "".join(said)


#: Classes whose methods do work. Those of the other classes only look things up.
WORKING = ("Design", "Walk", "Comparison", "SurveyReport")
CALLS = {
    name: thing
    for name, thing in documented()
    if (inspect.isfunction(thing) or inspect.ismethod(thing))
    and name.rpartition(".")[0] in ("", *WORKING)
    and not name.endswith((".as_dict", ".with_cycles"))
}


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_says_what_it_returns_and_raises_and_has_an_example(name):
    call = CALLS[name]
    text, signature = inspect.getdoc(call), inspect.signature(call)
    assert "\nExample:\n    >>> " in text
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)
    assert "\nRaises:\n" in text or name in ("plot_trade_off", "plot_variogram")
    # The options of `measure` are those of whichever measure it is given.
    assert name == "measure" or all(one.kind != one.VAR_KEYWORD for one in signature.parameters.values())


def test_every_option_of_a_survey_is_a_described_keyword_of_search():
    options = [field.name for field in dataclasses.fields(gs.Survey)]
    assert [name for name in options if name not in inspect.signature(gs.search).parameters] == []
    assert [name for name in options if f"    {name}: " not in gs.search.__doc__] == []


def test_help_shows_draw_as_a_method():
    assert gs.Design.draw.__qualname__ == "Design.draw"
    assert next(iter(inspect.signature(gs.Design.draw).parameters)) == "self"


def test_search_writes_locks_and_resumes_as_the_command_does(tmp_path):
    from graphsearch.storage.locks import claimed

    frame, output = ROOT / "examples" / "wetland.csv", tmp_path / "design.json"
    first = gs.search(frame, 10, moves=500, rng=1, jobs=1, output=output)
    with pytest.warns(gs.DesignWarning, match="another `moves`"):
        again = gs.search(frame, 10, moves=900, output=output, resume=True)
    assert again.as_dict()["measures"] == first.as_dict()["measures"] and again.seed == 1
    assert "already-finished" in [notice.code for notice in again.notices]
    assert len(again.trace) and [path.name for path in tmp_path.iterdir()] == ["design.json"]
    with claimed(output), pytest.raises(gs.InputError, match="Another run"):
        gs.search(frame, 10, moves=0, output=output)
