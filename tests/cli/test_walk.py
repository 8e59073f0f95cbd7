import json
from pathlib import Path

import pandas as pd
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.design import Design

EDGES = "from,to\n007,NA\nNA,=1+1\n=1+1,007\n"
NODES = "id,u,y\n007,1,10\nNA,2,20\n=1+1,3,60\n"
LAW = {"007": 5 / 27, "NA": 9 / 27, "=1+1": 13 / 27}


@pytest.fixture
def walk(cli):
    def run(*arguments, edges=EDGES, nodes=NODES, steps=4):
        Path("edges.csv").write_text(edges, encoding="utf-8")
        Path("nodes.csv").write_text(nodes, encoding="utf-8")
        return cli("walk", "edges.csv", "--steps", steps, *arguments)

    return run


def test_preferences_are_used_as_they_are(walk):
    assert walk("--nodes", "nodes.csv", "--preference", "u", "--json").json["stationary"] == pytest.approx(
        LAW
    )


def test_sizes_are_met(walk):
    result = walk("--nodes", "nodes.csv", "--size", "u", "--jump", 0.2, "--backtrack", 0.5, "--json").json
    assert result["stationary"] == pytest.approx({"007": 1 / 6, "NA": 2 / 6, "=1+1": 3 / 6}, rel=1e-8)


def test_the_printed_seed_repeats_the_run(walk):
    first = walk("--jump", 1, "--walks", 3, "--json", steps=30).json
    assert [len(path) for path in first["walks"]] == [30] * 3
    assert walk("--jump", 1, "--walks", 3, "--json", "--seed", first["seed"], steps=30).json == first


def test_the_estimate_uses_the_true_law(walk):
    result = walk(
        "--nodes",
        "nodes.csv",
        "--preference",
        "u",
        "--variable",
        "y",
        "--walks",
        9,
        "--seed",
        0,
        "--json",
        steps=1,
    ).json
    y = {"007": 10, "NA": 20, "=1+1": 60}
    totals = pd.Series([y[node] / LAW[node] for (node,) in result["walks"]])
    assert (result["total"], result["standard_error"]) == pytest.approx((totals.mean(), totals.sem()))
    assert result["exact_variance"] == pytest.approx(
        sum(p * (y[h] / p - 90) ** 2 for h, p in LAW.items()) / 9
    )


def test_visits_go_to_the_field_and_only_they_need_values(walk):
    (path,) = walk("--nodes", "nodes.csv", "--seed", 1, "-o", "visits.csv", "--json", steps=2).json["walks"]
    assert pd.read_csv("visits.csv", dtype=str, keep_default_na=False).id.str.lstrip("'").tolist() == path
    measured = "id,y\n" + "".join(f"{node},{5 if node in path else ''}\n" for node in LAW)
    result = walk(
        "--nodes", "nodes.csv", "--seed", 1, "--variable", "y", "--json", nodes=measured, steps=2
    ).json
    assert (result["total"], result["exact_variance"]) == (pytest.approx(15), None)


def test_visits_stay_text_and_are_not_overwritten_unasked(walk):
    assert walk("-o", "visits.csv").code == 0
    written = Path("visits.csv").read_text()
    assert ",'=1+1," in written
    assert "--overwrite" in walk("-o", "visits.csv", steps=9).err
    assert Path("visits.csv").read_text() == written
    assert walk("-o", "visits.csv", "--overwrite", steps=9).code == 0
    assert len(pd.read_csv("visits.csv")) == 9


@pytest.mark.parametrize("estimator", ["sequence", "horvitz-thompson", "tie"])
def test_the_summary_shows_the_law_and_the_estimate(walk, estimator):
    outcome = walk(
        "--nodes",
        "nodes.csv",
        "--variable",
        "y",
        "--estimator",
        estimator,
        steps=5 if estimator == "tie" else 3,
    )
    assert "0.3333" in outcome.out
    assert [estimator, "90", "30"] in [line.split()[:3] for line in outcome.out.splitlines()]


@pytest.mark.parametrize(
    ("edges", "flags"),
    [
        ("\ufeffMy graph;\n;\n FROM ;To\r\n007;NA\r\nNA;=1+1\r\n=1+1;007\r\n", []),
        (EDGES.replace("from,to", "Source,Target"), []),
        (EDGES.replace("from,to\n", "").replace(",", "\t"), ["--header-row", 0]),
    ],
)
def test_edges_as_people_save_them(walk, edges, flags):
    nodes = "ID;U\n007;0,5\nNA;1\n=1+1;1,5\n"
    result = walk(
        "--nodes", "nodes.csv", "--preference", "u", "--json", *flags, edges=edges, nodes=nodes
    ).json
    assert result["stationary"] == pytest.approx(LAW)


def test_a_design_file_gives_the_graph_and_the_columns(cli):
    population = Population([0, 1, 2], ids=list(LAW), table=pd.DataFrame({"u": [1, 2, 3]}))
    Design(population, [Cycle([2, 0, 1], 2)]).save("design.json")
    assert cli("walk", "design.json", "--steps", 2, "--preference", "u", "--json").json[
        "stationary"
    ] == pytest.approx(LAW)


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ([], {"edges": EDGES + "NA,NA\n"}, "loop joins a node to itself in row 5 (id NA)"),
        ([], {"edges": EDGES + "NA,\n"}, "empty in row 5"),
        ([], {"edges": EDGES + "NA,b\n"}, "edges.csv: A walk needs degree 2 or more at every node, but 'b'"),
        ([], {"edges": EDGES + "a,b\nb,c\nc,a\n"}, "disconnected"),
        ([], {"edges": EDGES.replace("from", "form")}, "Did you mean 'form'"),
        ([], {"steps": 0}, "--steps"),
        (["--seed", -1], {}, "--seed"),
        (["--size", "u"], {}, "--nodes"),
        (["--estimator", "tie"], {}, "--variable"),
        (["-o", "edges.csv"], {}, "input"),
        (["-o", "visits.gpx"], {}, ".csv or .xlsx"),
        (["--nodes", "nodes.csv"], {"nodes": NODES.replace("007", "7")}, "not among the nodes: 007"),
        (["--nodes", "nodes.csv"], {"nodes": NODES + "NA,1,1\n"}, "repeated in row 3"),
        (["--nodes", "nodes.csv", "--size", "u"], {"nodes": NODES.replace(",2,", ",0,")}, "row 3 (id NA)"),
        (["--nodes", "nodes.csv", "--size", "u", "--preference", "u"], {}, "not both"),
        (["--nodes", "nodes.csv", "--variable", "y", "--estimator", "ties"], {}, "Did you mean 'tie'"),
    ],
)
def test_bad_input_is_named(walk, flags, files, message):
    outcome = walk(*flags, "--json", **files)
    assert outcome.code == 2 and list(json.loads(outcome.out)) == ["error"]
    assert message in outcome.err and message in json.loads(outcome.out)["error"]["text"]
