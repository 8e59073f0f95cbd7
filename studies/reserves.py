"""How well spread the list stays as its reserves are used, on the example frame."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.base.arrays import Ints
from graphsearch.baselines import draw_rival
from graphsearch.measures import make_measure
from studies.common import write_result

FRAME = Path(__file__).parent.parent / "examples" / "wetland.csv"
N, RESERVES, DRAWS = 40, 20, 1000
EFFORT = {"moves": 30_000_000, "rng": 0, "jobs": 1}
SURVEYS, LOST = 400, 0.2


def energy(population: gs.Population, samples: Ints, chances: np.ndarray | None = None) -> float:
    """Against the whole frame with equal weights, as a ratio to simple random sampling."""
    plain = gs.Design(population, [gs.Cycle(np.arange(len(population)), samples.shape[1])])
    measure = make_measure("energy")
    return float(np.average(measure.of_samples(plain, samples), weights=chances) / measure.scale(plain))


def by_size(design: gs.Design) -> list[float]:
    cycle, population = design.cycles[0], design.population
    if cycle.table is None:
        lists = [population.rows(design.draw(rng=seed, reserve=RESERVES)["id"]) for seed in range(DRAWS // 5)]
        rows, chances = np.array(lists), None
    else:
        rows, chances = cycle.table.rows, cycle.chances
    return [energy(population, rows[:, : N + k], chances) for k in range(RESERVES + 1)]


def lpm(population: gs.Population, n: int) -> float:
    chances = np.full(len(population), n / len(population))
    return energy(population, draw_rival("lpm1", population.points, chances, draws=DRAWS, rng=0))


@cache
def searched(population: gs.Population, scheme: str, reserve: int, samples: int = 0) -> gs.Design:
    # A move on a cycle costs more than one in a table, and gains less beyond a few million.
    effort = EFFORT if scheme == "rewired" else {**EFFORT, "moves": EFFORT["moves"] // 10}
    return gs.search(
        population, N, scheme=scheme, reserve=reserve, parameters={"samples": samples}, **effort
    ).design


def surveys(design: gs.Design, variable: str) -> dict[str, object]:
    """Crews lose sites at random, and use reserves until they have measured n."""
    rng, truth, found = np.random.default_rng(0), design.population.numbers(variable).sum(), []
    for seed in range(SURVEYS):
        sites = design.draw(rng=seed)
        lost = rng.random(len(sites)) < LOST
        tried = np.cumsum(~lost) - ~lost < N
        sites["status"] = np.where(tried, np.where(lost, "non-response", "measured"), "unused")
        sites["found"] = sites[variable].where(tried & ~lost)
        total = design.estimate(sites, "found", method="neighbours")
        low, high = total.interval
        found.append((total.total / truth - 1, total.standard_error / truth, low <= truth <= high))
    errors, stated, covered = np.transpose(found)
    return {
        "variable": variable,
        "effective samples": round(1 / np.square(design.cycles[0].chances).sum()),
        "bias, %": 100 * errors.mean(),
        "error, %": 100 * np.sqrt(np.mean(errors**2)),
        "stated error, %": 100 * stated.mean(),
        "coverage, %": 100 * covered.mean(),
    }


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    population = gs.read_population(FRAME)
    table = pd.DataFrame({"reserves used": range(RESERVES + 1)})
    for scheme in ("rewired", "window", "systematic"):
        table[scheme] = by_size(searched(population, scheme, RESERVES))
    table["LPM1"] = [lpm(population, N + k) for k in range(RESERVES + 1)]
    table["rewired / LPM1"] = table["rewired"] / table["LPM1"]
    plain = searched(population, "rewired", 0).cycles[0]
    alone = energy(population, plain.samples(), plain.chances)
    write_result(
        "reserves",
        "Spread through the reserves",
        f"The frame is examples/wetland.csv, with n = {N} and {RESERVES} reserves. The search had "
        f"{EFFORT['moves']:,} moves, or a tenth of that for a cycle. Energy "
        "is a ratio to simple random sampling of the same size. It is exact for the rewired design, from "
        f"{DRAWS // 5} draws for the cycles, and from {DRAWS:,} for LPM1, which is drawn afresh at each "
        "size.",
        f"A rewired design without reserves has {alone:.4f}, so planning them costs "
        f"{table['rewired'][0] / alone - 1:.1%}. The worst ratio to LPM1 is "
        f"{table['rewired / LPM1'].max():.2f}.",
        table,
        "## Totals from lists that used their reserves",
        f"In each of {SURVEYS} surveys, {LOST:.0%} of the sites give no response, and the crew uses reserves "
        "until it has measured n. Only with a sample for each unit do all units have the same chance of "
        "being the next reserve. The default table is smaller, and its estimates use the exact, unequal "
        "probabilities. Errors are root mean squares, relative to the true total; intervals are by "
        "`neighbours`.",
        pd.DataFrame(
            surveys(design, variable)
            for variable in ("elevation", "biomass")
            for design in (
                searched(population, "rewired", RESERVES),
                searched(population, "rewired", RESERVES, len(population)),
            )
        ),
    )


if __name__ == "__main__":
    main()
