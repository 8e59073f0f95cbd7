from pathlib import Path

import pandas as pd
import pytest

from graphsearch.estimation.variogram import fit_variogram
from tests.estimation.test_variogram import pilot


@pytest.fixture
def fit(cli):
    sites = pilot()
    table = pd.DataFrame(sites.coords, columns=["x", "y"]).assign(zinc=sites.numbers("zinc"))
    table.to_csv("pilot.csv", index=False, sep=";", decimal=",")
    return fit_variogram(sites, "zinc")


def test_the_fit_is_printed_as_a_measure_and_plotted(cli, fit):
    result = cli("variogram", "pilot.csv", "--variable", "zinc", "--json").json
    assert (result["measure"], result["range"], len(result["bins"])) == (fit.spec, fit.model.range, 15)
    assert f"--measure {fit.spec}" in cli("variogram", "pilot.csv", "--variable", "zinc", "-o", "v.png").out
    assert Path("v.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--variable", "zink"], "Did you mean 'zinc'"),
        (["--variable", "zinc", "-o", "v.doc"], "must end in .png"),
        (["--variable", "zinc", "-o", "pilot.csv"], "it is an input"),
    ],
)
def test_bad_input_is_refused(cli, fit, arguments, message):
    outcome = cli("variogram", "pilot.csv", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
