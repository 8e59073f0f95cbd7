"""How long `graphsearch compare` takes at 100,000 units, and how large its page is."""

import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch import Design, Population
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.engine.cycle.starts import first_order
from studies.common import write_result

UNITS = 100_000
CASES = {
    "n = 100": {"n": 100},
    "n = 2,000": {"n": 2000},
    "n = 300, 4 strata, unequal probabilities": {"n": 300, "strata": "zone", "size": "area"},
}


def frame(size: int) -> Population:
    rng = np.random.default_rng(0)
    coords = rng.random((size, 2))
    columns = {
        "trend": coords.sum(axis=1) + rng.normal(0, 0.1, size),
        "area": rng.uniform(1, 3, size),
        "zone": [f"zone {int(4 * x)}" for x in coords[:, 0]],
    }
    ids = [uuid.UUID(bytes=rng.bytes(16)).hex[:16] for _ in range(size)]
    return Population(coords, ids=ids, table=pd.DataFrame(columns))


def reported(population: Population, options: dict, folder: Path) -> dict[str, object]:
    """A partition start stands in for a search, which has no part in the time measured."""
    rng = np.random.default_rng(0)
    cycles = [
        cycle.reordered(first_order("parts", population.points[cycle.order], cycle, rng))
        for cycle in allocate(population, Survey(**options)).cycles
    ]
    design, page = folder / "design.json", folder / "report.html"
    Design(population, cycles).save(design)
    started, used = time.perf_counter(), os.times().children_user
    command = [sys.executable, "-m", "graphsearch", "compare", design, "-o", page, "--json"]
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    seconds = time.perf_counter() - started
    figures = pd.DataFrame(json.loads(printed)["table"]).set_index(["name", "method"])
    return {
        "seconds": seconds,
        "processor seconds": os.times().children_user - used,
        "page, MB": page.stat().st_size / 1e6,
        "LPM's variance": figures.loc[("trend", "LPM"), "note"],
        "the design's ESSB": "exact" if figures.loc[("essb", "design"), "exact"] else "simulated",
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        reported(frame(100), {"n": 10}, Path(name))  # Compiles the kernels.
        population = frame(UNITS)
        table = pd.DataFrame(
            {"design": case, **reported(population, options, Path(name))} for case, options in CASES.items()
        )
    write_result(
        "report_scale",
        "Comparisons on a large frame",
        f"These are the times of the whole `compare` command, on {UNITS:,} uniform units with ids of 16 "
        "characters. The code was already compiled.",
        table,
    )


if __name__ == "__main__":
    main()
