"""What users' own measures gain from the rewired scheme and from compiling."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd

import graphsearch as gs
from studies import plain_measures
from studies.common import write_result

CHECKOUT = Path(__file__).resolve().parent.parent
FRAME, N, SECONDS = CHECKOUT / "examples" / "wetland.csv", 30, 5
#: For each built-in, what is searched beside it, and its options.
AIMS = {"least-distance": ([], ""), "mean-distance": ([], ""), "tour-length": (["energy"], ":weight=2")}


@numba.njit
def least_distance(points: np.ndarray) -> float:
    least = np.inf
    for one in range(len(points)):
        for other in range(one):
            least = min(
                least, (points[one, 0] - points[other, 0]) ** 2 + (points[one, 1] - points[other, 1]) ** 2
            )
    return -np.sqrt(least)


def searched(scratch: Path, specs: list[str], *flags: str) -> dict[str, Any]:
    """A search through the command line, scored by the built-in measures."""
    words = ["search", FRAME, "-n", N, "--time", SECONDS, "--seed", 0, "--json", *flags]
    words += [word for spec in specs for word in ("--measure", spec)]
    environment = {**os.environ, "PYTHONPATH": str(CHECKOUT)}
    command = [sys.executable, "-m", "graphsearch", *map(str, words)]
    facts = json.loads(subprocess.check_output(command, cwd=scratch, env=environment))
    design = gs.Design.load(scratch / "design.json")
    (scratch / "design.json").unlink()
    energy, tour = design.summary(["energy", "tour-length"])["ratio"]
    return {
        "moves a second": facts["moves"] / facts["seconds"],
        **{name: abs(design.score(name)) for name in AIMS},
        "energy / SRS": energy,
        "(energy + 2 tour-length) / 3, each over SRS": (energy + 2 * tour) / 3,
    }


def designs(scratch: Path) -> Iterator[dict[str, Any]]:
    shutil.copy(plain_measures.__file__, scratch)
    rewired = ("--scheme", "rewired")
    yield {
        "searched": "energy",
        "as": "built-in",
        **searched(scratch, ["energy"], *rewired),
    }
    for name, (others, options) in AIMS.items():
        plain = [*others, f"plain_measures:{name.replace('-', '_')}{options}"]
        for how, specs in (("plain function", plain), ("built-in", [*others, name + options])):
            label = " + ".join([*others, name + options])
            yield {"searched": label, "as": how, **searched(scratch, specs, *rewired)}


def rates() -> pd.DataFrame:
    population, spent = gs.read_population(FRAME), []

    @functools.wraps(plain_measures.least_distance)
    def timed(sample: gs.Sample) -> float:
        began = time.perf_counter()
        value = plain_measures.least_distance(sample)
        spent.append(time.perf_counter() - began)
        return value

    def run(function: Any) -> tuple[gs.SearchResult, float]:
        """The share on the cycle is all but nothing, so that its cheap moves do not count."""
        settings = {"scheme": "rewired", "jobs": 1, "rng": 0, "parameters": {"cycle_share": 1e-6}}
        result = gs.search(population, N, measures=function, time=SECONDS, **settings)
        return result, result.move_statistics["priced"].sum()

    (compiled, priced), (plain, plain_priced) = run(least_distance), run(timed)
    rows = [
        ("compiled with numba: moves priced a second", priced / compiled.seconds),
        ("plain Python: moves priced a second", plain_priced / plain.seconds),
        ("plain Python: calls for each move priced, set-up included", len(spent) / plain_priced),
        ("plain Python: its own share of the search's time", sum(spent) / plain.seconds),
    ]
    return pd.DataFrame(rows, columns=["the least distance", "measured"])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(designs(Path(scratch)))
    write_result(
        "own_measures",
        "Users' own measures",
        f"The frame is examples/wetland.csv, with n = {N}. Each row is one search of {SECONDS} s on two "
        "cores, under the rewired scheme and with seed 0. The plain functions are in "
        "studies/plain_measures.py. Every design is scored by the built-in measures, exactly, in metres: "
        "the least distance between sites "
        "should be large, and the other figures small. Moves a second include the quick ones of any stage "
        "that searches energy as a stand-in.",
        table,
        "## A function inside the annealing loop, on one core",
        rates(),
    )


if __name__ == "__main__":
    main()
