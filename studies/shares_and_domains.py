"""Coverage for rare classes, changes in a share, and districts with few sites."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import write_result
from studies.field_surveys import covers, design, field, frame, rows_of

RUNS = 120
SCHEMES = ("cycle", "rewired")


def producers_accuracy(scheme: str, runs: int, missed: int) -> float:
    """100 of 2,000 units are mapped as the class, and `missed` others belong to it too."""
    population, rng = frame(2000), np.random.default_rng(missed)
    population.table["map"] = np.where(np.arange(2000) < 100, "cleared", "forest")
    drawn, covered = design(population, {"cleared": 30, "forest": 40}, scheme, strata="map"), []
    for seed in range(runs):
        cleared = np.r_[rng.permutation(100) < 90, rng.permutation(1900) < missed]
        sites = drawn.draw(rng=seed)
        sites["found"] = np.where(cleared[rows_of(sites)], "cleared", "forest")
        figure = drawn.estimate(sites, "found", mapped="map").accuracy["producers"]["cleared"]
        covered.append(covers(figure["interval"], 90 / (90 + missed)))
    return float(np.mean(covered))


def change_in_a_share(scheme: str, runs: int, lost: float, gained: float, overlap: float = 1) -> float:
    """Half of the units are in the class at first. These shares of all units then leave and join it."""
    population, rng = frame(500), np.random.default_rng(1)
    drawn, covered = design(population, 40, scheme, panels=1 + (overlap < 1 and scheme == "rewired")), []
    for seed in range(runs):
        ranks, sites = rng.permutation(500) / 500, drawn.draw(rng=seed, panels=2, overlap=overlap)
        states = np.array([ranks < 0.5, (lost <= ranks) & (ranks < 0.5 + gained)])
        sites["good"] = states[sites["panel"] - 1, rows_of(sites)]
        result = drawn.estimate(sites, "good", change=(1, 2))
        covered.append(covers(result.mean_interval, states[1].mean() - states[0].mean()))
    return float(np.mean(covered))


def rare_marks(scheme: str, runs: int) -> dict[str, float]:
    """A column of 0 and 1 with 6% ones, and a class in a tenth of the frame that only the crew marks out."""
    population, rng = frame(500), np.random.default_rng(2)
    drawn, covered = design(population, 30, scheme), []
    for seed in range(runs):
        damaged, bog, occupied = (rng.permutation(500) < count for count in (30, 50, 250))
        sites = drawn.draw(rng=seed)
        rows = rows_of(sites)
        sites = sites.assign(damaged=damaged[rows] * 1, bog=bog[rows], occupied=occupied[rows])
        total = covers(drawn.estimate(sites, "damaged").interval, 30)
        count = np.nan
        if bog[rows].any():
            result = drawn.estimate(sites, "occupied", category="True", domain="bog=True")
            count = covers(result.interval, (bog & occupied).sum())
        covered.append((total, count))
    names = "total of a 0/1 column, 6% ones", "count of a class in a domain of about 3 sites"
    return dict(zip(names, np.nanmean(np.array(covered, float), axis=0), strict=True))


def districts(scheme: str, runs: int, n: int, assist: bool, size: str | None = None) -> pd.DataFrame:
    """Twelve districts, each with a level of its own. A row for each district that has two sites or more."""
    population, rng = frame(1200), np.random.default_rng(3)
    places = population.coords
    population.table["district"] = district = (4 * places[:, 0]).astype(int) * 3 + (3 * places[:, 1]).astype(
        int
    )
    drawn, found = design(population, n, scheme, size=size), []
    for seed in range(runs):
        values = 10 + 2 * population.numbers("height") + field(population, rng, rng.choice([0.1, 0.5]))
        values += rng.normal(0, 0.5, 12)[district]
        values *= population.numbers(size) if size and seed % 2 else 1
        sites, truths = drawn.draw(rng=seed), pd.Series(values).groupby(district).mean()
        sites["v"] = values[rows_of(sites)]
        table = drawn.estimate(sites, "v", domain="district", assist="height" if assist else ()).table
        for row in table[1:].query("measured > 1").itertuples():
            truth = truths[int(row.label)]
            found.append((covers((row.mean_low, row.mean_high), truth), row.mean / truth - 1))
    return pd.DataFrame(found, columns=["covered", "error"])


def situations(scheme: str, runs: int) -> Iterator[tuple[str, float]]:
    for missed in (10, 38, 150):
        yield f"producer's accuracy of {90 / (90 + missed):.2f}", producers_accuracy(scheme, runs, missed)
    for lost, gained in ((0.04, 0), (0.1, 0), (0.2, 0.1)):
        name = f"change in a share: {lost:.0%} lost, {gained:.0%} gained"
        yield f"{name}, the same sites", change_in_a_share(scheme, runs, lost, gained)
    yield f"{name}, half of the sites new", change_in_a_share(scheme, runs, lost, gained, 0.5)
    yield from rare_marks(scheme, runs).items()
    for n, size in ((60, None), (180, None), (90, "size")):
        for assist in (False, True):
            name = f"means of districts, {n} sites" + ", by size" * bool(size) + ", `--assist`" * assist
            yield name, districts(scheme, runs // 4, n, assist, size)["covered"].mean()


def main() -> None:
    warnings.simplefilter("ignore", gs.DesignWarning)
    table = pd.DataFrame({scheme: dict(situations(scheme, RUNS)) for scheme in SCHEMES})
    write_result(
        "shares_and_domains",
        "Coverage for proportions and small domains",
        "Coverage in % of nominal 95% intervals, with the default method. `cycle` is the window scheme, or "
        f"the systematic one under `--size`. Each row is {RUNS} surveys of a made-up frame, each with a "
        f"fresh draw and variable; the rows for districts are {RUNS // 4} surveys of twelve districts. A "
        f"coverage near 95% has a simulation error of about {100 * np.sqrt(0.0475 / RUNS):.1f} points.",
        "For producer's accuracy, 30 sites lie in the rare mapped class and 40 in the other 95% of the map. "
        "Changes rest on 40 sites at each visit, and the 0/1 column and the count on 30. Under `--size`, the "
        "variable follows the size in half of the surveys. Districts with one site have no interval, and are "
        "left out.",
        (100 * table).round(1).rename_axis("situation").reset_index(),
    )


if __name__ == "__main__":
    main()
