"""`plan` for a proportion from guessed shares."""

import itertools

import numpy as np
import pandas as pd
import pytest

from graphsearch import Design, InputError, Population, plan_proportion
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey

GUESSES = {"a": 0.25, "b, wet": 0.5, "3": 0.2}


def classes(counts=(8, 6, 5), **options):
    labels = np.repeat(list(GUESSES), counts)
    coords = np.random.default_rng(0).random((len(labels), 2)) * 1000
    return Population(coords, table=pd.DataFrame({"map": labels}), **options)


def laid_out(population, n, **options):
    graph = allocate(population, Survey(n, strata="map", **options))
    return Design(population, graph.cycles, survey=graph.survey)


def enumerated_variance(units, share, n):
    hits = np.arange(units) < round(share * units)
    return np.var([np.mean(chosen) for chosen in itertools.combinations(hits, n)])


def test_errors_are_those_of_all_stratified_samples_and_no_smaller_sample_will_do():
    units = dict(zip(GUESSES, (8, 6, 5), strict=True))
    each = {
        label: {n: enumerated_variance(size, GUESSES[label], n) for n in range(2, size + 1)}
        for label, size in units.items()
    }

    def error(counts):
        return sum((units[label] / 19) ** 2 * each[label][n] for label, n in counts.items()) ** 0.5

    counts = {"a": 3, "b, wet": 2, "3": 4}
    judged = plan_proportion(laid_out(classes(), counts), GUESSES)
    assert (judged.proportion, judged.standard_error) == pytest.approx((6 / 19, error(counts)))
    for line in judged.strata.itertuples():
        assert line.standard_error**2 == pytest.approx(each[line.stratum][line.n])
    every = [dict(zip(each, counts, strict=True)) for counts in itertools.product(*each.values())]
    for target in (0.02, 0.07, 0.1, 0.15, 0.4):
        plan = plan_proportion(classes(), GUESSES, strata="map", standard_error=target)
        assert plan.n == min(sum(counts.values()) for counts in every if error(counts) <= target)
        chosen = dict(zip(plan.strata["stratum"], plan.strata["n"], strict=True))
        assert plan.standard_error == pytest.approx(error(chosen))


def test_a_map_counts_by_area_and_gives_cochrans_sample_size():
    areas = np.repeat([1.0, 3.0, 0.5], 400)
    cells = classes((400, 400, 400), extents=areas, by_extent=True)
    plan = plan_proportion(cells, GUESSES, strata="map", standard_error=0.03)
    weights, shares = np.array([1, 3, 0.5]) / 4.5, np.array(list(GUESSES.values()))
    assert plan.proportion == pytest.approx(weights @ shares)
    assert 0 <= plan.n - (weights @ np.sqrt(shares * (1 - shares)) / 0.03) ** 2 < 1.1
    assert (
        plan_proportion(cells, GUESSES, strata="map", standard_error=0.03, min_n=50).strata["n"].min() == 50
    )
    with pytest.raises(InputError, match="largest possible sample"):
        plan_proportion(cells, 0.5, standard_error=0.001)


def test_the_suggested_sizes_can_be_searched(cli):
    frame = classes((80, 60, 50))
    frame.table.join(pd.DataFrame(frame.coords, columns=["x", "y"])).to_csv("frame.csv", index=False)
    asked = ("--accuracy", "b, wet=50%,0.2", "--accuracy", "A=0.25")
    sizing = ("--strata", "map", "--standard-error", 0.08)
    plan = cli("plan", "frame.csv", *asked, *sizing, "--json").json["sample_size"]
    assert {line["stratum"]: line["share"] for line in plan["strata"]} == GUESSES
    sizes = ",".join(f"{line['stratum']}={line['n']}" for line in plan["strata"])
    assert sizes in cli("plan", "frame.csv", *asked, *sizing).out
    cli("search", "frame.csv", "--strata", "map", "-n", sizes, "--moves", 0, "--jobs", 1)
    again = cli("plan", "design.json", *asked, "--standard-error", 0.08, "--json").json
    assert again["standard_error"] == plan["standard_error"] <= 0.08
    assert again["sample_size"] == plan


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "either --variable"),
        (["--share", "80"], "such as 0.8"),
        (["--share", "0,8"], "a point for decimals"),
        (["--share", "a"], "Cannot read"),
        (["--share", "a=0.5"], "no guess for stratum"),
        (["--share", "forest=0.5,0.5"], "forest"),
        (["--share", "1"], "nothing to estimate"),
        (["--share", "0.5", "--standard-error", 2], "such as 0.01"),
        (["--share", "0.5", "--standard-error", 0.1, "--time", 1], "needs no search"),
    ],
)
def test_unclear_guesses_are_refused(cli, flags, message):
    laid_out(classes(), 9).save("design.json")
    outcome = cli("plan", "design.json", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
