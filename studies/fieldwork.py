"""Bias and coverage when a survey does not go as drawn, or its weights are unequal."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import write_result
from studies.field_surveys import covers, design, field, frame, rows_of, worked

SCHEMES = ("cycle", "rewired")
RUNS = 200


def judged(errors: Any, covered: Any) -> dict[str, float]:
    """From each survey's relative error, and whether its interval held the truth."""
    return {
        "bias, %": 100 * np.mean(errors),
        "its error": 100 * np.std(errors) / np.sqrt(len(errors)),
        "spread, %": 100 * np.std(errors),
        "coverage, %": 100 * np.mean(covered),
    }


def replacement(
    scheme: str, runs: int, *, strata: int = 20, n: int = 2, noise: float = 1
) -> dict[str, float]:
    """40% of the units are non-target, at random if `noise` is 1, and otherwise in patches."""
    population, rng = frame(1200, strata), np.random.default_rng(1)
    drawn = design(population, strata * n, scheme, strata="zone", reserve=2 * n + 8)
    errors, covered = [], []
    for seed in range(runs):
        depth, target = 10 + 2 * field(population, rng), field(population, rng, noise) > -0.2533
        result = drawn.estimate(worked(drawn.draw(rng=seed), target, target | True, v=depth), "v")
        errors.append(result.total / depth[target].sum() - 1)
        covered.append(covers(result.interval, depth[target].sum()))
    return judged(errors, covered)


def by_size(scheme: str, runs: int, variable: str, missing: float = 0) -> dict[str, dict[str, float]]:
    """The total and the mean from 40 sites in proportion to size, of which a share is `missing` at random."""
    population, rng = frame(1200), np.random.default_rng(2)
    drawn, everywhere = design(population, 40, scheme, size="size"), np.ones(1200, dtype=bool)
    totals, means = [], []
    for seed in range(runs):
        values = 7 + 0.3 * field(population, rng)
        if variable == "yield":
            values = population.numbers("size") * (1 + 0.06 * field(population, rng, 1))
        sites = worked(drawn.draw(rng=seed), everywhere, rng.random(1200) >= missing, v=values)
        result = drawn.estimate(sites, "v")
        totals.append((result.total / values.sum() - 1, covers(result.interval, values.sum())))
        means.append((result.mean / values.mean() - 1, covers(result.mean_interval, values.mean())))
    return {"total": judged(*np.transpose(totals)), "mean": judged(*np.transpose(means))}


def small_domains(scheme: str, runs: int, size: str | None = None) -> pd.DataFrame:
    """Each domain's sites, and whether its mean was covered. Half are strips, and half are scattered."""
    population, rng = frame(1200), np.random.default_rng(3)
    drawn, found = design(population, 60, scheme, size=size), []
    for seed in range(runs):
        values, sites = 10 + field(population, rng), drawn.draw(rng=seed)
        groups = (12 * (population.coords[:, 1] if seed % 2 else rng.random(1200))).astype(int)
        rows, truths = rows_of(sites), pd.Series(values).groupby(groups).mean()
        table = drawn.estimate(sites.assign(v=values[rows], group=groups[rows]), "v", domain="group").table
        found += [
            (line.measured, covers((line.mean_low, line.mean_high), truths[int(line.label)]))
            for line in table[1:].itertuples()
        ]
    table = pd.DataFrame(found, columns=["sites", "covered"])
    return table[table["sites"].between(2, 10)]


def rare_class(scheme: str, runs: int, share: float) -> dict[str, float]:
    """Nine tenths of the frame have five sites, and the last tenth has thirty."""
    population, rng = frame(400, 10), np.random.default_rng(4)
    population.table["zone"] = np.where(population.table["zone"] == "s00", "small", "large")
    drawn = design(population, {"large": 5, "small": 30}, scheme, strata="zone")
    errors, covered = [], []
    for seed in range(runs):
        damaged, sites = rng.permutation(400) < 400 * share, drawn.draw(rng=seed)
        sites["v"] = np.where(damaged[rows_of(sites)], "yes", "no")
        result = drawn.estimate(sites, "v", category="yes")
        errors.append(result.mean / share - 1)
        covered.append(covers(result.mean_interval, share) and covers(result.interval, 400 * share))
    return judged(errors, covered)


def cut_short(scheme: str, runs: int) -> dict[str, float]:
    """The crew stops after 20 of 40 sites."""
    population, rng = frame(1200), np.random.default_rng(5)
    drawn, errors, covered = design(population, 40, scheme), [], []
    for seed in range(runs):
        values, sites = 10 + 2 * field(population, rng), drawn.draw(rng=seed)
        sites["v"] = np.where(sites["order"] <= 20, values[rows_of(sites)], np.nan)
        result = drawn.estimate(sites.assign(status=np.where(sites["v"].isna(), "not-evaluated", "")), "v")
        errors.append(result.total / values.sum() - 1)
        covered.append(covers(result.interval, values.sum()))
    return judged(errors, covered)


def situations(scheme: str, runs: int) -> Iterator[tuple[str, dict[str, float]]]:
    yield "total; 20 strata of 2, 40% non-target at random, replaced", replacement(scheme, runs)
    yield "the same, non-target in patches", replacement(scheme, runs, noise=0.1)
    yield "the same, one stratum of 20", replacement(scheme, runs, strata=1, n=20, noise=0.1)
    yield "mean under `--size`; pH near 7", by_size(scheme, runs, "pH")["mean"]
    full = by_size(scheme, runs, "yield")
    yield "mean under `--size`; yield within 6% of size", full["mean"]
    yield "total of that yield", full["total"]
    yield "the same, 20% non-response", by_size(scheme, runs, "yield", 0.2)["total"]
    yield "a class of 15%; five sites for nine tenths of the frame", rare_class(scheme, runs, 0.15)
    yield "total; cut short after 20 of 40 sites", cut_short(scheme, runs)


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    table = pd.DataFrame(
        {"situation": name, "scheme": scheme, **figures}
        for scheme in SCHEMES
        for name, figures in situations(scheme, RUNS)
    )
    table = table.iloc[np.argsort(pd.factorize(table["situation"])[0], kind="stable")]
    domains = pd.concat(
        small_domains(scheme, 2 * RUNS, size).assign(
            scheme=scheme, probabilities="by size" if size else "equal"
        )
        for scheme in SCHEMES
        for size in (None, "size")
    )
    domains["sites"] = pd.cut(domains["sites"], [1, 2, 4, 7, 10], labels=["2", "3-4", "5-7", "8-10"])
    shares = domains.pivot_table("covered", ["scheme", "probabilities"], "sites", observed=True) * 100
    write_result(
        "fieldwork",
        "Estimates when the survey does not go as drawn",
        f"Each line is {RUNS} surveys of a made-up frame, each with a fresh draw and a fresh variable, "
        "estimated with the default method. `cycle` is the window scheme, or the systematic one under "
        "`--size`. Bias and spread are the mean and standard deviation of the relative error. Intervals are "
        "nominal 95% ones, and a coverage near that has a simulation error of "
        f"{100 * np.sqrt(0.0475 / RUNS):.1f} points.",
        table.round(2),
        "## The mean of a small domain",
        f"Coverage in % by the domain's number of sites, for a normal variable. There are {2 * RUNS} "
        "surveys of 60 sites for each line, with twelve domains in each: strips in half of them, and "
        "scattered in the rest.",
        shares.rename(columns=str).reset_index(),
    )


if __name__ == "__main__":
    main()
