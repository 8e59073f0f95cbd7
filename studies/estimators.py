"""Coverage of quantiles, ratios, regression, change, trend and map accuracy, by stratum and domain."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import write_result
from studies.field_surveys import covers, design, field, frame, rows_of, worked

RUNS = 100
UNITS, SITES = 1800, 90
CLASSES = np.array(["heath", "marsh", "wood"])
TROUBLED = {"size": "size", "include": ["7", "8"], "reserve": 15}
SURVEYS: dict[str, tuple[str, dict[str, Any]]] = {
    "window": ("cycle", {}),
    "systematic, troubled": ("cycle", TROUBLED),
    "rewired, troubled": ("rewired", TROUBLED | {"panels": 2}),
}


def one_survey(drawn: gs.Design, seed: int) -> Iterator[tuple[str, str, bool]]:
    """For each figure and part, whether the interval holds the truth."""
    rng, population = np.random.default_rng(seed), drawn.population
    loss = 0.1 if drawn.reserve else 0
    target, responds = rng.random((2, UNITS)) >= loss
    first = 10 + field(population, rng) + population.numbers("height")
    years = np.array([first + year * 0.2 + 0.5 * field(population, rng) for year in range(3)])
    per, ground = 0.3 * first + 2 + 0.5 * field(population, rng), field(population, rng)
    found, mapped = (np.digitize(own, [-0.6, 0.4]) for own in (ground, ground + rng.normal(0, 0.35, UNITS)))
    sites = drawn.draw(rng=seed, panels=3, overlap=0.5)
    sites = worked(sites, target, responds, v=first, per=per, found=CLASSES[found], mapped=CLASSES[mapped])
    sites["v"] = sites["v"].mask(sites["v"].notna(), years[sites["panel"] - 1, rows_of(sites)])
    one, areas = sites[sites["panel"] == 1], population.extents

    def mean(values: np.ndarray, units: np.ndarray) -> float:
        return float(np.average(values[units], weights=areas[units]))

    def quantile(share: float, units: np.ndarray) -> float:
        return float(np.quantile(years[0, units], share, weights=areas[units], method="inverted_cdf"))

    def lines(table: pd.DataFrame) -> Iterator[tuple[dict, np.ndarray]]:
        for line in table.to_dict("records"):
            column = {"stratum": "zone", "domain": "soil"}.get(line["part"])
            yield line, target & (population.labels(column) == line["label"] if column else True)

    def judged(name: str, line: dict, column: str, truth: float) -> tuple[str, str, bool]:
        return name, line["part"], covers((line[f"{column}low"], line[f"{column}high"]), truth)

    options: dict[str, Any] = {"domain": "soil", "density": True}
    result = drawn.estimate(one, "v", quantiles=[0.5, 0.9], per="per", distribution=True, **options)
    for line, units in lines(result.table):
        yield judged("total of a density", line, "", areas[units] @ years[0, units])
        yield judged("mean by area", line, "mean_", mean(years[0], units))
        yield judged("median", line, "quantile_0.5_", quantile(0.5, units))
        yield judged("quantile 0.9", line, "quantile_0.9_", quantile(0.9, units))
        yield judged("ratio", line, "ratio_", mean(years[0], units) / mean(per, units))
    steps = result.distribution[result.distribution["value"] <= 10.5]
    for line, units in lines(steps.drop_duplicates(["part", "label"], keep="last")):
        yield judged("share at or below 10.5", line, "share_", mean(years[0] <= 10.5, units))
    for line, units in lines(drawn.estimate(one, "v", assist="height", **options).table):
        yield judged("assisted total", line, "", areas[units] @ years[0, units])
        yield judged("assisted mean", line, "mean_", mean(years[0], units))
    for line, units in lines(drawn.estimate(sites, "v", change=(1, 2), **options).table):
        yield judged("change in total", line, "", areas[units] @ (years[1] - years[0])[units])
        yield judged("change in mean", line, "mean_", mean(years[1] - years[0], units))
    for line, units in lines(drawn.estimate(sites, "v", trend=True, **options).table):
        yield judged("trend in mean", line, "mean_", mean(years[2] - years[0], units) / 2)
    result = drawn.estimate(one, "found", mapped="mapped", domain="soil")
    for line, units in lines(result.table):
        is_found, is_mapped = (CLASSES[own] == line["category"] for own in (found, mapped))
        yield judged("area of a class", line, "extent_", areas[units & is_found].sum())
        yield judged("overall accuracy", line, "overall_accuracy_", mean(found == mapped, units))
        if not np.isnan(line["users_accuracy"]):
            yield judged("user's accuracy", line, "users_accuracy_", mean(is_found, units & is_mapped))
        if not np.isnan(line["producers_accuracy"]):
            yield judged(
                "producer's accuracy", line, "producers_accuracy_", mean(is_mapped, units & is_found)
            )
    for line, units in lines(result.confusion):
        cell = (CLASSES[found] == line["category"]) & (CLASSES[mapped] == line["mapped"])
        yield judged("cell of the confusion matrix", line, "share_", mean(cell, units))


def outcomes(survey: str, runs: int) -> pd.DataFrame:
    scheme, options = SURVEYS[survey]
    drawn = design(frame(UNITS, 3, extents=True), SITES, scheme, strata="zone", **options)
    found = [own for seed in range(runs) for own in one_survey(drawn, seed)]
    return pd.DataFrame(found, columns=["figure", "part", "covered"])


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    parts: list[Any] = []
    for survey in SURVEYS:
        shares = outcomes(survey, RUNS).pivot_table("covered", "figure", "part", sort=False)
        parts += [f"## {survey.capitalize()}", (100 * shares).round(1).reset_index()]
    write_result(
        "estimators",
        "Coverage of the further estimators",
        f"Coverage in % of nominal 95% intervals, with the default method. Each table is {RUNS} surveys of a "
        f"made-up frame of {UNITS:,} cells of unequal area, each with a fresh draw and fresh, nearly normal "
        f"variables. There are {SITES} sites in three strata, two domains that cross the strata, and three "
        "panels that overlap by half. A troubled survey also has probabilities by a skewed size, two "
        "existing sites, 10% non-target units and 10% non-response, both replaced from the reserves.",
        f"The simulation's error is {100 * np.sqrt(0.0475 / RUNS):.1f} points for the whole, and less for "
        "strata, domains and classes, which are pooled.",
        *parts,
    )


if __name__ == "__main__":
    main()
