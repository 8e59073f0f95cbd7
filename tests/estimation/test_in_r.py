"""The manual's recipe for R's survey package runs for every kind of design, and gives our `srs` errors."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from studies.field_surveys import design, frame, rows_of, worked
from studies.programme_estimates import in_clusters

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
MANUAL = Path(__file__).parents[2] / "docs" / "how-to" / "estimate.md"


def in_r(script, folder):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    start = 'if (!requireNamespace("survey", quietly = TRUE)) quit(status = 77)\n'
    start += """show <- function(name, all) writeLines(paste(
        c(name, sprintf("%.12g", sapply(all, function(x) c(coef(x), SE(x))))), collapse = " "))\n"""
    (folder / "script.R").write_text(start + script)
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("R's survey package is not installed")
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), sep=" ", header=None, index_col=0)


def surveys():
    population, rng = frame(240, 3), np.random.default_rng(0)
    population.table["village"] = np.minimum(np.argsort(np.argsort(population.coords[:, 0])) // 4, 40)
    population.table["status"] = "known"
    values, (target, responds) = rng.normal(10, 2, 240), rng.random((2, 240)) > 0.15
    kinds = {
        "plain": ({"n": 20}, {}),
        "census": ({"n": 240}, {}),
        "strata": ({"n": 30, "strata": "zone", "size": "size", "include": ["3", "5"], "reserve": 9}, {}),
        "existing": ({"n": 20, "include": ["3"]}, {}),
        "replicates": ({"n": 12, "strata": "zone"}, {"replicates": 3}),
        "rewired": ({"n": 24, "strata": "zone", "scheme": "rewired"}, {}),
        "rewired-replicates": ({"n": 12, "strata": "zone", "scheme": "rewired"}, {"replicates": 3}),
        "clusters": ({"n": 10, "clusters": "village", "per_cluster": 3}, {}),
    }
    for name, (options, drawing) in kinds.items():
        drawn = design(population, **{"scheme": "cycle"} | options)
        sites = drawn.draw(rng=1, **drawing)
        certain = np.isin(np.arange(240), [2, 4]) | (name == "census")
        certain |= (population.numbers("village") == 40) & (name == "clusters")
        sites = worked(sites, target, responds | certain, v=values).drop(columns="design_status")
        sites = sites.rename(columns={"status": "outcome"})
        method = None if drawing else "srs"
        yield name, drawn.estimate(sites, "v", method=method, stopping="fixed", status_column="outcome")
        if name == "plain":
            yield (
                "points",
                drawn.estimate(sites, "v", method="srs", status_column="outcome", within_cell=True),
            )
    population.table.pop("status")
    drawn = design(population, 10, "cycle", clusters="village", per_cluster=2, reserve=6, unit_reserve=2)
    sites = in_clusters(
        drawn.draw(rng=1), 10, population.numbers("village") % 5 != 1, target, responds, v=values
    )
    yield "troubled-clusters", drawn.estimate(sites, "v", method="srs", stopping="fixed")
    later = gs.extend(design(population, 20, "cycle"), add=10, moves=100, rng=1, jobs=1).design
    sites = later.draw(rng=1)
    yield "extended", later.estimate(sites.assign(v=values[rows_of(sites)]), "v", method="srs")


def test_the_recipe_gives_our_totals_and_errors(tmp_path):
    results, script = dict(surveys()), ""
    recipe = re.search(r"```r\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    for name, result in results.items():
        gs.write_estimate(result, weights=tmp_path / f"{name}.csv")
        steps = recipe.replace("weights.csv", f"{name}.csv").replace("biomass", "v")
        script += f'show("{name}", list({{\n{steps}}}))\n'
    theirs = in_r(script, tmp_path)
    for name, result in results.items():
        assert [result.total, result.standard_error] == pytest.approx(theirs.loc[name].tolist(), abs=1e-3), (
            name
        )


def test_outside_samples_and_two_stages_have_the_errors_of_r(tmp_path):
    rng = np.random.default_rng(1)
    sample = pd.DataFrame({"zone": np.repeat(["a", "b", "c"], 20), "village": np.arange(60) % 20 // 4})
    sample = sample.assign(w=rng.uniform(1, 30, 60), v=rng.gamma(3, 2, 60), u=rng.uniform(1, 2, 60))
    sample = sample.assign(kind=rng.choice(["fen", "wood"], 60, p=[0.15, 0.85]))
    sizes = {"a": 50, "b": 400, "c": 90}
    sample.assign(N=sample["zone"].map(sizes)).to_csv(tmp_path / "sample.csv", index=False)
    population = frame(600)
    population.table["village"] = (7 * population.coords).astype(int) @ [7, 1]
    drawn = design(population, 15, "cycle", clusters="village", per_cluster=4)
    sites = drawn.draw(rng=1).assign(**sample[["v", "u", "kind"]])
    sites.to_csv(tmp_path / "sites.csv", index=False)

    def outside(**options):
        return lambda variable, **asked: gs.estimate(sample, variable, **options, **asked)

    cases = {
        "ids=~1,weights=~w,data=s": outside(weight_column="w"),
        "ids=~1,strata=~zone,weights=~w,data=s": outside(weight_column="w", strata="zone"),
        "ids=~1,strata=~zone,fpc=~N,data=s": outside(stratum_sizes=sizes, strata="zone"),
        "ids=~village,strata=~zone,weights=~w,nest=TRUE,data=s": outside(
            weight_column="w", strata="zone", clusters="village"
        ),
        "ids=~cluster,weights=~weight,data=t": lambda *a, **asked: drawn.estimate(
            sites, *a, method="srs", **asked
        ),
    }
    script = 'suppressMessages(library(survey)); s <- read.csv("sample.csv"); t <- read.csv("sites.csv")\n'
    for arguments in cases:
        script += f"""d <- svydesign({arguments}); d <- update(d, f = 1 * (kind == "fen"))
            e <- subset(d, f == 1)
            all <- list(svytotal(~v, d), svymean(~v, d), svyratio(~v, ~u, d), svytotal(~v, e),
                        svymean(~v, e), svytotal(~f, d), svymean(~f, d))
            show("{arguments}", all)\n"""
    theirs = in_r(script, tmp_path)
    for arguments, estimate in cases.items():
        whole, fen, share = (
            estimate("v", per="u"),
            estimate("v", domain="kind=fen"),
            estimate("kind", category="fen"),
        )
        ours = [(r.total, r.standard_error, r.mean, r.mean_standard_error) for r in (whole, fen, share)]
        ours = [*ours[0], whole.ratio, whole.ratio_standard_error, *ours[1], *ours[2]]
        assert ours == pytest.approx(theirs.loc[arguments].tolist(), rel=1e-6), arguments
