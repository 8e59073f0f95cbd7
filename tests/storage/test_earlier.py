"""A design that may have been drawn from is never destroyed, and a list finds its own."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from graphsearch import Design, DesignWarning, InputError, Population
from graphsearch.base import atomic
from graphsearch.core.cycle import Cycle
from graphsearch.storage.earlier import earlier_designs, retire
from graphsearch.storage.matching import find_design

UNITS = Population(np.random.default_rng(0).random((60, 2)))
PATH, SITES = Path("design.json"), Path("sites.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def design(seed, n=6, scheme="window", probabilities=None, reserve=0):
    order = np.random.default_rng(seed).permutation(60)
    return Design(UNITS, [Cycle(order, n, scheme, probabilities)], reserve=reserve)


def refuse(*_):
    raise PermissionError(13, "Access is denied")


@pytest.mark.parametrize("links", [True, False])
def test_every_replaced_design_is_kept_byte_for_byte(monkeypatch, links):
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    written = []
    for seed in range(12):
        design(seed).save(PATH)
        written.insert(0, PATH.read_bytes())
    assert [file.read_bytes() for file in (PATH, *earlier_designs(PATH))] == written
    assert earlier_designs("design.1.json") == earlier_designs("other.json") == []


def test_the_same_design_is_not_kept_twice():
    design(0).save(PATH)
    PATH.write_text(PATH.read_text().replace('"record": {}', '"record": {"seconds": 3}'))
    design(0).save(PATH)
    assert earlier_designs(PATH) == []
    design(0, reserve=1).save(PATH)
    assert len(earlier_designs(PATH)) == 1


@pytest.mark.parametrize(
    "content", ['{"type": "FeatureCollection"}', '{"format_version": 1, "heat": 2}', "[1]", "{", "id,v\n1,2"]
)
def test_a_file_of_another_kind_is_refused(content):
    PATH.write_text(content)
    with pytest.raises(InputError, match=r"design\.json is not a design"):
        design(0).save(PATH)
    retire(PATH)
    assert PATH.read_text() == content and os.listdir() == [PATH.name]  # noqa: PTH208


@pytest.mark.parametrize(
    "altered", [lambda text: text[:200], lambda text: json.dumps(json.loads(text), sort_keys=True, indent=2)]
)
def test_a_cut_off_or_reformatted_design_is_kept(altered):
    design(0).save(PATH)
    PATH.write_text(text := altered(PATH.read_text()))
    design(1).save(PATH)
    assert earlier_designs(PATH)[0].read_text() == text


def test_a_design_that_cannot_be_kept_or_replaced_stays(monkeypatch):
    design(0).save(PATH)
    before = PATH.read_bytes()
    Path("earlier-designs").touch()
    with pytest.raises(InputError, match="Cannot keep"):
        design(1).save(PATH)
    Path("earlier-designs").unlink()
    monkeypatch.setattr(atomic, "_PAUSES", ())
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="close it"):
        design(1).save(PATH)
    assert PATH.read_bytes() == before and earlier_designs(PATH) == []


DRAWS = [{}, {"reserve": 5}, {"panels": 10}, {"replicates": 4}]


@pytest.mark.parametrize("rows", [None, 4])
@pytest.mark.parametrize("options", DRAWS, ids=str)
def test_each_list_finds_its_design(options, rows):
    sizes = np.linspace(1, 2, 60)
    # The last four share one cycle, and differ only in n, scheme or probabilities.
    designs = [design(0), design(1), design(1, n=5), design(1, scheme="systematic")]
    designs.append(design(1, scheme="systematic", probabilities=6 * sizes / sizes.sum()))
    for one in designs:
        one.save(PATH)
    for one, file in zip(designs[:-1], earlier_designs(PATH)[::-1], strict=True):
        one.draw(rng=3, **options)[:rows].to_csv(SITES, index=False)
        with pytest.warns(DesignWarning, match=f"The earlier design is used: .*{file.name}"):
            assert find_design(PATH, SITES) == file
    designs[-1].draw(rng=3)[:rows].to_csv(SITES, index=False)
    assert find_design(PATH, SITES) == PATH


def test_a_list_of_bare_ids_finds_a_design_that_was_retired():
    design(0).save(PATH)
    retire(PATH)
    design(0, reserve=2).draw(rng=1)[["id"]].assign(v=1).to_csv(SITES, index=False)
    with pytest.warns(DesignWarning, match="The earlier design is used"):
        assert [find_design(PATH, SITES)] == earlier_designs(PATH)


def test_a_list_that_fits_none_is_told_of_the_earlier_designs():
    design(0).save(PATH)
    design(1).save(PATH)
    design(2).draw(rng=1).to_csv(SITES, index=False)
    with pytest.warns(DesignWarning, match=r"give that file instead: .*design\.1\.json"):
        assert find_design(PATH, SITES) == PATH


def test_a_name_is_found_however_macos_or_windows_spells_it():
    for seed in (0, 1):
        design(seed).save("pre\u0301.json")
    assert earlier_designs("PR\u00c9.json") == [Path("earlier-designs/pre\u0301.1.json")]
