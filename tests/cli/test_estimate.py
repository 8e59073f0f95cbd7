from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from graphsearch.cycle import Cycle
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork.draws import draw_sites
from graphsearch.graph import Graph
from graphsearch.population import Population
from tests.cli.test_draw import saved
from tests.fieldwork.designs import plain, two_strata

ARGUMENTS = ("estimate", "design.json", "sites.csv", "--variable")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson"])
def test_odd_ids_and_clashing_columns_survive_the_trip(cli, suffix):
    ids = ["007", "7", "1e5", "NA", "1234567890123456789", "=1+1", "Å 1", "1.50"]
    table = pd.DataFrame({"weight": 2.0 ** np.arange(8), "status": "refused", "role": "x", "stratum": "a"})
    coords = np.random.default_rng(0).random((8, 2))
    saved(Graph(Population(coords, ids=ids, table=table, geographic=True), [Cycle(np.arange(8), 8)]))
    assert cli("draw", "design.json", "-o", f"sites.{suffix}").code == 0
    result = cli("estimate", "design.json", f"sites.{suffix}", "--variable", "weight", "--json").json
    assert (result["total"], result["mean"], result["interval"]) == (255, 255 / 8, [255, 255])


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}])
def test_a_returned_file_gives_what_python_gives(cli, style):
    graph = saved(plain(reserve=3))
    sites = draw_sites(graph, rng=1)
    sites["found"] = sites["biomass"].mask(sites["order"].isin([2, 5, 13]))
    sites.loc[[1, 4], "status"] = ["non-target", "non-response"]
    sites.to_csv("sites.csv", index=False, **style)
    expected = estimate(graph, sites, "found", domain="wet", method="local-mean", level=0.9)
    result = cli(
        *ARGUMENTS, "found", "--domain", "wet", "--method", "local-mean", "--level", 0.9, "--json"
    ).json
    for name in ("total", "mean", "standard_error", "interval"):
        assert result[name] == pytest.approx(getattr(expected, name))
    assert [line["total"] for line in result["table"]] == pytest.approx(expected.table["total"].tolist())
    assert result["sites"] == {"measured": 10, "non-target": 1, "non-response": 1}


def test_the_table_has_strata_domains_and_classes_and_names_the_estimator(cli):
    draw_sites(saved(two_strata()), rng=1).to_csv("sites.csv", index=False)
    shown = cli(*ARGUMENTS, "biomass", "--domain", "wet").out
    assert all(text in shown for text in ("whole", "stratum north", "domain yes", "Grafström", "approximate"))
    one = cli(*ARGUMENTS, "biomass", "--domain", "wet=yes").out
    assert "domain yes" in one and "domain no" not in one
    assert "proportion" in cli(*ARGUMENTS, "wet").out


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2\n1,3", "Ids are repeated"),
        ("1,2\nA9,3", "does not belong to this design"),
        ("1,2\n2,3\n3,4 kg\n" + "\n".join(f"{k},5" for k in range(4, 11)), "not a number in row 4"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(cli, rows, message):
    saved(plain())
    Path("sites.csv").write_text(f"id,found\n{rows}\n")
    outcome = cli(*ARGUMENTS, "found", "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert "sites.csv" in outcome.err and message in outcome.err
