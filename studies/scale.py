"""Ten million units, growth with N, two workers, and start-up, through the command line."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
import pandas as pd

import graphsearch
from studies.common import write_result


def command(*arguments: object, **options: Any) -> tuple[float, float, str]:
    """A command's seconds, its peak megabytes and what it printed."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "graphsearch", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024, printed


def search(frame: str, *arguments: object, **options: Any) -> tuple[float, float, dict[str, Any]]:
    seconds, megabytes, printed = command("search", frame, "--seed", 0, "--json", *arguments, **options)
    return seconds, megabytes, json.loads(printed)


def frame(size: int, *, sized: bool = False) -> str:
    rng, name = np.random.default_rng(0), f"uniform{size}{'sized' * sized}.csv"
    table = pd.DataFrame(rng.random((size, 2)), columns=["x", "y"])
    (table.assign(area=rng.lognormal(0, 0.7, size)) if sized else table).to_csv(name, index_label="id")
    return name


def start_up(small: str) -> dict[str, float]:
    search(small, "-n", 20, "--time", 0.1)
    added = [search(small, "-n", 20, "--time", 1)[0] - 1 for _ in range(5)]
    return {
        "`--help`, seconds": np.median([command("--help")[0] for _ in range(5)]),
        "seconds that a small search adds to its budget": np.median(added),
    }


def million(name: str) -> dict[str, float]:
    seconds, megabytes, _ = search(name, "-n", 1000, "--time", 60)
    scoring, _, printed = command("score", "design.json", "--measure", "essb", "--json")
    return {
        "N = 1,000,000, n = 1000, `--time 60`: seconds in all": seconds,
        "its peak megabytes": megabytes,
        "its exact ESSB": json.loads(printed)["measures"]["essb"],
        "seconds for `score` to find that ESSB": scoring,
    }


def ten_million() -> dict[str, float]:
    seconds, megabytes, _ = search(frame(10**7), "-n", 1000, "--time", 20, "-o", "largest.json")
    return {
        "N = 10,000,000, n = 1000, `--time 20`: seconds beyond the budget": seconds - 20,
        "its peak megabytes": megabytes,
    }


def growth(smaller: str, larger: str) -> dict[str, float]:
    one, other = search(smaller, "-n", 100, "--moves", 10**6), search(larger, "-n", 100, "--moves", 10**7)
    return {
        "N = 100,000 to 1,000,000 at n = 100 and 10 moves a unit: times the seconds": other[0] / one[0],
        "times the memory": other[1] / one[1],
    }


def workers() -> dict[str, float]:
    population = graphsearch.Population(np.random.default_rng(0).random((100_000, 2)))

    def rate(jobs: int) -> float:
        result = graphsearch.search(population, 200, time=5, jobs=jobs, rng=0, parameters={"start": "parts"})
        return result.move_statistics["priced"].sum() / result.seconds

    ratios = [rate(2) / rate(1) for _ in range(3)]
    return {"N = 100,000, n = 200: moves a second, two workers over one (median of 3)": np.median(ratios)}


def unequal() -> dict[str, float]:
    seconds, _, found = search(
        frame(100_000, sized=True), "-n", 300, "--size", "area", "--measure", "essb", "--time", 30
    )
    return {
        "N = 100,000, n = 300, `--size`, `--measure essb --time 30`: seconds in all": seconds,
        "its ESSB, from simulated draws": found["measures"]["essb"],
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        large = frame(10**6)
        parts = [
            start_up(frame(200)),
            million(large),
            growth(frame(10**5), large),
            workers(),
            unequal(),
            ten_million(),
        ]
    write_result(
        "scale",
        "Cycles on very large frames",
        "Whole commands on uniform frames in CSV files, with the default scheme, and with the default "
        "measure unless one is named. For the rewired scheme, see [frames of real size](real_size.md).",
        pd.DataFrame([row for part in parts for row in part.items()], columns=["what", "measured"]),
    )


if __name__ == "__main__":
    main()
