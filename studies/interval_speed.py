"""How long an estimate takes with the spatial model, beside one with neighbouring sites."""

import itertools
import time

import numpy as np
import pandas as pd

import graphsearch as gs
from studies.common import write_result

CASES = ((10_000, 100), (1_000_000, 100), (1_000_000, 2000))
DESIGNS = {
    "plain": {},
    "4 strata": {"strata": "zone"},
    "sizes": {"size": "area"},
    "sizes and a covariate": {"size": "area", "covariates": ["height"]},
}


def frame(units: int, covariates: list[str]) -> gs.Population:
    rng = np.random.default_rng(0)
    x, y = rng.random((2, units))
    height, area = np.sin(5 * x) + rng.normal(0, 0.3, units), rng.uniform(1, 3, units)
    columns = {"x": x, "y": y, "height": height, "area": area, "zone": (4 * x).astype(int)}
    table = pd.DataFrame(columns | {"crop": area * (3 + height + y)})
    return gs.read_population(table, covariates=covariates)


def seconds(units: int, n: int, options: dict) -> dict[str, float]:
    """For a new design, as a design keeps the model's set-up for its later estimates."""
    options, taken = dict(options), {}
    population = frame(units, options.pop("covariates", []))
    design = gs.search(population, n, moves=1000, jobs=1, rng=0, **options).design
    sites = design.draw(rng=0)
    for method in ("neighbours", "model"):
        started = time.perf_counter()
        design.estimate(sites, "crop", method=method)
        taken[method] = time.perf_counter() - started
    return taken


def main() -> None:
    seconds(1000, 20, {})  # Libraries load on first use.
    table = pd.DataFrame(
        {"N": f"{units:,}", "n": n, "design": name, **seconds(units, n, options)}
        for (units, n), (name, options) in itertools.product(CASES, DESIGNS.items())
    )
    write_result(
        "interval_speed",
        "The speed of the model's intervals",
        "Seconds for a design's first `estimate` of one variable, in Python, on uniform points. Each figure "
        "is from one run.",
        table,
    )


if __name__ == "__main__":
    main()
