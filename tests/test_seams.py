"""Code asks a scheme or a measure what it can do, and never which one it is. Only cli/ knows the flags."""

import ast
import re
from pathlib import Path

import pytest

import graphsearch
from graphsearch.core.survey import SCHEMES
from graphsearch.measures import Measure

PACKAGE = Path(graphsearch.__file__).parent
#: The folders that make, search or store each scheme, and so must tell them apart.
KNOW_SCHEMES = ("core/", "allocation/", "engine/", "storage/")
#: These store a design's scheme or its table, or hold the order of reserves for one scheme.
KNOW_SCHEMES += ("tuning/study_best.py", "fieldwork/listed.py", "fieldwork/extended.py")
#: These write out whole commands for a reader to run.
WRITE_COMMANDS = ("audit/redrawing.py", "report/methods.py", "report/survey/reporting.py")
FRONT_ENDS = ("cli/", "qgis/")
FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]+|-[no] )")


def classes_below(kind):
    return {name for below in kind.__subclasses__() for name in (below.__name__, *classes_below(below))}


def last_name(node):
    return getattr(node, "attr", None) or getattr(node, "id", None)


def asks_for_a_class_of_measure(node):
    is_call = isinstance(node, ast.Call) and last_name(node.func) in ("isinstance", "issubclass")
    compares_types = isinstance(node, ast.Compare) and last_name(getattr(node.left, "func", None)) == "type"
    if not (is_call or compares_types or isinstance(node, ast.MatchClass)):
        return False
    return bool({last_name(part) for part in ast.walk(node)} & classes_below(Measure))


def asks_for_a_scheme(node):
    if not isinstance(node, ast.Compare):
        return isinstance(node, ast.Attribute) and node.attr == "is_rewired"
    constants = [
        part.value for side in node.comparators for part in ast.walk(side) if isinstance(part, ast.Constant)
    ]
    if last_name(node.left) == "table":
        return constants == [None] and "cycle" in ast.unparse(node.left)
    # A survey's scheme is an option that the user gave, and not a property of a design.
    of_design = isinstance(node.left, ast.Attribute) and last_name(node.left.value) != "survey"
    return of_design and node.left.attr in ("scheme", "scheme_name") and bool(set(constants) & set(SCHEMES))


def names_a_flag(node):
    """A whole command that a text quotes, such as `graphsearch draw design.json --seed 1`, may have flags."""
    if not (isinstance(node, ast.Constant) and isinstance(node.value, str)):
        return False
    return bool(FLAG.search(re.sub(r"\b(graphsearch|pip) [a-z]+ .*", "", node.value)))


def found(test, allowed):
    return [
        f"{name}:{node.lineno}"
        for path in sorted(PACKAGE.rglob("*.py"))
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(allowed)
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if test(node)
    ]


def test_nothing_tests_the_class_of_a_measure():
    assert found(asks_for_a_class_of_measure, ()) == []


def test_only_the_makers_of_schemes_ask_which_one_they_have():
    assert found(asks_for_a_scheme, KNOW_SCHEMES) == []


def test_no_message_below_the_front_ends_names_a_flag():
    assert found(names_a_flag, FRONT_ENDS + WRITE_COMMANDS) == []


@pytest.mark.parametrize(
    ("test", "code"),
    [
        (asks_for_a_class_of_measure, "isinstance(measure, Essb | Xi)"),
        (asks_for_a_class_of_measure, "type(measure) is energy.Energy"),
        (asks_for_a_scheme, "design.is_rewired"),
        (asks_for_a_scheme, "graph.cycles[0].table is None"),
        (asks_for_a_scheme, "cycle.scheme in ('window', 'systematic')"),
        (names_a_flag, "f'{name} needs --cell-size.'"),
    ],
)
def test_the_checks_see_what_they_look_for(test, code):
    assert any(map(test, ast.walk(ast.parse(code))))
