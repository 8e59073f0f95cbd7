"""The README's picture: a simple random sample beside a searched one."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import graphsearch
from graphsearch.report.plots import RANDOM

ROOT = Path(__file__).resolve().parent.parent
SITES = 40


def main() -> None:
    wetland = graphsearch.read_population(ROOT / "examples" / "wetland.csv", crs="EPSG:27700")
    design = graphsearch.search(wetland, SITES, scheme="rewired", moves=5_000_000, rng=1, jobs=1).design
    figure = Figure(figsize=(10, 2.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    at_random = np.random.default_rng(1).choice(wetland.ids, SITES, replace=False)
    graphsearch.plot_sample(design, at_random, color=RANDOM, legend=False, ax=left)
    graphsearch.plot_sample(design, design.draw(rng=1), legend=False, ax=right)
    left.set_title(f"{SITES} of {len(wetland):,} plots by simple random sampling", size=12, color="#1c2430")
    right.set_title(f"{SITES} by graphsearch, with the same chance for every plot", size=12, color="#1c2430")
    figure.savefig(ROOT / "docs" / "picture.png", dpi=130)


if __name__ == "__main__":
    main()
