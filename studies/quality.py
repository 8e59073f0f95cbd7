"""Design quality at default parameters, beside the established methods and the lower bound."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import graphsearch as gs
from graphsearch.allocation import allocate
from graphsearch.baselines import draw_rival_like
from graphsearch.core.graph import Graph
from graphsearch.measures import simulate
from graphsearch.measures.bound import lower_bound
from studies.common import FRAME_CREDITS, SMALL_CASES, frames_folder, write_result
from studies.kept import kept

RIVALS, DRAWS = ("lpm1", "lpm2", "grts", "grts-systematic", "local-cube"), 1000
MOST_BOUNDED_UNITS = 1000
XI_CASES = (("grid3", 3), ("grid20", 16), ("grid20", 100), ("grid20", 190))
CHANGES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "as given": lambda frame: frame,
    "times 1000": lambda frame: frame.assign(x=frame.x * 1000, y=frame.y * 1000),
    "moved by 5,000,000": lambda frame: frame.assign(x=frame.x + 5e6, y=frame.y + 5e6),
    "rows shuffled": lambda frame: frame.sample(frac=1, random_state=0),
}


@kept
def searched(
    folder: Path, name: str, n: int, measure: str, seconds: float, change: str = "as given", **options: Any
) -> float:
    """The measure's value after one search; for energy, its ratio to simple random sampling."""
    frame = CHANGES[change](pd.read_csv(folder / f"{name}.csv", dtype={"id": str}))
    options = {"scheme": "rewired"} | options
    design = gs.search(frame, n, measures=measure, time=seconds, rng=0, jobs=2, **options).design
    return float(design.summary(measure).iloc[0]["ratio" if measure == "energy" else "value"])


def graph_of(folder: Path, name: str, n: int, size: str | None = None) -> Graph:
    return allocate(gs.read_population(folder / f"{name}.csv"), gs.Survey(n, size=size))


def best_rival(folder: Path, name: str, n: int, measure: str, size: str | None = None) -> dict[str, float]:
    """The lowest value of our own rivals, and of those in R if the folder has their figures."""
    graph, in_r = graph_of(folder, name, n, size), np.nan
    scale = gs.measure(measure).under_srs(graph).value if measure == "energy" else 1
    samples = (draw_rival_like(rival, graph, draws=DRAWS, rng=0) for rival in RIVALS)
    ours = min(simulate(measure, graph, each).value for each in samples) / scale
    if (path := folder / "peers.csv").exists():
        peers = pd.read_csv(path).query("method != 'pwd'")
        best = peers.groupby(["frame", "n", "probabilities", "measure"])["value"].min()
        in_r = best[name, n, f"pps_{size}" if size else "equal", measure.replace("energy", "energy_ratio")]
    return {"best rival": ours, "best in R": in_r}


def bounded(graph: Graph) -> dict[str, float]:
    if len(graph.population) > MOST_BOUNDED_UNITS:
        return {}
    energy, began = gs.measure("energy"), time.process_time()
    with threadpool_limits(1):
        bound = lower_bound(graph, energy) / energy.under_srs(graph).value
    return {"bound": bound, "seconds for the bound": round(time.process_time() - began, 1)}


def with_ratio(table: pd.DataFrame) -> pd.DataFrame:
    ratios = table["rewired"] / table[["best rival", "best in R"]].min(axis=1)
    table.insert(table.columns.get_loc("best in R") + 1, "rewired / best", ratios)
    return table


def energies(folder: Path) -> pd.DataFrame:
    table = pd.DataFrame(
        {"frame": name, "n": n}
        | {scheme: searched(folder, name, n, "energy", 10, scheme=scheme) for scheme in ("rewired", "window")}
        | best_rival(folder, name, n, "energy")
        | bounded(graph_of(folder, name, n))
        for name, n in SMALL_CASES
    )
    return with_ratio(table).assign(**{"rewired / bound": table["rewired"] / table["bound"]})


def balances(folder: Path) -> pd.DataFrame:
    cases = [*((name, n, None) for name, n in SMALL_CASES), ("longleaf", 30, "dbh")]
    table = pd.DataFrame(
        {
            "frame": name,
            "n": n,
            "size": size or "-",
            "rewired": searched(folder, name, n, "essb", 30, size=size),
        }
        | best_rival(folder, name, n, "essb", size)
        for name, n, size in cases
    )
    return with_ratio(table)


def main() -> None:
    folder = frames_folder(__doc__)
    rewired, systematic = (
        searched(folder, "longleaf", 30, "energy", 10, size="dbh", scheme=scheme)
        for scheme in ("rewired", "systematic")
    )
    xi = [
        (name, n, *(searched(folder, name, n, "xi", 10, scheme=scheme) for scheme in ("rewired", "window")))
        for name, n in XI_CASES
    ]
    changed = [
        (
            change,
            searched(folder, "meuse", 20, "energy", 3, change),
            searched(folder, "ne_lakes", 20, "essb", 3, change),
            searched(folder, "grid20", 190, "xi", 10, change),
        )
        for change in CHANGES
    ]
    scattered = gs.Population(np.random.default_rng(0).random((MOST_BOUNDED_UNITS, 2)))
    seconds = bounded(allocate(scattered, gs.Survey(40)))["seconds for the bound"]
    write_result(
        "quality",
        "Design quality against the rivals and the bound",
        "Each figure is from one search with seed 0 on two cores, for the measure that is shown. Lower is "
        "better. `best rival` is the lowest of LPM1, LPM2, both forms of GRTS and the local cube, from "
        f"{DRAWS:,} draws each. `best in R` is the lowest of the [R packages](rivals.md), which add the "
        "methods SCPS and WAVE; it is filled in only if the folder has peers.csv. `rewired / best` uses the "
        "lower of the two. The [study of speed](speed.md) compares the published optimisers.",
        "## Energy after 10 s",
        "Energy is given as a ratio to that of simple random sampling. No design with equal probabilities "
        "can go below the `bound`. Its time is processor time on one core, and grows quickly with the "
        f"frame: for {MOST_BOUNDED_UNITS:,} scattered units it is {seconds:.0f} s.",
        energies(folder),
        f"On longleaf with n = 30 in proportion to dbh, the rewired scheme has {rewired:.4f} and the "
        f"systematic scheme {systematic:.4f}: a ratio of {rewired / systematic:.3f}.",
        "## ESSB after 30 s",
        balances(folder),
        "## Xi, with 10 s at most",
        pd.DataFrame(xi, columns=["frame", "n", "rewired", "window"]),
        "## The same frames, changed",
        "The result should not depend on the coordinates' unit or origin, or on the order of the rows. These "
        "are rewired designs, after 3 s for energy and ESSB.",
        pd.DataFrame(changed, columns=["change", "meuse energy", "ne_lakes ESSB", "grid20 xi at n = 190"]),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
