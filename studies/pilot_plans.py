"""Plans from a pilot: their cost against optimised strata, and whether they keep their promise."""

import itertools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.stats import gmean

import graphsearch as gs
from graphsearch.allocation.boundaries import clusters, optimal_boundaries
from graphsearch.base.arrays import Floats, Ints
from graphsearch.frames.pilots import fit_pilot
from graphsearch.planning.pilot_patterns import from_pilot
from studies.common import frames_folder, write_result
from studies.frames import credits_for


class Case(NamedTuple):
    variable: str
    #: The wanted relative standard error.
    target: float
    covariates: str | None = None
    size: str | None = None
    kept_aside: bool = False


CASES = {
    "voorst": Case("z", 0.035, "stratum"),
    "hunter_valley": Case("ndvi", 0.05, "elevation_m,slope_deg,cos_aspect,cti"),
    "resistivity": Case("resistivity", 0.025),
    "zurich": Case("VOL", 0.1, "SPP"),
    "bonanza": Case("FCH", 0.03, "PTC", kept_aside=True),
    "hemlock": Case("TSCA", 0.25, "MIN,MAX,SUP,WIP,AET,DEF", kept_aside=True),
    "kandahar": Case("poppy", 0.1, None, "agri", kept_aside=True),
}
PILOT_SITES, PILOTS, STRATA, DEPOTS, MOVES = 100, 5, 8, 4, 2_000_000
MOVES_A_UNIT = 50
#: A stratum's variance in the pilot is pooled with this many sites' worth of the overall one.
POOLING = 4


def travel_costs(places: Floats, rng: np.random.Generator) -> Floats:
    """From 1 at a depot to 5 at the unit that is farthest from any."""
    distances = KDTree(places[rng.choice(len(places), DEPOTS, replace=False)]).query(places)[0]
    return 1 + 4 * distances / distances.max()


def stratified_cost(strata: Ints, values: Floats, costs: Floats, pilot: Ints, variance: float) -> float:
    """What stratified random sampling costs at this true variance, by Neyman's rule from the pilot."""
    frame = pd.DataFrame({"stratum": strata, "value": values, "cost": costs})
    groups, seen = frame.groupby("stratum"), frame.iloc[pilot].groupby("stratum")["value"]
    units, cost, true = groups.size(), groups["cost"].mean(), groups["value"].var().fillna(0)
    freedom = (seen.size() - 1).reindex(units.index, fill_value=0)
    squares = (seen.var() * freedom).reindex(units.index).fillna(0)
    guessed = (squares + POOLING * values[pilot].var(ddof=1)) / (freedom + POOLING)
    shares, low, high = units * np.sqrt(guessed / cost), 0.0, 1e3 * len(values)
    for _ in range(100):
        counts = np.clip((middle := (low + high) / 2) * shares / shares.sum(), 1, units)
        low, high = (middle, high) if (units * (units / counts - 1)) @ true > variance else (low, middle)
    return float(counts @ cost)


def rival_strata(frame: gs.Population, case: Case, pilot: pd.DataFrame) -> dict[str, Ints]:
    """Clusters in space and covariates, and optimal ranges of the pilot's kriged map. Both use any size."""
    ones = np.ones(len(frame))
    sizes = ones if case.size is None else frame.numbers(case.size)
    predicted = from_pilot(frame, "", fit_pilot(frame, pilot, case.variable, sizes), sizes).expected
    extra = [] if case.size is None else [frame.standardised(case.size) * frame.places.std(axis=0).mean()]
    return {
        "clusters": clusters(np.hstack([frame.points, *extra]), ones, STRATA),
        "ranges": optimal_boundaries(predicted, ones, STRATA, neyman=True),
    }


def one_plan(folder: Path, name: str, seed: int) -> dict[str, Any]:
    case, rng = CASES[name], np.random.default_rng(seed)
    table = pd.read_csv(folder / f"{name}.csv", dtype={"SPP": "category"})
    values, rows = (
        table.pop(case.variable).to_numpy(float),
        rng.choice(len(table), PILOT_SITES, replace=False),
    )
    table["cost"] = costs = travel_costs(table[["x", "y"]].to_numpy(), rng)
    frame = gs.read_population(table, crs="none", covariates=case.covariates)
    pilot = table.iloc[rows][["x", "y"]].assign(**{case.variable: values[rows]})
    plan = gs.plan(
        frame,
        pilot=pilot,
        pilot_variable=case.variable,
        target={case.variable: case.target},
        cost="cost",
        size=case.size,
        weigh_covariates=bool(case.covariates),
        moves=max(MOVES, MOVES_A_UNIT * len(frame)),
        **{"seeds": 1, "rng": seed, "jobs": 1, "method": "neighbours"},
    ).sample_size
    variance = plan.design.possible_samples.variance(values / plan.design.inclusion_probabilities)
    rivals, every = rival_strata(frame, case, pilot), np.arange(len(values))
    informed = min(stratified_cost(strata, values, costs, every, variance) for strata in rivals.values())
    return {
        "frame": name,
        "n": plan.n,
        "informed": plan.expected_cost / informed,
        "follows costs": plan.cost_exponent > 0,
        "error / target": variance**0.5 / values.sum() / case.target,
        **{
            k: plan.expected_cost / stratified_cost(s, values, costs, rows, variance)
            for k, s in rivals.items()
        },
    }


def summary(plans: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "frame": name,
            "variable": CASES[name].variable,
            "kept aside": "yes" if CASES[name].kept_aside else "no",
            "target": CASES[name].target,
            "sites": f"{part['n'].min()} to {part['n'].max()}",
            "follow costs": f"{part['follows costs'].sum()} of {len(part)}",
            "cost / clusters": gmean(part["clusters"]),
            "cost / ranges": gmean(part["ranges"]),
            "worst plan / better rival": part[["clusters", "ranges"]].max(axis=None),
            "cost / informed rival": gmean(part["informed"]),
            "error / target": f"{part['error / target'].min():.2f} to {part['error / target'].max():.2f}",
            "within 10%": f"{(part['error / target'] <= 1.1).sum()} of {len(part)}",
        }
        for name, part in plans.groupby("frame", sort=False)
    ]
    return pd.DataFrame(rows)


def main() -> None:
    folder = frames_folder(__doc__)
    warnings.simplefilter("ignore", gs.DesignWarning)
    plans = []
    for seed, name in itertools.product(range(PILOTS), CASES):
        plans.append(one_plan(folder, name, seed))
        print(plans[-1], flush=True)
    table, kept = (
        summary(pd.DataFrame(plans)),
        pd.DataFrame(plans).set_index("frame")["error / target"] <= 1.1,
    )
    ratios, aside = table[["cost / clusters", "cost / ranges"]].max(axis=1), table["kept aside"] == "yes"
    informed = table["cost / informed rival"]
    kept_aside = kept[table["frame"][aside]]
    write_result(
        "pilot_plans",
        "Plans from a pilot",
        f"For equal precision, a plan costs {gmean(ratios):.2f} of what {STRATA} optimised strata cost with "
        f"Neyman's allocation (the geometric mean of {len(table)} frames, each against its better kind of "
        f"strata), and {ratios.max():.2f} on the worst frame. In {kept.sum()} of {len(kept)} plans the true "
        "standard error is below the target or within 10% of it. On the frames that were kept aside while "
        f"the method's constants were chosen, these figures are {gmean(ratios[aside]):.2f}, "
        f"{ratios[aside].max():.2f}, and {kept_aside.sum()} of {len(kept_aside)}.",
        table,
        f"Each frame has {PILOTS} pilots, which are simple random samples of {PILOT_SITES} units. Neither "
        "the plan nor its rivals see the variable in any other way. A visit costs from 1 to 5, rising with "
        f"the distance from {DEPOTS} random depots. `plan` gets the costs, the target for the relative "
        "standard error, and the frame's covariates, which the pilot weighs. In kandahar it draws by the "
        "size agri. In zurich the only covariate is the species, since a tree's volume follows from its "
        f"diameter. Each round has one search of {MOVES:,} moves, or of {MOVES_A_UNIT} for each unit if that "
        "is more. The true error of the total is exact. `follow costs` counts the plans that chose "
        "probabilities that follow the costs.",
        "The rivals are stratified random samples. `clusters` are k-means strata on the coordinates, "
        "covariates and size. `ranges` have optimal boundaries on the map that is kriged from the pilot. "
        "Both share their sites by Neyman's rule for the same costs, with each stratum's variance in the "
        f"pilot pooled with {POOLING} sites' worth of the overall one. Each is then given exactly the cost "
        "at which its true variance equals the plan's. The cost ratios are geometric means over the pilots; "
        "the worst plan includes the luck of one pilot and one search.",
        "A pilot of this size can mislead Neyman's rule. The `informed rival` is told the true variance of "
        "every stratum, which no real survey knows, and takes the better kind of strata for each pilot. "
        f"Against it, the geometric mean is {gmean(informed):.2f} and the worst frame has "
        f"{informed.max():.2f}.",
        credits_for(*CASES),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
