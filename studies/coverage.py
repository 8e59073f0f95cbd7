"""Coverage and width of nominal 95% intervals, for searched cycles and for LPM with the same estimators."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.baselines import draw_rival
from graphsearch.estimation.precision import srs_standard_error
from graphsearch.estimation.variance.design_based import DEFAULT_METHOD, ESTIMATORS, margin_of_error
from graphsearch.frames.reader import read_population
from graphsearch.optimise.searching import search
from studies.common import FRAME_CREDITS, RESULTS, SMALL_CASES, frames_folder, write_result

SEEDS = 4
MOVES = 200_000
RIVAL_DRAWS = 3000
REPLICATES = 4
LEVEL = 0.95


def with_derived(table: pd.DataFrame) -> pd.DataFrame:
    """Sampling in proportion to dbh estimates dbh exactly, so longleaf gains two more variables."""
    return table.assign(dbh_squared=table["dbh"] ** 2, one=1.0) if "dbh" in table else table


def judged(variables: pd.DataFrame, n: int, chances, totals, variances, freedom: int) -> pd.DataFrame:
    """Coverage, and widths relative to that of the true SRS interval, for each variable."""
    errors = totals - variables.sum().to_numpy()
    margins = margin_of_error(variances[None], np.array([freedom]), LEVEL)
    srs = np.array([srs_standard_error(variables[name].to_numpy(), n) for name in variables])
    return pd.DataFrame(
        {
            "variable": variables.columns,
            "coverage": 100 * chances @ (np.abs(errors) <= margins),
            "width": chances @ margins / (1.96 * np.where(srs > 0, srs, np.nan)),
            "variance ratio": chances @ variances / (chances @ errors**2),
        }
    )


def by_each_method(variables, points, probabilities, samples, chances) -> Iterator[pd.DataFrame]:
    rows, n = np.sort(samples, axis=1), samples.shape[1]
    z = variables.to_numpy(float)[rows] / probabilities[rows][..., None]
    for method, estimator in ESTIMATORS.items():
        variances = estimator(points[rows], probabilities[rows], z)
        yield judged(variables, n, chances, z.sum(axis=1), variances, n - 1).assign(method=method)


def by_replicates(variables, graph, rng) -> pd.DataFrame:
    (cycle,), chances = graph.cycles, np.full(RIVAL_DRAWS, 1 / RIVAL_DRAWS)
    totals = (variables.to_numpy(float) / graph.inclusion_probabilities[:, None])[cycle.samples()].sum(axis=1)
    drawn = rng.choice(totals, (RIVAL_DRAWS, REPLICATES), p=cycle.chances)
    variances = drawn.var(axis=1, ddof=1) / REPLICATES
    figures = judged(variables, REPLICATES * cycle.n, chances, drawn.mean(axis=1), variances, REPLICATES - 1)
    return figures.assign(method="replicates")


def case_figures(folder: Path, frame: str, n: int, kind: str) -> Iterator[pd.DataFrame]:
    population = read_population(folder / f"{frame}.csv")
    size = None if kind == "equal" else kind.removeprefix("pps_")
    variables = population.table.select_dtypes("number")
    variables = variables if size is None else with_derived(variables).drop(columns=size)
    for seed in range(SEEDS):
        options = {"size": size, "moves": MOVES, "rng": seed, "jobs": 1}
        graph = search(population, n, **options).design
        (cycle,), probabilities = graph.cycles, graph.inclusion_probabilities
        tables = [
            *by_each_method(variables, population.points, probabilities, cycle.samples(), cycle.chances)
        ]
        smaller = search(population, round(n / REPLICATES), **options).design
        tables.append(by_replicates(variables, smaller, np.random.default_rng(seed)))
        yield pd.concat(tables).assign(design="cycle", seed=seed)
    samples = draw_rival("lpm2", population.points, probabilities, draws=RIVAL_DRAWS, rng=0)
    chances = np.full(RIVAL_DRAWS, 1 / RIVAL_DRAWS)
    rival = by_each_method(variables, population.points, probabilities, samples, chances)
    yield pd.concat(rival).assign(design="LPM", seed=0)


def summary(means: pd.DataFrame) -> pd.DataFrame:
    figures = means.groupby(["method", "design"], sort=False).agg(
        **{
            "mean coverage, %": ("coverage", "mean"),
            "mean distance from 95": ("coverage", lambda values: (values - 100 * LEVEL).abs().mean()),
            "lowest coverage, %": ("coverage", "min"),
            "mean width": ("width", "mean"),
            "median variance ratio": ("variance ratio", "median"),
        }
    )
    return figures.reset_index().sort_values("method", kind="stable")


def details(means: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    keys = ["frame", "n", "probabilities", "variable"]
    chosen = means[means["method"] == DEFAULT_METHOD].set_index(keys)
    ours, theirs = (chosen[chosen["design"] == design] for design in ("cycle", "LPM"))
    seeds = figures[(figures["method"] == DEFAULT_METHOD) & (figures["design"] == "cycle")]
    columns = {
        "cycle coverage, %": ours["coverage"],
        "worst seed, %": seeds.groupby(keys, sort=False)["coverage"].min(),
        "LPM coverage, %": theirs["coverage"],
        "cycle width": ours["width"],
        "LPM width": theirs["width"],
    }
    return pd.DataFrame(columns).reset_index()


def verdict(table: pd.DataFrame) -> str:
    coverage = table.set_index(["design", "method"])["mean coverage, %"]
    ours, theirs = coverage["cycle", DEFAULT_METHOD], coverage["LPM", DEFAULT_METHOD]
    return (
        "This study is of designs under the window and systematic schemes, which are called `cycle` here. "
        f"With `{DEFAULT_METHOD}`, which is their default, they cover {ours:.1f}% on average, and the local "
        f"pivotal method (LPM) covers {theirs:.1f}%. A variance ratio above 1 means that the reported "
        "standard error hides part of the design's precision."
    )


def main() -> None:
    folder = frames_folder(__doc__)
    cases = sorted([*((frame, n, "equal") for frame, n in SMALL_CASES), ("longleaf", 30, "pps_dbh")])
    figures = pd.concat(
        table.assign(frame=frame, n=n, probabilities=kind)
        for frame, n, kind in cases
        for table in case_figures(folder, frame, n, kind)
    )
    keys = ["frame", "n", "probabilities", "variable", "method", "design"]
    means = figures.drop(columns="seed").groupby(keys, sort=False).mean().reset_index()
    means.to_csv(RESULTS / "coverage.csv", index=False, float_format="%.4g")
    write_result(
        "coverage",
        "Coverage and width of 95% intervals",
        verdict(summary(means)),
        f"Each cycle was searched on coordinates alone, with the default measure and {MOVES:,} moves. Its "
        f"figures are exact over all its possible samples, and are averaged over {SEEDS} search seeds. LPM "
        f"is LPM2, simulated {RIVAL_DRAWS:,} times. `replicates` spends about as many sites on {REPLICATES} "
        f"independent samples from a cycle searched for n/{REPLICATES}, and is simulated as often. Width is "
        "relative to 1.96 true standard errors of simple random sampling with as many sites. The variance "
        "ratio is the expected estimate over the true variance.",
        summary(means),
        f"## Each variable, with `{DEFAULT_METHOD}`",
        "[coverage.csv](coverage.csv) has the other estimators. The variable `one` counts the trees.",
        details(means, figures),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
