"""Commands that are run again, with the same names."""

from pathlib import Path

import pytest
import typer

from graphsearch.cli import app
from graphsearch.storage.earlier import earlier_designs
from tests.batch.helpers import names, write_frame

QUICK = ("frame.csv", "-n", 6, "--moves", 200, "--jobs", 1)
DESIGN = Path("design.json")


@pytest.fixture(autouse=True)
def frame(cli):
    write_frame()


@pytest.mark.parametrize(
    "again",
    [
        ("search", *QUICK, "--seed", 2),
        ("search", *QUICK, "--size", "area", "--resume"),
        ("tune", *QUICK, "--seed", 2, "--trials", 1),
        ("adopt", "frame.csv", "edges.csv", "-n", 9),
    ],
    ids=lambda words: words[0],
)
def test_field_data_can_be_estimated_after_a_design_is_replaced(cli, again):
    assert cli("search", *QUICK, "--seed", 1).code == cli("draw", DESIGN, "-o", "sites.csv").code == 0
    assert cli("edges", DESIGN).code == 0
    estimate = ("sites.csv", "--variable", "area", "--json")
    before, total = DESIGN.read_bytes(), cli("estimate", DESIGN, *estimate).json["total"]
    kept = Path("earlier-designs/design.1.json")
    assert str(kept) in cli(*again).err
    assert kept.read_bytes() == before != DESIGN.read_bytes()
    after = cli("estimate", DESIGN, *estimate)
    assert after.json["total"] == total and str(kept) in after.err


@pytest.mark.parametrize(
    "flags", [(), ("--strata", "zone", "--size", "area", "--reserve", 1, "--measure", "xi")]
)
def test_resume_leaves_a_finished_search_alone(cli, flags):
    first = cli("search", *QUICK, *flags, "--resume", "--json").json
    before = DESIGN.read_bytes()
    again = cli("search", *QUICK, *flags, "--resume", "--json")
    assert "has finished" in again.err and "left as it is" not in again.err
    assert again.json == {**first, "move_statistics": {}, "notices": again.json["notices"]}
    assert "another --seed" in cli("search", *QUICK, *flags, "--resume", "--seed", first["seed"] + 1).err
    assert DESIGN.read_bytes() == before and names() == ["design.json", "frame.csv"]


@pytest.mark.parametrize("change", [("-n", 7), ("--measure", "essb"), ("--reserve", 1), "frame", "column"])
def test_resume_does_not_take_another_searchs_design_for_its_own(cli, change):
    assert cli("search", *QUICK).code == 0
    if change == "frame":
        write_frame(seed=1)
    elif change == "column":
        Path("frame.csv").write_text(Path("frame.csv").read_text().replace(",a,1", ",a,9"))
    again = cli("search", *QUICK, "--resume", *(change if isinstance(change, tuple) else ()))
    assert again.code == 0 and "starts afresh" in again.err and "is kept as" in again.err


def test_a_changed_job_keeps_its_earlier_design(cli):
    Path("job.toml").write_text("frame = 'frame.csv'\nn = 6\nseed = 1\nmoves = 200\njobs = 1")
    design = Path("job-results") / cli("batch", "job.toml", "--json").json["jobs"][0]["design"]
    before = design.read_bytes()
    write_frame(seed=1)
    assert cli("batch", "job.toml", "--json").json["ran"] == 1
    assert [file.read_bytes() for file in Path("job-results/earlier-designs").iterdir()] == [before]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("design.json", ("search", *QUICK)),
        ("design.json.checkpoint", ("search", *QUICK)),
        ("design.json", ("tune", *QUICK)),
        ("design.params.json", ("tune", *QUICK)),
        ("design.json", ("adopt", "frame.csv", "edges.csv", "-n", 6)),
        ("summary.csv", ("batch", "job.toml", "-o", ".")),
    ],
)
def test_a_file_that_holds_something_else_is_not_replaced(cli, name, command):
    Path("job.toml").write_text("frame = 'frame.csv'\nn = 6\nmoves = 0")
    Path(name).write_text('{"notes": "mine"}')
    outcome = cli(*command)
    assert outcome.code == 2 and f"{name} is not" in outcome.err
    assert Path(name).read_text() == '{"notes": "mine"}'


COMMANDS = typer.main.get_command(app).commands
LINES = {
    "search": QUICK,
    "tune": (*QUICK, "--trials", 1, "--checks", 2),
    "tradeoff": (*QUICK, "--measure", "energy", "--measure", "essb"),
    "batch": ("job.toml",),
    "adopt": ("frame.csv", "edges.csv", "-n", 6),
    "estimate": (DESIGN, "sites.csv", "--variable", "area"),
    "estimate --confusion": (DESIGN, "sites.csv", "--variable", "zone", "--mapped", "zone"),
    "plan": (DESIGN, "--variable", "area"),
    "variogram": ("frame.csv", "--variable", "area"),
    "walk": (DESIGN, "--steps", 3),
}


# `verify` has no flag that names a file, and writes none.
@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "verify"])
def test_no_flag_of_any_command_replaces_a_users_file_or_loses_a_design(cli, name):
    """Every flag that names a file is tried, so one that is added later is covered too."""
    for words in (("search", *QUICK), ("draw", DESIGN, "-o", "sites.csv"), ("edges", DESIGN)):
        assert cli(*words).code == 0
    Path("job.toml").write_text("frame = 'frame.csv'\nn = 6\nmoves = 0\njobs = 1")
    options = [one for one in COMMANDS[name].params if one.param_type_name == "option"]
    types = next(one for one in app.registered_commands if one.name == name).callback.__annotations__
    flags = [one.opts[0] for one in options if "Path" in str(types[one.name]) or one.name == "storage"]
    assert flags
    for flag in flags:
        line = (name, *LINES.get(f"{name} {flag}", LINES.get(name, (DESIGN,))), flag)
        for suffix in ("json", "csv", "xlsx", "gpkg", "geojson", "html", "png", "pdf"):
            file = Path(f"mine.{suffix}")
            file.write_text("plot,notes\n1,three weeks of work\n")
            outcome = cli(*line, file)
            assert outcome.code == 2 and file.read_text().endswith("work\n"), (flag, suffix)
        for suffix in ("json", "html"):
            file = Path(f"drawn-from.{suffix}")
            file.write_bytes(design := DESIGN.read_bytes())
            cli(*line, file)
            assert design in [kept.read_bytes() for kept in (file, *earlier_designs(file))], (flag, suffix)
