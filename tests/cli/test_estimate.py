import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork.draws import draw_sites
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
        (
            "\n".join(map("{},{}".format, plain().cycles[0].order + 1, [2, 3, "4 kg", *range(7)])),
            "not a number in row 4",
        ),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(cli, rows, message):
    saved(plain())
    Path("sites.csv").write_text(f"id,found\n{rows}\n")
    outcome = cli(*ARGUMENTS, "found", "--json")
    assert outcome.code == 2 and json.loads(outcome.out)["error"]["rows"]
    assert "sites.csv" in outcome.err and message in outcome.err


def test_json_carries_warnings_and_notes_with_flags(cli):
    sites = draw_sites(saved(plain()), rng=1)
    sites.assign(v=[-9999, *range(9)]).to_csv("sites.csv", index=False)
    notices = {notice.pop("code"): notice for notice in cli(*ARGUMENTS, "v", "--json").json["notices"]}
    assert "give --missing -9999" in notices["missing-value-code"].pop("text")
    assert notices["missing-value-code"] == {"level": "warning", "option": "--missing", "rows": [2]}
    assert notices["variance-method"]["level"] == "note"


def test_the_further_figures_have_their_json_keys_and_files(cli):
    sites = draw_sites(graph := saved(plain(120, 30, area=np.arange(1.0, 121))), rng=1)
    sites.rename(columns={"id": "plot", "status": "visit"}).assign(visit=["dry"] + [""] * 29).to_csv(
        "sites.csv"
    )
    reading = ["--id", "plot", "--status-column", "visit", "--status", "dry=non-target"]
    asked = ["--variable", "wet", "--quantile", 0.5, "--quantile", 0.25, "--per", "area", "--assist", "area"]
    files = ["-o", "all.xlsx", "--weights", "w.csv", "--distribution", "d.svg", "--distribution", "d.csv"]
    sites.loc[0, "status"] = "non-target"
    expected = estimate(graph, sites, "biomass", quantiles=[0.5, 0.25], per="area", assist="area")
    result = cli(*ARGUMENTS, "biomass", *reading, *asked, *files, "--json").json
    assert [result["ratio"], *result["ratio_interval"]] == pytest.approx(
        [expected.ratio, *expected.ratio_interval]
    )
    assert result["quantiles"]["0.25"]["interval"] == pytest.approx(expected.quantiles[0.25]["interval"])
    assert result["model"]["interval"] == pytest.approx(expected.model["interval"])
    assert pd.read_excel("all.xlsx", engine="openpyxl")["variable"].tolist() == ["biomass", "wet", "wet"]
    assert len(pd.read_csv("w.csv")) == 30 and pd.read_csv("d.csv")["share"].iloc[-1] == pytest.approx(1)
    shown = cli(*ARGUMENTS, "biomass", *reading, *asked, *files).out
    assert all(
        text in shown for text in ("per area", "quantile 0.25", "With --method model", "regression estimator")
    )


@pytest.mark.parametrize("output", ["sites.csv", "notes.csv", "table.txt"])
def test_an_output_never_replaces_field_data(cli, output):
    draw_sites(saved(plain()), rng=1).to_csv("sites.csv", index=False)
    Path("notes.csv").write_text("id,depth\n1,2\n")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert cli(*ARGUMENTS, "biomass", "-o", output).code == 2
    assert before == {file: file.read_bytes() for file in Path().iterdir()}


def test_change_is_given_under_the_usual_keys(cli):
    sites = draw_sites(saved(plain()), rng=1, panels=2, overlap=1)
    sites.assign(v=sites["biomass"] + 2 * sites["panel"]).to_csv("sites.csv", index=False)
    result = cli(*ARGUMENTS, "v", "--change", "1,2", "--json").json
    assert (result["total"], result["mean"]) == pytest.approx((120, 2))
    assert "mean, change" in cli(*ARGUMENTS, "v", "--change", "1,2").out


def test_a_list_is_estimated_with_the_design_that_it_was_drawn_from(cli):
    sites = draw_sites(saved(plain()), rng=1)
    sites.to_csv("sites.csv", index=False)
    saved(plain(n=12, scheme="systematic"))
    outcome = cli(*ARGUMENTS, "biomass", "--json")
    assert outcome.json["total"] == pytest.approx(6 * sites["biomass"].sum())
    assert "earlier-designs" in outcome.json["design"] and "earlier design" in outcome.err


def test_a_group_of_pixels_counts_as_its_pixels(cli):
    import rasterio

    classes = np.repeat([[1] * 15 + [2] * 45], 60, axis=0).astype("uint8")
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500000, 0, -10, 5000000)}
    with rasterio.open("map.tif", "w", "GTiff", 60, 60, 1, dtype="uint8", **place) as file:
        file.write(classes, 1)
    cli("search", "map.tif", "--strata", "value", "--cell-size", 100, "-n", 8, "--moves", 100, "--jobs", 1)
    cli("draw", "design.json", "--seed", 1, "-o", "sites.csv")
    result = cli(*ARGUMENTS, "value", "--category", 1, "--json").json
    assert (result["total"], result["extent"], result["mean"]) == pytest.approx((900, 9, 0.25))
    assert result["extent_unit"] == "ha"
