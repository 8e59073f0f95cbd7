"""The smallest sample size that reaches a wanted precision."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.arrays import Floats, Seed
from graphsearch.errors import DesignWarning, InputError, whole_number
from graphsearch.estimation.precision import is_in_sample, true_standard_error
from graphsearch.optimise import as_population, search

log = logging.getLogger("graphsearch")

_SECONDS_A_SEARCH = 1.0


@dataclass(frozen=True, eq=False)
class Plan:
    """The sample size at which searched designs reach a wanted standard error for a proxy's total.

    Attributes:
        variable: The proxy.
        target: The wanted standard error.
        n: A size at which the root mean square over the seeds reaches the target, while at n - 1 it does not.
        srs_n: The size that simple random sampling needs.
        fresh_errors: The true standard errors of new searches at `n`, which had no part in choosing it.
        in_sample: Whether the searches saw the proxy, so that `n` is too small for any other variable.
        candidates: For each size tried, the root mean square, least and greatest standard error.
    """

    variable: str
    target: float
    n: int
    srs_n: int
    fresh_errors: tuple[float, ...]
    in_sample: bool
    candidates: pd.DataFrame = field(repr=False)


def plan_sample_size(
    population: Any,
    variable: str,
    *,
    standard_error: float | None = None,
    relative_error: float | None = None,
    seeds: int = 3,
    rng: Seed = None,
    **options: Any,
) -> Plan:
    """Find the smallest n by bisection. A graph is good only at its own n, so each candidate is searched.

    Args:
        population: The frame, as for `search`.
        variable: A column that resembles what will be measured.
        standard_error: The wanted standard error of its total.
        relative_error: The same as a share of the total; give one of the two.
        seeds: Searches for each candidate. Their standard errors differ by luck.
        rng: The source of the searches' seeds.
        options: Passed to `search`. Without `time` or `moves`, each search takes a second.
    """
    population = as_population(population)
    values, generator = population.numbers(variable), np.random.default_rng(rng)
    target, seeds = _target(values, standard_error, relative_error), whole_number("seeds", seeds, 1)
    if options.get("time") is None and options.get("moves") is None:
        options["time"] = _SECONDS_A_SEARCH
    size, reserve = len(population), options.pop("reserve", 0)
    strata = 1 if options.get("strata") is None else len(set(population.labels(options["strata"])))
    least = min(2 * strata + len(options.get("include", ())), size)
    tried: dict[int, Floats] = {}
    seen: set[bool] = set()

    def searched_errors(n: int) -> Floats:
        fitting = min(reserve, (size - n) // strata)
        with _quietly():
            graphs = [
                search(population, n, reserve=fitting, rng=int(seed), **options).design
                for seed in generator.integers(2**31, size=seeds)
            ]
        seen.add(is_in_sample(graphs[0], variable))
        return np.array([true_standard_error(graph, values) for graph in graphs])

    def reaches(n: int) -> bool:
        tried[n] = searched_errors(n)
        log.info("n = %d: the standard error is %.2f times the target.", n, _typical(tried[n]) / target)
        return _typical(tried[n]) <= target

    spread = size**2 * values.var(ddof=1) if size > 1 else 0.0
    srs_n = min(max(math.ceil(spread / (target**2 + spread / size)), 1), size)
    n = _smallest(reaches, least, size, guess=srs_n)
    fresh = tuple(searched_errors(n).tolist())
    lines = [(count, _typical(errors), errors.min(), errors.max()) for count, errors in sorted(tried.items())]
    candidates = pd.DataFrame(lines, columns=["n", "standard_error", "least", "greatest"])
    return Plan(variable, target, n, srs_n, fresh, any(seen), candidates)


def _target(values: Floats, standard_error: float | None, relative_error: float | None) -> float:
    if (standard_error is None) == (relative_error is None):
        raise InputError("Give the wanted precision as either --standard-error or --relative-error.")
    if relative_error is not None and not 0 < relative_error < 1:
        raise InputError(f"--relative-error is a share between 0 and 1, such as 0.05, not {relative_error}.")
    target = standard_error if relative_error is None else relative_error * abs(float(values.sum()))
    if target is None or not 0 < target < math.inf:
        raise InputError(f"The wanted standard error comes to {target}. Give a --standard-error above 0.")
    return target


def _typical(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _smallest(reaches: Callable[[int], bool], least: int, census: int, guess: int) -> int:
    """Halve or double the guess until the answer is bracketed, then bisect. A census always reaches."""
    failing, reaching = least - 1, census
    while reaching - failing > 1:
        n = min(max(guess, failing + 1), reaching - 1)
        failing, reaching = (failing, n) if reaches(n) else (n, reaching)
        guess = min(2 * n, (failing + reaching) // 2)
    return reaching


@contextmanager
def _quietly() -> Iterator[None]:
    """Every search would repeat the same notes and warnings."""
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)
            yield
    finally:
        log.setLevel(level)
