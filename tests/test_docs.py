"""The manual's examples run and print what it shows, and its links and generated pages are true."""

import re
import sys

import matplotlib
import pytest

from docs.build import DOCS, examples, reference

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
STALE = "Run `python -m docs.build`, and check that the text still explains the output."


def read(page):
    return page.read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", [p for p in PAGES if examples.BLOCK.search(read(p))], ids=lambda p: p.name)
def test_examples_run_and_tutorials_show_their_output(page, cli, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(sys, "path", list(sys.path))
    now = examples.with_output(read(page))
    if page.parent.name != "tutorials":
        return
    if examples.processor() != read(examples.PRINTED_ON):
        pytest.skip("The examples ran, but this kind of processor searches other designs than those shown.")
    assert examples.untimed(now) == examples.untimed(read(page)), STALE


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_that_of_the_code(name):
    assert read(DOCS / "reference" / name) == reference.PAGES[name](), STALE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_every_page_and_study_is_in_its_index():
    index, studies = read(DOCS / "index.md"), read(DOCS / "reference" / "results.md")
    pages = [page.relative_to(DOCS).as_posix() for page in PAGES[1:] if page.name != "index.md"]
    assert [name for name in pages if f"({name})" not in index] == []
    assert [page.name for page in DOCS.parent.glob("results/*.md") if f"/{page.name})" not in studies] == []
