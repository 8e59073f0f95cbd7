"""Speed beside reimplementations of the published optimisers for distributionally balanced designs."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import graphsearch as gs
from studies import dbd_baseline, tactical_baseline
from studies.common import FRAME_CREDITS, RESULTS, frames_folder, write_result

SEEDS, POWERS = range(3), (5, 6, 7)
FORMS = {"tactical": tactical_baseline.optimise, "circular": dbd_baseline.optimise}
BUDGETS = [0, *(round(2000 * 2 ** (step / 2)) for step in range(28))]
VARIOGRAMS = (
    "kernel=exponential,range=0.1",
    "kernel=spherical,range=0.3",
    "kernel=gaussian,range=0.2",
    "kernel=matern,range=0.1,smoothness=1",
    "kernel=power,exponent=1.5",
)


def uniform(size: int, dimensions: int) -> gs.Population:
    return gs.Population(np.random.default_rng(0).random((size, dimensions)))


def energy_ratio(design: gs.Design) -> float:
    return float(design.summary("energy")["ratio"].iloc[0])


def baseline(form: str, population: gs.Population, n: int, seed: int, steps: int) -> tuple[float, float]:
    """Its seconds and its energy. The circular form's temperatures suit coordinates of about 1."""
    points = np.ascontiguousarray(population.points / np.ptp(population.points, axis=0).max())
    began = time.perf_counter()
    cycle = FORMS[form](points, n, seed=seed, steps=steps)
    return time.perf_counter() - began, energy_ratio(gs.Design(population, [cycle]))


def ours(population: gs.Population, n: int, seed: int, moves: int, **options: Any) -> tuple[float, Any]:
    """The whole call is timed, on a fresh population: laying out, the start, calibration and the search."""
    settings = {"measures": "energy", "scheme": "rewired", "moves": moves, "rng": seed, "jobs": 1, **options}
    began = time.perf_counter()
    result = gs.search(population.coords, n, **settings)
    return time.perf_counter() - began, result


def curve(population: gs.Population, n: int, seed: int, lowest: float) -> Iterator[tuple[float, float]]:
    """Seconds and energy of separate searches with growing budgets, until one reaches `lowest`."""
    for moves in BUDGETS:
        seconds, result = ours(population, n, seed, moves)
        yield seconds, (energy := energy_ratio(result.design))
        if energy <= lowest:
            return


def race(name: str, population: gs.Population, n: int) -> Iterator[dict[str, Any]]:
    for seed in SEEDS:
        theirs = {(f, p): baseline(f, population, n, seed, 10**p) for f in FORMS for p in POWERS}
        own = list(curve(population, n, seed, min(energy for _, energy in theirs.values())))
        for (form, power), (seconds, energy) in theirs.items():
            needed = next((spent for spent, reached in own if reached <= energy), np.inf)
            figures = {"energy": energy, "its seconds": seconds, "our seconds": needed}
            yield {"form": form, "frame": name, "n": n, "power": power, **figures, "gain": seconds / needed}


def race_table(runs: pd.DataFrame, form: str) -> pd.DataFrame:
    grouped = runs[runs["form"] == form].drop(columns="form").groupby(["power", "frame", "n"], sort=False)
    medians = grouped.median()
    table = medians.loc[7].drop(columns="gain")
    for power in reversed(POWERS):
        table[f"times less, 1e{power} steps"] = medians.loc[power]["gain"]
    return table.assign(**{"least at 1e7": grouped["gain"].min().loc[7]}).reset_index()


def rates() -> pd.DataFrame:
    """Each seed times every line in turn, so that a slow spell of the machine touches all alike."""
    population, found = uniform(1000, 2), {}
    for seed in SEEDS:
        for scheme, form in (("rewired", "tactical"), ("window", "circular")):
            line = found[scheme, seed] = {"baseline": 1e6 / baseline(form, population, 50, seed, 10**6)[0]}
            for spec in ("energy", *(f"variance:{options}" for options in VARIOGRAMS)):
                seconds, result = ours(population, 50, seed, 4 * 10**6, measures=spec, scheme=scheme)
                line[spec] = result.move_statistics["priced"].sum() / seconds
    return pd.DataFrame(found).T.groupby(level=0).median().T.reset_index(names="search")


def move_worth() -> pd.DataFrame:
    mix = dict.fromkeys(("near", "wide", "along", "reverse", "relocate", "redeal"), 1)
    table = ours(uniform(1000, 2), 50, 0, 3 * 10**6, parameters=mix, scheme="window")[1].move_statistics
    return (
        table.assign(made=table["made"] / table["priced"])
        .rename(columns={"made": "share made"})
        .reset_index()
    )


def plot(population: gs.Population, n: int, title: str) -> None:
    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    for scheme in ("rewired", "window"):
        timed = [ours(population, n, 0, 3 * 10**power, scheme=scheme) for power in range(3, 8)]
        points = [(seconds, energy_ratio(result.design)) for seconds, result in timed]
        ax.loglog(*np.transpose(points), marker="o", label=f"graphsearch, {scheme}")
    for form in FORMS:
        points = [baseline(form, population, n, 0, 10**power) for power in range(4, 8)]
        ax.loglog(*np.transpose(points), marker="s", linestyle="--", label=f"{form} form (reimplementation)")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("{x:g}")
    ax.set(xlabel="seconds on one core", ylabel="energy as a ratio to SRS", title=title)
    ax.legend(frameon=False)
    figure.savefig(RESULTS / "speed.png", dpi=120)


def cases(folder: Path) -> Iterator[tuple[str, gs.Population, int]]:
    for name, n in pd.read_csv(folder / "limits.csv")[["frame", "n"]].itertuples(index=False):
        yield name, gs.read_population(folder / f"{name}.csv"), n
    yield "uniform, 1,000 in 5-D", uniform(1000, 5), 50


def main() -> None:
    folder = frames_folder(__doc__)
    for form in FORMS:
        baseline(form, uniform(20, 2), 4, 0, 1)
    ours(uniform(20, 2), 4, 0, 10)
    runs = pd.DataFrame([line for case in cases(folder) for line in race(*case)])
    plot(gs.read_population(folder / "longleaf.csv"), 30, "longleaf, 30 of 584; each dot is one run")
    write_result(
        "speed",
        "Speed beside the published optimisers",
        "The baselines are reimplementations, in numba, of Grafström and Prentius's two recipes for "
        "distributionally balanced designs (studies/tactical_baseline.py and studies/dbd_baseline.py), not "
        "their R package. Both price a step in O(n), in scalar float64. Energy is a ratio to simple random "
        f"sampling. Figures are medians over {len(SEEDS)} seeds, on one core, with kernels compiled.",
        "![Energy against time](speed.png)",
        "## Time to the baseline's energy",
        "Ours is the whole `search` call under the rewired scheme, set-up included, for the first of a "
        "series of budgets, each 1.4 times the last, that reaches the baseline's energy. The first three "
        "figures are for 10,000,000 of its steps. A baseline that stops sooner has wasted less time on a "
        "design that hardly improves, while our set-up stays, so the gain falls with its steps.",
        "### The minimum tactical configuration",
        "The goal is 50 times less at 1e7 steps.",
        race_table(runs, "tactical"),
        "### The circular form",
        race_table(runs, "circular"),
        "## Moves priced a second: uniform, N = 1000, n = 50",
        "The baseline is the tactical form beside `rewired`, and the circular form beside `window`.",
        rates(),
        "## What each move on the cycle earns",
        "One search with all moves equally likely. Improvement is the move's share of all falls in energy. "
        "The last three moves cost several swaps each.",
        move_worth(),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
