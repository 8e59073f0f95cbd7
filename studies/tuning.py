"""One set of settings for many kinds of problem, and whether tuning for one problem repays its time."""

import argparse
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import optuna
import pandas as pd

from graphsearch import Parameters, Population, search, tune
from graphsearch.allocation import allocate
from graphsearch.arrays import Floats
from graphsearch.batch.pool import WorkerPool
from graphsearch.batch.tasks import SearchTask, run_trial
from graphsearch.batch.trials import CYCLE_SPACE as SPACE
from graphsearch.batch.trials import point
from graphsearch.batch.tuning import judge
from graphsearch.engine.parameters import Budget
from graphsearch.objective import measure_list
from graphsearch.survey import Survey
from studies.common import write_result

#: Kind of frame, N, n, measure, and whether probabilities are unequal.
CASES = [
    ("uniform", 1000, 50, "energy", False),
    ("clustered", 200, 20, "essb", False),
    ("grid", 400, 16, "variance:kernel=power", False),
    ("river", 3000, 40, "variance", False),
    ("clustered", 20_000, 100, "energy", False),
    ("uniform 5-D", 600, 30, "energy", False),
    ("clustered", 600, 30, "energy", True),
    ("grid", 400, 170, "xi", False),
]
WORKERS = 2
RACED_CASES, RACE_TRIALS = CASES[:2], 16


def frame(kind: str, size: int) -> Population:
    rng = np.random.default_rng(size)
    if kind == "grid":
        points = np.indices((round(size**0.5),) * 2).reshape(2, -1).T
    elif kind == "clustered":
        points = rng.random((12, 2))[rng.integers(12, size=size)] + rng.normal(0, 0.05, (size, 2))
    elif kind == "river":
        east = rng.uniform(0, 10, size)
        points = np.c_[east, np.sin(east) + rng.normal(0, 0.15, size)]
    else:
        points = rng.random((size, 5 if kind.endswith("5-D") else 2))
    return Population(points, table=pd.DataFrame({"size": rng.lognormal(0, 0.5, size)}))


def label(case: tuple) -> str:
    kind, size, n, measure, unequal = case
    return f"{kind}, {n} of {size:,}{', unequal' if unequal else ''}, {measure}"


def searches(seconds: float) -> list[SearchTask]:
    return [
        SearchTask(
            allocate(frame(kind, size), Survey(n, size="size" if unequal else None)),
            measure_list(measure),
            Parameters(),
            Budget(seconds),
            0,
        )
        for kind, size, n, measure, unequal in CASES
    ]


def values(crew: WorkerPool, cases: list[SearchTask], parameters: Parameters, seed: int) -> Floats:
    tasks = [partial(run_trial, replace(case, parameters=parameters, seed=seed)) for case in cases]
    found = {number: outcome[0].figures for number, outcome in crew.each(tasks)}
    # Xi often reaches 0, where a ratio means nothing, so it counts as 1 + xi.
    return np.array([found[number] + case[3].startswith("xi") for number, case in enumerate(CASES)])


def geometric_mean(numbers: Floats) -> float:
    return float(np.exp(np.log(numbers).mean()))


def tuned_jointly(crew: WorkerPool, cases: list[SearchTask], trials: int) -> Parameters:
    sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=8)
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(point(Parameters(), SPACE))
    for _ in range(trials):
        trial = study.ask(SPACE)
        study.tell(trial, geometric_mean(values(crew, cases, Parameters(**trial.params), trial.number)))
    return Parameters(**study.best_params)


def comparison(
    crew: WorkerPool, cases: list[SearchTask], winner: Parameters, seeds: range
) -> list[str | pd.DataFrame]:
    defaults, tuned = np.array(
        [[values(crew, cases, own, seed) for own in (Parameters(), winner)] for seed in seeds]
    ).swapaxes(0, 1)
    settings = {"setting": list(SPACE)} | {
        name: [asdict(own)[setting] for setting in SPACE]
        for name, own in (("defaults", Parameters()), ("winner", winner))
    }
    table = pd.DataFrame({"case": map(label, CASES), "defaults": defaults.mean(0), "winner": tuned.mean(0)})
    table["winner / defaults"] = table["winner"] / table["defaults"]
    overall = {
        name: [geometric_mean(line / defaults.mean(0)) for line in own]
        for name, own in (("defaults", defaults), ("tuned", tuned))
    }
    return [
        pd.DataFrame(settings),
        f"Means over {len(seeds)} seeds that no trial used. Lower is better; xi is shown as 1 + xi.",
        table,
        f"Over all cases, with the defaults at 1. {judge(pd.DataFrame(overall))[1]}",
    ]


def race(case: tuple, seconds: float, seeds: range) -> dict[str, object]:
    """Tuning and then searching, against one search that gets all of that time."""
    kind, size, n, measure, _ = case
    problem = {"population": frame(kind, size), "n": n, "measures": measure, "jobs": 1}
    lines = []
    for seed in seeds:
        tuning = tune(**problem, trials=RACE_TRIALS, checks=2, time=seconds, rng=seed)
        spent = tuning.trials["seconds"].sum()
        last = search(**problem, time=spent / 2, parameters=tuning.parameters, rng=seed)
        alone = search(**problem, time=1.5 * spent, rng=seed)
        best = min(tuning.trials["value"].min(), last.design.score(measure))
        lines.append((1.5 * spent, best, alone.design.score(measure)))
    total, tuned, alone = np.transpose(lines)
    return {
        "case": label(case),
        "total seconds": total.mean(),
        "tune, then search": tuned.mean(),
        "search alone": alone.mean(),
        "tuning won": f"{(tuned < alone).sum()} of {len(seeds)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=55, help="trials of the joint study")
    parser.add_argument("--seconds", type=float, default=0.5, help="the budget of one search in it")
    parser.add_argument("--seeds", type=int, default=5, help="fresh seeds for the comparisons")
    options = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    cases, fresh = searches(options.seconds), range(10**6, 10**6 + options.seeds)
    with WorkerPool(WORKERS) as crew:
        winner = tuned_jointly(crew, cases, options.trials)
        compared = comparison(crew, cases, winner, fresh)
        tasks = [partial(race, case, options.seconds / 2, fresh) for case in RACED_CASES]
        raced = [line for _, line in sorted(crew.each(tasks))]
    write_result(
        "tuning",
        "Tuning the search",
        "## One set of settings for every problem",
        f"Optuna ran {options.trials} trials, the defaults first. A trial searches each of {len(CASES)} "
        f"made-up cases for {options.seconds:g} s on one core, and is ranked by the geometric mean of their "
        "measures.",
        *compared,
        "## Tuning and then searching, or searching alone",
        f"On one core, `tune` runs {RACE_TRIALS} trials, and the winner then searches for half as long "
        "as they took; the best graph of all these counts. The rival is one search with the defaults for the "
        "same total time. Tuning is not charged for its check or its bookkeeping, which favours it.",
        pd.DataFrame(raced),
        arguments=f"--trials {options.trials} --seconds {options.seconds:g} --seeds {options.seeds}",
    )


if __name__ == "__main__":
    main()
