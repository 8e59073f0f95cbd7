"""Our LPM1, LPM2, GRTS and local cube beside the established R packages, and their speed."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.baselines import RIVALS, draw_rival, draw_rival_like
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.estimation.variance.design_based import ESTIMATORS
from graphsearch.measures import Score, simulate
from studies.common import FRAME_CREDITS, frames_folder, write_result
from studies.coverage import with_derived
from studies.frames import NOT_BUILT
from studies.paper_populations import relative_errors

DRAWS, MOST_UNITS_DRAWN, MOST_ESSB_UNITS = 10_000, 4_000_000, 1_000_000
METHODS = (*RIVALS, "local-cube")
ORACLE_NAMES = {"neighbours": "vsb_k3", "local-mean": "localmean_var"}


def read_graph(folder: Path, frame: str, n: int, probabilities: str) -> Graph:
    table = pd.read_csv(folder / f"{frame}.csv")
    sizes = np.ones(len(table)) if probabilities == "equal" else table[probabilities.removeprefix("pps_")]
    cycle = Cycle(np.arange(len(table)), n, "systematic", n * sizes / sizes.sum())
    return Graph(Population(table[["x", "y"]], table=table.drop(columns=["id", "x", "y"])), [cycle])


def our_score(measure: str, graph: Graph, samples: np.ndarray) -> Score:
    if measure == "essb":
        return simulate("essb", graph, samples[: MOST_ESSB_UNITS // len(graph.population)])
    values = graph.population.numbers(measure.removeprefix("re_"))
    totals = (values / graph.inclusion_probabilities)[samples].sum(axis=1)
    return Score.simulated(relative_errors(values, totals, graph.n))


def agreement(folder: Path) -> pd.DataFrame:
    peers = pd.read_csv(folder / "peers.csv")
    peers = peers.replace({"method": {"lcube": "local-cube"}})
    peers = peers[peers.method.isin(METHODS) & peers.measure.str.match("essb|re_")]
    peers = pd.concat([peers, peers[peers.method == "grts"].assign(method="grts-systematic")])
    rng, rows = np.random.default_rng(0), []
    for (frame, n, probabilities, method), cases in peers.groupby(["frame", "n", "probabilities", "method"]):
        graph = read_graph(folder, frame, n, probabilities)
        draws = min(DRAWS, MOST_UNITS_DRAWN // len(graph.population))
        samples = draw_rival_like(method, graph, draws=draws, rng=rng)
        for case in cases.itertuples():
            ours = our_score(case.measure, graph, samples)
            z = (ours.value - case.value) / np.hypot(ours.standard_error, case.se)
            rows.append((frame, n, probabilities, method, case.measure, ours.value, case.value, z))
    table = pd.DataFrame(rows, columns=["frame", "n", "probabilities", "method", "measure", "ours", "R", "z"])
    return table.assign(**{"difference, %": 100 * (table.ours / table.R - 1)})


def summary(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "figures": ("z", "size"),
        "root mean square z": ("z", lambda z: np.sqrt((z**2).mean())),
        "beyond 3 standard errors": ("z", lambda z: (z.abs() > 3).sum()),
        "largest difference, %": ("difference, %", lambda difference: difference.abs().max()),
    }
    kinds = table.assign(measure=np.where(table.measure == "essb", "ESSB", "RE"))
    return kinds.groupby(["method", "measure"], as_index=False).agg(**columns)


def oracle_differences(folder: Path) -> Iterator[dict]:
    for sample in json.loads((folder / "oracle.json").read_text())["samples"]:
        frame = with_derived(pd.read_csv(folder / f"{sample['frame']}.csv")).iloc[np.array(sample["ids"]) - 1]
        points, probabilities = frame[["x", "y"]].to_numpy()[None], np.array([sample["sample_probabilities"]])
        for variable, expected in sample["variables"].items():
            z = (frame[variable].to_numpy() / probabilities)[..., None]
            for method, name in ORACLE_NAMES.items():
                reference = expected.get(f"{name}_integer_coordinates", expected[name])
                ours = ESTIMATORS[method](points, probabilities, z).item()
                floor = 1e-12 * expected["ht_total"] ** 2  # Some references are zero up to rounding.
                yield {"method": method, "difference": abs(ours - reference) / max(reference, floor)}


def milliseconds(method: str, size: int, draws: int) -> float:
    points, chances = np.random.default_rng(0).random((size, 2)), np.full(size, 250 / size)
    times = []
    for seed in range(5):
        began = time.process_time()
        draw_rival(method, points, chances, draws=draws, rng=seed)
        times.append(time.process_time() - began)
    return 1000 * float(np.median(times)) / draws


def speed() -> pd.DataFrame:
    cases = {
        "25,000 units, one draw": (25_000, 1),
        "each of 10 draws": (25_000, 10),
        "100,000 units, one draw": (100_000, 1),
    }
    return pd.DataFrame(
        {"method": method} | {name: milliseconds(method, *case) for name, case in cases.items()}
        for method in METHODS
    )


def main() -> None:
    folder = frames_folder(__doc__)
    if not ((folder / "peers.csv").exists() and (folder / "oracle.json").exists()):
        sys.exit(f"This study needs peers.csv and oracle.json in {folder}. {NOT_BUILT}")
    table = agreement(folder)
    oracle = pd.DataFrame(oracle_differences(folder)).groupby("method")["difference"]
    write_result(
        "rivals",
        "The rival designs beside their R implementations",
        f"Ours are from {DRAWS:,} draws (fewer for ESSB, and on large frames). R is BalancedSampling 2.1.1 "
        "for LPM and the local cube, which balances on the probabilities and coordinates, and spsurvey "
        "5.5.1 for GRTS. z is the difference over the standard error of both simulations, so its root mean "
        "square is near 1 where the designs are the same. RE is the variance of the total over that under "
        "simple random sampling.",
        summary(table),
        "Both forms of GRTS put the units in the same random order. `grts` then takes a pivotal sample along "
        "it, and `grts-systematic` a systematic one, as Stevens and Olsen describe. Both are set beside the "
        "same figures of spsurvey, which only the first reproduces; the second mostly spreads better. An RE "
        "from spsurvey's draws is itself uncertain by 3 to 6%. On a grid, LPM1 also depends a "
        "little on how a tie between neighbours is broken: we choose one at random and then ask whether it "
        "is mutual.",
        "## The variance estimators",
        "`neighbours` is checked against `BalancedSampling::vsb`, and `local-mean` against spsurvey's "
        "`localmean_var`, on seven samples.",
        oracle.agg(**{"values": "size", "largest relative difference": "max"}).reset_index(),
        "## Milliseconds a draw",
        "The frames are uniform points in a square, and n = 250. Each figure is the median processor time of "
        "five runs, with the set-up included.",
        speed(),
        "## Every figure",
        table,
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
