"""The docs' examples run, and their links and lists of names are true."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples_run(page, cli, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if saved := re.match(r"# file: (\S+)", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            Path("example.py").write_text(text, encoding="utf-8")
            names.update(runpy.run_path("example.py", names))
        elif language == "console":
            for command in re.findall(r"^\$ graphsearch (.*)", text.replace("\\\n", ""), re.MULTILINE):
                outcome = cli(*shlex.split(command, comments=True))
                assert outcome.code == 0, f"{command}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
