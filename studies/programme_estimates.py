"""Bias and coverage for samples from elsewhere, several rows a site, clusters, extensions and trends."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import write_result
from studies.field_surveys import MOVES, covers, design, field, frame, rows_of, worked

RUNS = 600
UNITS = 1200
#: One survey from a seed: for each figure, its estimate, its interval and the truth.
Survey = Callable[[int], dict[str, tuple[float, Any, float]]]


def total_and_mean(result: gs.Estimate, values: np.ndarray) -> dict[str, tuple[float, Any, float]]:
    total, mean = (result.total, result.interval), (result.mean, result.mean_interval)
    return {"total": (*total, values.sum()), "mean": (*mean, values.mean())}


def outside(kind: str) -> Survey:
    """60 sites, of which a tenth give no response."""
    population = frame(UNITS, 3)
    table = population.table.assign(x=population.coords[:, 0], y=population.coords[:, 1])
    table["village"] = (10 * table["x"]).astype(int) * 10 + (10 * table["y"]).astype(int)
    table["size"] = table["size"] ** 0.5
    spread = design(gs.Population(population.coords, table=table[["size"]]), 60, "cycle", size="size")

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        rng = np.random.default_rng(seed)
        units = table.assign(v=10 + 2 * field(population, rng))
        options: dict[str, Any] = {"weight_column": "w", "method": "srs"}
        if kind == "stratified":
            sites = units.groupby("zone").sample(20, random_state=seed)
            options = {
                "strata": "zone",
                "stratum_sizes": units["zone"].value_counts().to_dict(),
                "method": "srs",
            }
        elif kind == "clustered":
            villages = rng.choice(100, 20, replace=False)
            sites = (
                units[units["village"].isin(villages)]
                .sample(frac=1, random_state=seed)
                .groupby("village")
                .head(3)
            )
            shares = units["village"].value_counts() / sites["village"].value_counts()
            sites, options = (
                sites.assign(w=5 * sites["village"].map(shares)),
                options | {"clusters": "village"},
            )
        else:
            drawn = spread.draw(rng=seed)
            sites, options = (
                units.iloc[rows_of(drawn)].assign(w=drawn["weight"].to_numpy()),
                {"weight_column": "w"},
            )
        sites = sites.assign(status=np.where(rng.random(len(sites)) < 0.1, "non-response", ""))
        return total_and_mean(gs.estimate(sites, "v", **options), units["v"].to_numpy())

    return survey


def several_rows(scheme: str, rows: str) -> Survey:
    """50 plots with a row for each tree, and some with no tree; or with four subplots each."""
    population = frame(UNITS)
    drawn = design(population, 50, scheme)

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        rng, sites = np.random.default_rng(seed), drawn.draw(rng=seed)[["id"]]
        level = 10 + 2 * field(population, rng)
        counts = rng.poisson(level.clip(0) / 4) if rows == "sum" else np.full(UNITS, 4)
        plots = np.arange(UNITS).repeat(counts)
        every = pd.DataFrame(
            {"id": (plots + 1).astype(str), "v": level[plots] + rng.normal(0, 2, len(plots))}
        )
        sites = sites.merge(every, how="left")
        result = drawn.estimate(sites.assign(status=np.where(sites["v"].isna(), "empty", "")), "v", rows=rows)
        return total_and_mean(result, np.bincount(plots, every["v"], UNITS) / (1 if rows == "sum" else 4))

    return survey


def two_stages(scheme: str, loss: float) -> Survey:
    """20 of 100 villages and 4 units in each. `loss` is the share of villages, and of units, that fail."""
    population = frame(2 * UNITS)
    population.table["village"] = villages = (10 * population.coords).astype(int) @ [10, 1]
    reserves = {"reserve": 8, "unit_reserve": 4} if loss else {}
    drawn = design(population, 20, scheme, clusters="village", per_cluster=4, **reserves)

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        rng = np.random.default_rng(seed)
        values = 10 + 2 * field(population, rng) + rng.normal(0, 1, 100)[villages]
        open_village, (target, responds) = rng.random(100) >= loss, rng.random((2, 2 * UNITS)) >= loss
        sites = in_clusters(drawn.draw(rng=seed), 20, open_village[villages], target, responds, v=values)
        return total_and_mean(drawn.estimate(sites, "v"), values[target])

    return survey


def in_clusters(
    sites: pd.DataFrame,
    n: int,
    reachable: np.ndarray,
    target: np.ndarray,
    responds: np.ndarray,
    **variables: Any,
) -> pd.DataFrame:
    """The list after a crew has replaced the clusters that it could not reach, and the units that failed."""
    per_cluster, done = sites["order"][sites["role"] == "base"].max(), []
    for _, units in sites.groupby("cluster_order"):
        units = units.reset_index(drop=True)
        if n and reachable[rows_of(units)[0]]:
            roles = np.where(units["order"] <= per_cluster, "base", "reserve")
            units, n = (
                worked(units.assign(role=roles), target, responds, **variables).assign(role=units["role"]),
                n - 1,
            )
        elif n:
            units.loc[0, "status"] = "non-response"
        done.append(units)
    return pd.concat(done, ignore_index=True)


def extended(scheme: str) -> Survey:
    """40 sites; then 8% more units, 5% fewer old ones, and 20 more sites in one of two zones."""
    today, rng = frame(UNITS, 2), np.random.default_rng(0)
    table = today.table.assign(id=today.ids, x=today.coords[:, 0], y=today.coords[:, 1])
    gained, lost = rng.random(UNITS) < 0.08, rng.random(UNITS) < 0.05
    first = design(gs.read_population(table[~gained]), 40, scheme, strata="zone")
    later = gs.extend(first, add={"s00": 20}, frame=table[~lost], moves=MOVES, rng=1, jobs=1).design

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        values, sites = 10 + 2 * field(today, np.random.default_rng(seed)), later.draw(rng=seed)
        sites["v"] = np.where(sites["status"] == "", values[rows_of(sites)], np.nan)
        return total_and_mean(later.estimate(sites, "v"), values[~lost])

    return survey


def revisits(scheme: str, panels: int, overlap: float, paired: bool) -> Survey:
    """30 sites a year, a tenth of which are lost at each revisit. Sites differ more than they change."""
    population = frame(UNITS, 1)
    drawn = design(population, 30, scheme, panels=1 + round(panels * (1 - overlap)) * (scheme == "rewired"))

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        rng, sites = np.random.default_rng(seed), drawn.draw(rng=seed, panels=panels, overlap=overlap)
        level, slopes = 50 + 8 * field(population, rng), 5 + field(population, rng)
        years = level + np.arange(panels)[:, None] * slopes + rng.normal(0, 1, (panels, UNITS))
        lost = (sites["panel"] > 1) & (rng.random(len(sites)) < 0.1)
        sites = sites.assign(
            v=years[sites["panel"] - 1, rows_of(sites)], status=np.where(lost, "non-response", "")
        )
        asked: dict[str, Any] = {"change": (1, 2)} if panels == 2 else {"trend": True}
        result = drawn.estimate(sites, "v", paired=paired, **asked)
        truth = np.polyfit(np.arange(panels), years.mean(axis=1), 1)[0]
        return {"change" if panels == 2 else "slope": (result.mean, result.mean_interval, truth)}

    return survey


def two_domains(scheme: str) -> Survey:
    population = frame(UNITS)
    drawn, clay = design(population, 60, scheme), population.labels("soil") == "clay"

    def survey(seed: int) -> dict[str, tuple[float, Any, float]]:
        values, sites = 10 * clay + 2 * field(population, np.random.default_rng(seed)), drawn.draw(rng=seed)
        sites["v"] = values[rows_of(sites)]
        result = drawn.estimate(sites, "v", domain="soil", difference=("sand", "clay"))
        return {"difference": (result.mean, result.mean_interval, values[clay].mean() - values[~clay].mean())}

    return survey


def judged(survey: Survey, runs: int) -> pd.DataFrame:
    found = pd.DataFrame(
        (name, value / truth - 1, (interval[1] - interval[0]) / 2 / truth, covers(interval, truth))
        for seed in range(runs)
        for name, (value, interval, truth) in survey(seed).items()
    )
    figures = found.set_axis(["figure", "error", "margin", "covered"], axis=1).groupby("figure", sort=False)
    columns = {"bias, %": ("error", "mean"), "its error": ("error", "sem"), "margin, %": ("margin", "mean")}
    return 100 * figures.agg(**columns, **{"coverage, %": ("covered", "mean")})


def situations() -> Iterator[tuple[str, str, Survey]]:
    yield "outside: stratified random, by the strata's sizes", "srs", outside("stratified")
    yield "outside: 20 random villages, 3 units each", "srs", outside("clustered")
    yield "outside: spread, unequal weights", "local-mean", outside("spread")
    for scheme in ("cycle", "rewired"):
        yield "trees, `--rows sum`", scheme, several_rows(scheme, "sum")
        yield "subplots, `--rows mean`", scheme, several_rows(scheme, "mean")
        yield "two stages", scheme, two_stages(scheme, 0)
        yield "two stages, 10% lost and replaced at each", scheme, two_stages(scheme, 0.1)
        yield "extended from 40 sites, with a changed frame", scheme, extended(scheme)
        yield "two visits, 10% lost", scheme, revisits(scheme, 2, 1, paired=False)
        yield "the same, `--paired`", scheme, revisits(scheme, 2, 1, paired=True)
        yield "five rotating panels, 10% lost", scheme, revisits(scheme, 5, 0.6, paired=False)
        yield "the same, `--paired`", scheme, revisits(scheme, 5, 0.6, paired=True)
        yield "two domains", scheme, two_domains(scheme)


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    tables = [
        judged(survey, RUNS).reset_index().assign(situation=name, scheme=scheme)
        for name, scheme, survey in situations()
    ]
    table = (
        pd.concat(tables).set_index(["situation", "scheme"]).rename_axis(["situation", "scheme or method"])
    )
    write_result(
        "programme_estimates",
        "Estimates in a monitoring programme",
        f"Each row is {RUNS} surveys of a made-up frame, each with a fresh draw and a fresh, nearly normal "
        "variable. Designs use their default method, and `cycle` is the window or the systematic scheme. "
        "Bias and margin are relative to the true value; the margin is half of the interval. A coverage "
        f"near 95% has a simulation error of {100 * np.sqrt(0.0475 / RUNS):.1f} points.",
        "In the outside samples, a tenth of the 60 sites give no response. Two-stage designs take 4 units in "
        "each of 20 villages. The extension adds 20 sites to one zone, while the frame gains 8% and loses 5% "
        "of its units. Panels have 30 sites, and rotating ones keep 60% of them.",
        table.round(2).reset_index(),
    )


if __name__ == "__main__":
    main()
