"""How long the walk's true law and its calibration take at 100,000 nodes."""

import time

import numpy as np
import pandas as pd

from graphsearch.walk import Walk
from studies.common import write_result
from studies.paper_populations import cycle_edges, lattice_edges

NODES, SIDE, STEPS = 100_000, 317, 10_000_000


def measure(name: str, edges: np.ndarray) -> dict:
    size = edges.max() + 1
    target = np.random.default_rng(0).uniform(1, 9, size)
    target /= target.sum()
    degrees = np.bincount(np.unique(np.sort(edges), axis=0).ravel())
    began = time.perf_counter()
    plain = Walk(edges, ids=range(size), preferences=target / degrees)
    solved = time.perf_counter()
    walk = Walk(edges, ids=range(size), sizes=target)
    calibrated = time.perf_counter()
    walk.run(STEPS, rng=0)
    ran = time.perf_counter()
    ratios = plain.stationary / target
    error = np.abs(walk.stationary / target - 1).max()
    return {
        "graph": name,
        "nodes": f"{size:,}",
        "solve, s": solved - began,
        "calibrate, s": calibrated - solved,
        "true law / paper's law": f"{ratios.min():.2g} to {ratios.max():.2g}",
        "largest relative error, calibrated": error,
        "million steps a second": STEPS / (ran - calibrated) / 1e6,
    }


def main() -> None:
    Walk(cycle_edges(np.arange(3)), sizes=[1, 2, 3]).run(2)
    cycle = cycle_edges(np.arange(NODES))
    chords = cycle_edges(np.random.default_rng(1).permutation(NODES))
    rows = [
        measure("cycle", cycle),
        measure("square lattice", lattice_edges(SIDE)),
        measure("two random cycles overlaid", np.r_[cycle, chords]),
    ]
    write_result(
        "walk_scale",
        "The walk at 100,000 nodes",
        "Target sizes are uniform between 1 and 9, with no jumps and no backtracking. *Solve* finds the true "
        "law under the paper's preferences, size over degree. *Calibrate* finds the preferences whose true "
        "law is the target, and solves for that law again to check it. Both include reading the edges.",
        pd.DataFrame(rows),
    )


if __name__ == "__main__":
    main()
