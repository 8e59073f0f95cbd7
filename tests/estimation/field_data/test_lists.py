"""A DataFrame is read as carefully as a file."""

import io

import numpy as np
import pandas as pd
import pytest

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.estimation.field_data import ListOptions, reading
from graphsearch.estimation.field_data.marks import missing_value_codes
from tests.estimation.field_data.crew import CLEAN, DEPTHS, WET, WITHOUT_FIRST, survey, written

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")


def returned_list(design, sites, variables, **options):
    return reading.returned_list(design, sites, variables, ListOptions(**options))


def read(design, sites, variable="depth", category=None, **options):
    """The leading class, and the mean over the measured sites."""
    returned = returned_list(design, sites, [variable], **options)
    table = returned.sites(variable)
    classes, values, leading, *_ = returned.values(table, variable, category)
    mean = values[table["status"] == "measured", classes.index(leading)].mean()
    return pytest.approx(mean) if leading is None else (leading, pytest.approx(mean))


@pytest.mark.parametrize(
    ("form", "alter"),
    [
        ("P{:03}", str.lower),
        ("P {:03}", lambda unit: unit.replace(" ", "\xa0") + "\u200b"),
        ("{:04}", int),
        ("{}", lambda unit: f"{unit}.0"),
        ("1{:03}", lambda unit: f"{int(unit):,}"),
        ("1{:03}", lambda unit: f"1.{unit[1:]}"),
        ("1{:02}e3", float),
        ("7.{:02}0", float),
        ("1000000000000{:02}", lambda unit: "1E+14"),
        ("12345678901234567{:02}", lambda unit: "1234567890123450000"),
        ("3-{}", lambda unit: "04-Mar"),
    ],
)
def test_altered_ids_are_restored_and_named(form, alter):
    design, sites = survey([form.format(k) for k in range(60)])
    with pytest.warns(DesignWarning, match="in row 1 as "):
        found = returned_list(design, sites.assign(id=sites["id"].map(alter)), ["depth"]).sites("depth")
    assert found["id"].tolist() == sites["id"].tolist()


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("1E+14", "rounded the id"), ("2026-03-04", "into a date"), ("7", "no id 7"), ("Q1", "Correct the id")],
)
def test_an_id_that_cannot_be_told_is_never_guessed(cell, cause):
    design, sites = survey(["07", "007", *(str(10**14 + k) for k in range(58))])
    with pytest.raises(InputError, match=f"{cause}.*row 3|row 3.*{cause}"):
        read(design, written(sites, "id", {2: cell})[["id", "depth"]])


def test_the_keywords_explain_a_list():
    design, sites = survey()
    sites = written(sites, "status", [9] + [1] * 9).rename(columns={"id": "key", "status": "how"})
    options = {"id": "key", "status_column": "how", "status": {9: "refused", 1: "measured"}}
    assert design.estimate(sites.infer_objects(), "depth", **options).mean == pytest.approx(WITHOUT_FIRST)
    design, sites = survey()
    assert read(design, written(sites, "depth", {0: -9999.0}), missing=-9999) == WITHOUT_FIRST
    assert read(design, written(sites, "wet", {1: "pond"}), "wet", classes={"pond": "yes"}) == ("yes", 0.7)


def test_what_pandas_makes_of_an_untidy_file_is_read():
    design, sites = survey()
    text = sites.to_csv(index=False, sep=";", decimal=",").replace(";6,0;", ";06;") + ";;;\n"
    assert read(design, pd.read_csv(io.StringIO(text), sep=";")) == CLEAN
    assert read(design, sites.set_index("id").convert_dtypes()) == CLEAN


def test_a_status_in_place_of_a_number_is_the_status():
    design, sites = survey()
    with pytest.warns(DesignWarning, match="status in place of a number in row 1"):
        assert read(design, written(sites, "depth", {0: "No access"})) == WITHOUT_FIRST


@pytest.mark.parametrize("text", ["n.d.", "#REF!", -9999, "1.2.3"])
def test_nothing_beside_a_failed_site_matters(text):
    design, sites = survey()
    sites = written(written(sites, "depth", {0: text}), "status", {0: "non-target"})
    assert read(design, sites) == WITHOUT_FIRST


@pytest.mark.parametrize(
    ("yes", "no", "other"),
    [
        ("yes", "no", "Y"),
        ("yes", "no", "YES."),
        ("yes", "no", 1),
        ("True", "False", "y"),
        ("a_fen", "bog", "A fen"),
    ],
)
def test_spellings_of_a_class_are_counted_together(yes, no, other):
    design, sites = survey()
    sites = written(sites, "wet", [other] + [yes if cell == "yes" else no for cell in WET[1:]])
    with pytest.warns(DesignWarning, match=f"'{other}' is counted as '{yes}': row 1 "):
        assert read(design, sites, "wet") == (yes, 0.6)
    assert read(design, sites, "wet", yes, classes={other: other, yes: yes}) == (yes, 0.5)


@pytest.mark.parametrize(
    ("usual", "other"),
    [("é b", "e\u0301 b"), ("a b", "a\xa0 b\u200b"), ("+", " + "), ("12", "12.0"), ("None", "None")],
)
def test_differences_that_cannot_be_seen_do_not_count(usual, other):
    design, sites = survey()
    sites = written(sites, "wet", [other] + [usual] * 5 + ["-" if usual == "+" else "z"] * 4)
    assert read(design, sites, "wet", usual) == (usual, 0.6)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("Bt", "BT"),
        ("pré", "pre"),
        ("no", "n\u043e"),
        ("forest", "F"),
        ("1.1", "1.10"),
        ("a", "?"),
        ("wet", "wet (edge)"),
    ],
)
def test_a_doubtful_class_is_kept_apart_and_named(usual, other):
    design, sites = survey()
    sites = written(sites, "wet", [other] + [usual] * 5 + ["z"] * 4)
    with pytest.warns(DesignWarning, match="row 1 "):
        assert read(design, sites, "wet", usual) == (usual, 0.5)


@pytest.mark.parametrize(
    "cells",
    [
        ["zone a", "zone b", "zone c"],
        ["N", "S", "E"],
        ["suitable", "unsuitable", "marginal"],
        ["A+", "A-", "A"],
        ["oak", "ash", "elm"],
        [0, 1, 2],
        [10, 50, 100],
        [-3.5, -1, 9],
    ],
)
def test_sound_values_raise_no_alarm(cells):
    design, sites = survey()
    found = [cells[0]] * 6 + [cells[1]] * 3 + cells[2:]
    result = read(design, written(sites, "found", found), "found")
    is_class = isinstance(cells[0], str)
    assert result == ((min(cells), found.count(min(cells)) / 10) if is_class else np.mean(found))


def test_a_reserve_that_replaces_a_site_raises_no_alarm():
    design, sites = survey()
    sites = written(written(sites, "status", {0: "refused"}), "depth", {10: 0})
    assert read(design, written(sites, "wet", {10: "no"})) == sum(DEPTHS[1:]) / 10


def test_a_maps_codes_are_recognised_by_their_agreement_with_the_frame():
    design, sites = survey(band=[1, 2, 3] * 20)
    with pytest.warns(DesignWarning, match="agree with the frame's 'band'.*`category"):
        read(design, written(sites, "truth", [3, *sites["band"][1:10]]), "truth")


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([-9999, -999, 2, 5], [-9999, -999]),
        ([-3.4028235e38, -2, 5], [-3.4028235e38]),
        ([-1, 2, 3, 5, 8, 9], [-1]),
        ([99, 20, 85], []),
        ([999, 800, 1500], []),
        ([-99, -140, 60], []),
    ],
)
def test_a_code_is_told_from_a_value_by_its_company(values, codes):
    assert missing_value_codes(np.array(values, float)).tolist() == codes


def test_each_variable_and_panel_has_its_own_gaps():
    design, sites = survey(panels=3, area=2.0)
    sites = written(sites, "lab", {0: 1.5, 1: 2.5})
    sites.loc[26:, ["depth", "status"]] = None, "NotEval"
    returned = returned_list(design, sites, ["depth", "lab", "area"])
    assert returned.panels == [1, 2]
    depth = returned.sites("depth", panel=2)
    assert depth["status"].tolist() == ["measured"] * 10 + ["unused"] * 3
    np.testing.assert_array_equal(returned.numbers(depth, "area"), [2] * 10 + [np.nan] * 3)
    with pytest.warns(DesignWarning, match="'lab' has no value at sites that were measured: row 3 "):
        lab = returned.sites("lab", panel=1)
    assert lab["status"].tolist() == ["measured"] * 2 + ["non-response"] * 8 + ["unused"] * 3
    assert lab["gap"].sum() == 8


def test_a_domain_has_one_spelling_unless_the_frame_has_two():
    design, sites = survey(soil=["clay", "Clay"] * 30)
    returned = returned_list(design, written(sites, "wet", {0: "Yes"}), ["depth"])
    table = returned.sites("depth")
    assert set(returned.groups(table, "soil")) == {"Clay", "clay"}
    with pytest.warns(DesignWarning, match="'Yes' is counted as 'yes'"):
        assert set(returned.groups(table[:10], "wet")) == {"no", "yes"}


def test_a_name_that_a_shapefile_cut_twice_is_not_guessed():
    design, sites = survey()
    cut = sites[["id", "depth"]].set_axis(["id", "depth_of_w"], axis=1)
    assert read(design, cut, "depth_of_water") == CLEAN
    with pytest.raises(InputError, match="may be any of depth_of_w, depth_of_1"):
        read(design, cut.assign(depth_of_1=1), "depth_of_water")


def test_zeros_filled_down_are_named_in_a_list_without_roles():
    design, sites = survey()
    with pytest.warns(DesignWarning, match="row 11 .*row 13 .*formula"):
        read(design, sites[["id", "depth"]].fillna(0))
    with pytest.warns(DesignWarning, match="taken to be unused"):
        assert read(design, written(sites, "depth", {11: "#DIV/0!"})[["id", "depth"]]) == CLEAN


def test_a_base_site_with_only_the_filled_down_value_is_named_too():
    design, sites = survey()
    with pytest.warns(DesignWarning, match="Give a status also to row 2 "):
        read(design, written(written(sites, "depth", {1: 0, 10: 0, 11: 0, 12: 0}), "wet", {1: None}))


def test_lists_pasted_together_with_their_headings_are_one_list():
    design, sites = survey()
    headings = pd.DataFrame([sites.columns], columns=sites.columns)
    assert read(design, pd.concat([sites[:5], headings, sites[5:]])) == CLEAN


def test_a_mistyped_id_is_shown_the_unit_at_its_coordinates():
    design, sites = survey()
    with pytest.raises(InputError, match=f"coordinates in row 3 are those of {sites['id'][2]}"):
        read(design, written(sites, "id", {2: "PO1O"}))
    with pytest.raises(InputError, match=r"no site of the draw in row 14 \('Mean'"):
        read(design, written(written(sites, "id", {13: "Mean"}), "depth", {13: 8.3}))


@pytest.mark.parametrize(("word", "offered"), [("non-reponse", True), ("unmeasured", False), ("used", False)])
def test_an_unknown_status_is_never_offered_its_opposite(word, offered):
    design, sites = survey()
    with pytest.raises(InputError, match="Unknown status") as refusal:
        read(design, written(sites, "status", {0: word}))
    assert ("Did you mean" in str(refusal.value)) == offered


@pytest.mark.parametrize(
    ("statuses", "remedy"), [(np.arange(10) + 0.5, "look like results"), ([1, 2] * 5, "what each code means")]
)
def test_results_in_the_status_column_are_told_from_numbered_statuses(statuses, remedy):
    design, sites = survey()
    with pytest.raises(InputError, match=remedy):
        read(design, written(sites, "status", dict(enumerate(map(str, statuses)))))


def test_a_few_whole_values_get_a_hint_without_a_warning(caplog):
    design, sites = survey()
    with caplog.at_level("INFO", "graphsearch"):
        assert read(design, written(sites, "found", [1, 3] * 5), "found") == 2
    assert "`category=1`" in caplog.text


def test_a_site_added_in_the_field_and_an_error_among_domains_are_named():
    design, sites = survey()
    with pytest.warns(DesignWarning, match="no order or role in row 14 "):
        returned_list(design, written(written(sites, "id", {13: "P059"}), "depth", {13: 2}), ["depth"])
    returned = returned_list(design, written(sites, "wet", {0: "#REF!"}), ["depth"])
    with pytest.warns(DesignWarning, match="error in row 1 "):
        returned.groups(returned.sites("depth"), "wet")


def test_a_code_among_classes_leaves_them_classes():
    design, sites = survey()
    with pytest.warns(DesignWarning, match=r"row 1 .*`missing=\['-9999'\]`"):
        assert read(design, written(sites, "wet", {0: -9999}), "wet") == ("yes", 0.5)
