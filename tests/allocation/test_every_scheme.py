"""Allocation, parts of a frame and existing sites together, by command, job file and Python."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.core.survey import SCHEMES
from tests import brute

ASKED = {
    "neyman": {"n": 14, "strata": "cover", "allocate": "proxy", "min_n": 4, "where": "x<800"},
    "table": {"n": "sizes.csv", "strata": "cover"},
}
SIZES = {"neyman": {"Bog": 4, "Forest, wet": 4, "Open": 6}, "table": {"Forest, wet": 4, "Open": 6}}


def write_inputs():
    frame = pd.DataFrame(brute.lattice(10) * 100, columns=["x", "y"])
    cover = np.array(["Forest, wet", "Open", "Bog"])[np.arange(100) // 34]
    proxy = np.where(cover == "Open", 10, 1) * (np.arange(100) % 2)
    frame.assign(cover=cover, proxy=proxy).to_csv("frame.csv", index_label="id")
    Path("sizes.csv").write_text('cover,n\n"Forest, wet",4\nOpen,6\nBog,0\n')
    Path("network.csv").write_text("id,x,y\n1,210,190\n2,690,520\n")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("asked", ASKED)
@pytest.mark.parametrize("existing", [False, True])
def test_each_way_in_gives_the_probabilities_asked_for(cli, scheme, asked, existing):
    write_inputs()
    options = {**ASKED[asked], "scheme": scheme, "reserve": 2, "moves": 2000}
    options |= {"existing": "network.csv"} if existing else {}
    keys = {key.replace("_", "-"): value for key, value in options.items()} | {"seed": 1}
    flags = [word for key, value in keys.items() for word in ("-n" if key == "n" else f"--{key}", value)]
    outcome = cli("search", "frame.csv", *flags, "--jobs", 1)
    if existing and scheme == "window":
        assert (outcome.code, "systematic" in outcome.err) == (2, True)
        return
    assert outcome.code == 0, outcome.err
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"frame": "frame.csv", **keys}.items()]
    Path("job.toml").write_text("\n".join(lines))
    assert cli("batch", "job.toml", "--jobs", 1).code == 0
    designs = [
        gs.Design.load("design.json"),
        gs.Design.load(next(Path("job-results").glob("frame*.json"))),
        gs.search("frame.csv", rng=1, jobs=1, **options).design,
    ]
    for design in designs:
        assert {cycle.stratum: cycle.n for cycle in design.cycles} == SIZES[asked]
        assert len(design.population) == {"neyman": 80, "table": 68}[asked]
        for cycle, first in zip(design.cycles, designs[0].cycles, strict=True):
            assert np.array_equal(cycle.samples(), first.samples())
            drawn = np.bincount(cycle.samples().ravel(), np.repeat(cycle.chances, cycle.n))[cycle.order]
            held = np.isin(design.population.ids[cycle.order], ["22", "57"]) & existing
            expected = np.where(held, 1, (cycle.n - held.sum()) / (~held).sum())
            np.testing.assert_allclose(drawn, expected, rtol=0, atol=1e-12)
