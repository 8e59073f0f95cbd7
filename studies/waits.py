"""What a user waits for: exchanges priced a second, compiling on first use, and the closing summary."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import RESULTS, write_result

README_SEARCH = [
    "search",
    str(RESULTS.parent / "examples" / "wetland.csv"),
    "-n",
    "40",
    "--scheme",
    "rewired",
]
PRICED_UNITS, PRICED_SITES, PRICED_SECONDS = 20_000, 200, 2
#: numba's settings for a processor that has AVX2 and no wider vectors.
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
#: Units, sites, covariates, and options of the search.
SUMMARIES = (
    (5000, 1000, 0, {"size": "wide"}),
    (5000, 1000, 0, {"size": "wide", "scheme": "rewired"}),
    (5000, 100, 50, {}),
    (5000, 100, 50, {"scheme": "rewired"}),
    (20_000, 200, 50, {}),
    (100_000, 1000, 0, {"size": "wide"}),
    (100_000, 1000, 4, {"scheme": "rewired"}),
    (100_000, 1000, 50, {}),
    (100_000, 1000, 50, {"scheme": "rewired"}),
    (1_000_000, 1000, 4, {"scheme": "rewired"}),
)


def frame(size: int, covariates: int) -> gs.Population:
    rng, names = np.random.default_rng(0), [f"c{number}" for number in range(covariates)]
    table = pd.DataFrame(rng.random((size, covariates)), columns=names).assign(
        wide=10 ** rng.uniform(0, 6, size)
    )
    return gs.Population(1e4 * rng.random((size, 2)), table=table, covariates=names)


def millions_a_second(dimensions: int) -> float:
    """The cycle gets next to no time, so that nearly every move is an exchange in the table."""
    parameters = {"cycle_share": 1e-6, "samples": PRICED_UNITS // PRICED_SITES}
    settings = {"scheme": "rewired", "time": PRICED_SECONDS, "jobs": 1, "rng": 0, "parameters": parameters}
    result = gs.search(frame(PRICED_UNITS, dimensions - 2), PRICED_SITES, **settings)
    return result.move_statistics["priced"].sum() / result.seconds / 1e6


def pricing() -> pd.DataFrame:
    dimensions = [2, 4, 6, 8, 20]
    script = f"from studies.waits import *; print(*map(millions_a_second, {dimensions}))"
    narrow = subprocess.check_output([sys.executable, "-c", script], env=os.environ | AVX2)
    return pd.DataFrame(
        {
            "dimensions": dimensions,
            "all of this processor's instructions": map(millions_a_second, dimensions),
            "256-bit vectors only": map(float, narrow.split()),
        }
    )


def first_use() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(name: str) -> float:
            command = [sys.executable, "-m", "graphsearch", *README_SEARCH, "-o", str(Path(folder) / name)]
            began = time.perf_counter()
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True
            )
            return time.perf_counter() - began

        cold, warm = seconds("first.json"), seconds("second.json")
    return pd.DataFrame([{"first use": cold, "second use": warm, "the wait for compiling": cold - warm}])


def summary(size: int, n: int, covariates: int, options: dict[str, str]) -> dict[str, object]:
    design = gs.search(frame(size, covariates), n, time=1, rng=0, **options).design
    began = time.perf_counter()
    assert design.record["trace"]
    recorded = time.perf_counter()
    notes = design.summary(quick=True)["note"]
    return {
        "N": f"{size:,}",
        "n": f"{n:,}",
        "covariates": covariates,
        "scheme": design.scheme_name + ", sizes" * ("size" in options),
        "trace": round(recorded - began, 1),
        "summary": round(time.perf_counter() - recorded, 1),
        "ESSB": notes.get("essb", "left out"),
    }


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    for covariates, options in ((0, {"size": "wide"}), (4, {"scheme": "rewired"})):
        summary(200, 20, covariates, options)  # Compiles the kernels.
    write_result(
        "waits",
        "What a user waits for",
        "## Millions of exchanges priced a second",
        f"One core searches a table for energy for {PRICED_SECONDS} s, with n = {PRICED_SITES} of "
        f"{PRICED_UNITS:,} uniform units. The time includes proposing and making the exchanges, and setting "
        "up each round. The last column is the same processor, with the kernels compiled for AVX2.",
        pricing(),
        "## Seconds for the README's search",
        "The whole command, which searches for 10 s, starting with an empty cache of kernels.",
        first_use(),
        "## Seconds after the search",
        "`search` scores the start of each stage for the trace that it saves, and then prints a summary. "
        "Units and covariates are uniform, and sizes span six orders of magnitude. Kernels are compiled.",
        pd.DataFrame([summary(*case) for case in SUMMARIES]),
    )


if __name__ == "__main__":
    main()
