"""Notices are values that each front end spells in its own way."""

import json
import logging
import pickle
from dataclasses import dataclass

import pandas as pd
import pytest

from graphsearch import DesignWarning, InputError, Notice
from graphsearch.base.errors import in_digits
from graphsearch.base.notices import collecting, note, setting, warn
from graphsearch.base.results import Result, with_notices
from graphsearch.cli.spelling import as_typed, with_flags


@dataclass(frozen=True)
class Found(Result):
    total: float
    table: pd.DataFrame


@with_notices
def find():
    note("chosen", "Column <b> was chosen.")
    warn("odd-value", "Give `missing=-9999`.", rows=[3, 7])
    return Found(1234.5678, pd.DataFrame({"<i>": [float("nan"), 1 / 3]}))


def test_a_result_carries_what_the_logger_and_the_warning_said(caplog):
    with caplog.at_level(logging.INFO, "graphsearch"), pytest.warns(DesignWarning), collecting() as outer:
        found = find()
    assert caplog.messages == ["Column <b> was chosen."]
    assert list(found.notices) == outer
    assert found.as_dict() == {
        "total": 1234.5678,
        "table": [{"<i>": None}, {"<i>": 1 / 3}],
        "notices": [
            {"code": "chosen", "level": "note", "text": "Column <b> was chosen."},
            {"code": "odd-value", "level": "warning", "text": "Give `missing=-9999`."}
            | {"option": "missing", "rows": [3, 7]},
        ],
    }


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_a_notebook_shows_rounded_figures_and_notes_as_text():
    page = find()._repr_html_()
    assert all(part in page for part in (">1235<", ">0.3333<", "Column &lt;b&gt;", "&lt;i&gt;"))


def test_an_error_keeps_its_notice_between_processes():
    error = pickle.loads(pickle.dumps(InputError("Lower `cell_size`.", code="too-many", rows=[2])))
    assert error.notice == Notice("too-many", "error", "Lower `cell_size`.", "cell_size", (2,))


@pytest.mark.parametrize(
    ("text", "typed"),
    [
        ("Lower `cell_size`.", "Lower --cell-size."),
        ('`crs="EPSG:4326"`, `rng=3` and `n`', "--crs EPSG:4326, --seed 3 and -n"),
        ("`strata=COLUMN` or `density=True`", "--strata COLUMN or --density"),
        (setting("where", "a>`b`"), "--where 'a>`b`'"),
        (setting("missing", ["-1", "n a"]), "--missing -1 --missing 'n a'"),
        (setting("coords", ("north", "east")), "--coords north,east"),
        (setting("classes", {"1": "fen"}) + " `classes=BAND`", "--class 1=fen --classes BAND"),
        ("`graphsearch draw` and `no_such_flag`", "`graphsearch draw` and `no_such_flag`"),
    ],
)
def test_the_command_line_names_flags(cli, text, typed):
    cli("search", "--help")
    assert with_flags(text) == typed


def test_the_option_becomes_a_flag(cli):
    cli("search", "--help")
    assert as_typed(Notice("any", "note", "Raise `min_n`.")).option == "--min-n"


@pytest.mark.parametrize(
    ("words", "fields"),
    [
        (["search", "absent.csv", "-n", 3], {"level": "error"}),
        (
            ["search", "absent.csv", "-n", 3, "--moves", "many"],
            {"code": "invalid-usage", "option": "--moves"},
        ),
        (["search", "absent.csv", "--no-such-flag"], {"code": "invalid-usage"}),
    ],
)
def test_bad_input_prints_one_error_object(cli, words, fields):
    outcome = cli(*words, "--json")
    error = json.loads(outcome.out)["error"]
    assert outcome.code == 2 and fields.items() <= error.items() and error["text"] in outcome.err


def test_counts_may_be_written_as_r_writes_them(cli):
    pd.DataFrame({"x": range(30), "y": 0, "zone": ["a", "b"] * 15}).to_csv("frame.csv", index=False)
    flags = ["--strata", "zone", "-n", "a=1e+01,b=2.0", "--moves", "0e0", "--seed", 1, "--seed", "2e+05"]
    found = cli("search", "frame.csv", *flags, "--json").json
    assert (found["n"], found["seed"]) == (12, 200_000)
    assert [one["option"] for one in found["notices"] if one["code"] == "repeated-option"] == ["--seed"]
    assert [in_digits(text) for text in ("1.5e0", "1e999", "1.25e2")] == ["1.5e0", "1e999", "125"]
