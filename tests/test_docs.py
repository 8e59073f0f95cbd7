"""The manual's examples run and print what it shows, and its links and generated pages are true."""

import re
import sys

import matplotlib
import pytest

from docs.build import DOCS, examples

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples.BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.filterwarnings("ignore")
def test_examples_run(page, cli, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(sys, "path", list(sys.path))
    examples.with_output(page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
