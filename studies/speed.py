"""Speed beside reimplementations of the published optimisers for distributionally balanced designs."""

import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import graphsearch as gs
from studies import dbd_baseline, real_size, tactical_baseline
from studies.common import RESULTS, SMALL_CASES, frames_folder, write_result
from studies.frames import credits_for
from studies.kept import kept

SEEDS, STEPS = range(3), 10**7
BUDGETS = [0, *(round(2000 * 2 ** (step / 2)) for step in range(28))]
#: The start from LPM draws every sample from the whole frame, and is tried up to this many units in all.
MOST_PIVOTED = 20_000_000
VARIOGRAMS = (
    "kernel=exponential,range=0.1",
    "kernel=spherical,range=0.3",
    "kernel=gaussian,range=0.2",
    "kernel=matern,range=0.1,smoothness=1",
    "kernel=power,exponent=1.5",
)


class Run(NamedTuple):
    energy: float
    seconds: float
    start_seconds: float = 0.0


@cache
def population_of(case: Path | int) -> gs.Population:
    """A frame, or 1,000 uniform points in this many dimensions."""
    if isinstance(case, int):
        return gs.Population(np.random.default_rng(0).random((1000, case)))
    return real_size.population_of(case) if case.stem in real_size.CASES else gs.read_population(case)


@kept
def baseline(form: str, case: Path | int, n: int, steps: int) -> Run:
    """`form` is "circular", or the tactical form's start: "random" or "LPM"."""
    population = population_of(case)
    # The circular form's temperatures suit coordinates of about 1.
    points = np.ascontiguousarray(population.points / np.ptp(population.points, axis=0).max())
    optimise = dbd_baseline.optimise if form == "circular" else tactical_baseline.optimise
    optimise(points[:20], 4, steps=1)
    tactical_baseline.pivotal_start(points[:20], 4, 0)
    began = time.process_time()
    start = {"start": tactical_baseline.pivotal_start(points, n, 0)} if form == "LPM" else {}
    ready = time.process_time()
    cycle = optimise(points, n, steps=steps, **start)
    seconds = time.process_time() - ready
    return Run(real_size.exact_energy(gs.Design(population, [cycle])), seconds, ready - began)


def tactical(case: Path | int, n: int, steps: int) -> tuple[str, Run]:
    """The start that gives the lower energy, and its run."""
    size = len(population_of(case))
    starts = ["random", "LPM"][: 1 + (size * tactical_baseline.sample_count(size, n) <= MOST_PIVOTED)]
    return min(((start, baseline(start, case, n, steps)) for start in starts), key=lambda pair: pair[1])


def timed(case: Path | int, n: int, seed: int, moves: int, **options: Any) -> tuple[float, Any]:
    """The whole call, on a fresh population: the strata, the start, calibration and the search."""
    settings = {"measures": "energy", "scheme": "rewired", "moves": moves, "rng": seed, "jobs": 1, **options}
    points = population_of(case).points
    began = time.process_time()
    result = gs.search(gs.Population(points), n, **settings)
    return time.process_time() - began, result


@kept
def ours(case: Path | int, n: int, seed: int, moves: int, scheme: str = "rewired") -> Run:
    seconds, result = timed(case, n, seed, moves, scheme=scheme)
    return Run(real_size.exact_energy(gs.Design(population_of(case), result.design.cycles)), seconds)


def seconds_to(energy: float, case: Path | int, n: int) -> float:
    """For the first of the growing budgets that reaches this energy; the median over seeds."""
    runs = ((ours(case, n, seed, moves) for moves in BUDGETS) for seed in SEEDS)
    return float(
        np.median([next((run.seconds for run in each if run.energy <= energy), np.inf) for each in runs])
    )


def race(name: str, case: Path | int, n: int) -> dict[str, Any]:
    start, theirs = tactical(case, n, STEPS)
    needed, sooner = seconds_to(theirs.energy, case, n), tactical(case, n, STEPS // 10)[1]
    return {
        "frame": name,
        "n": n,
        "start": start,
        "energy": theirs.energy,
        "seconds of its start": round(theirs.start_seconds, 2),
        "seconds of its steps": theirs.seconds,
        "our seconds": needed,
        "times sooner": theirs.seconds / needed,
        "the same at 1e6 steps": sooner.seconds / seconds_to(sooner.energy, case, n),
    }


def rates() -> pd.DataFrame:
    found = {}
    for scheme, form in (("rewired", "random"), ("window", "circular")):
        column = found[scheme] = {"baseline": 1e6 / baseline(form, 2, 50, 10**6).seconds}
        for spec in ("energy", *(f"variance:{options}" for options in VARIOGRAMS)):
            seconds, result = timed(2, 50, 0, 4 * 10**6, measures=spec, scheme=scheme)
            column[spec] = result.move_statistics["priced"].sum() / seconds
    return pd.DataFrame(found).reset_index(names="search")


def move_worth() -> pd.DataFrame:
    mix = dict.fromkeys(("near", "wide", "along", "reverse", "relocate", "redeal"), 1)
    table = timed(2, 50, 0, 3 * 10**6, parameters=mix, scheme="window")[1].move_statistics
    return (
        table.assign(made=table["made"] / table["priced"])
        .rename(columns={"made": "share made"})
        .reset_index()
    )


def plot(case: Path, n: int, title: str) -> None:
    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    for scheme in ("rewired", "window"):
        energies, seconds, _ = zip(
            *(ours(case, n, 0, 3 * 10**power, scheme) for power in range(3, 8)), strict=True
        )
        ax.loglog(seconds, energies, marker="o", label=f"graphsearch, {scheme}")
    forms = {"random": "tactical, random start", "LPM": "tactical, LPM start", "circular": "circular"}
    for form, label in forms.items():
        energies, *seconds = np.transpose([baseline(form, case, n, 10**power) for power in range(4, 8)])
        ax.loglog(sum(seconds), energies, marker="s", linestyle="--", label=f"{label} (reimplementation)")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("{x:g}")
    ax.set(xlabel="seconds on one core", ylabel="energy as a ratio to SRS", title=title)
    ax.legend(frameon=False)
    figure.savefig(RESULTS / "speed.png", dpi=120)


def cases(folder: Path) -> Iterator[tuple[str, Path | int, int]]:
    for name, n in SMALL_CASES:
        yield name, folder / f"{name}.csv", n
    yield "uniform, 1,000 in 5-D", 5, 50
    for name, (n, _) in real_size.CASES.items():
        yield name, folder / f"{name}.csv", n


def main() -> None:
    folder = frames_folder(__doc__)
    for scheme in ("rewired", "window"):
        timed(2, 7, 0, 1000, scheme=scheme)
    races = pd.DataFrame([race(*case) for case in cases(folder)])
    plot(folder / "longleaf.csv", 30, "longleaf, 30 of 584; each dot is one run")
    write_result(
        "speed",
        "Speed beside the published optimisers",
        "The baselines are reimplementations, in numba, of Grafström and Prentius's two recipes for "
        "distributionally balanced designs (studies/tactical_baseline.py and studies/dbd_baseline.py), not "
        "their R package. Both price a step in O(n), in scalar float64. Energy is a ratio to simple random "
        "sampling. Times are processor seconds on one core, with the kernels compiled.",
        "![Energy against time](speed.png)",
        "## Time to the energy of the minimum tactical configuration",
        "This is the stronger of the two. It runs once for 10,000,000 steps, from a random start or from "
        "samples of the local pivotal method (LPM), whichever ends lower. On the last three frames, which "
        "have [covariates](real_size.md), it starts at random, since the other start needs 5,000 to 94,000 "
        "draws of LPM. Its tables are so large there that it is far from converged.",
        "Our time is the whole `search` call under the rewired scheme, for the first of a series of budgets, "
        "each 1.4 times the last, that reaches the baseline's energy. It is the median of "
        f"{len(SEEDS)} seeds. `times sooner` counts only the baseline's steps, and not its start. Our set-up "
        "takes the same time however soon the baseline stops, so the gain falls with its steps.",
        races,
        f"The median over these cases is {races['times sooner'].median():.0f} times sooner.",
        "## Moves priced a second: uniform, N = 1000, n = 50",
        "The baseline is the tactical form beside `rewired`, and the circular form beside `window`.",
        rates(),
        "## What each move on the cycle earns",
        "One search with all moves equally likely. Improvement is the move's share of all falls in energy. "
        "The last three moves cost several swaps each.",
        move_worth(),
        credits_for("longleaf", "meuse", "meuse_grid", "ne_lakes", *real_size.CASES),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
