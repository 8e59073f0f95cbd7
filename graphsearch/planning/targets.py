"""What all kinds of plan share: the wanted error, the survey, and the bisection for n."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

from graphsearch.allocation import leads_to
from graphsearch.allocation.strata import strata_advice, strata_of
from graphsearch.base.errors import InputError
from graphsearch.base.notices import quietly, warn
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.frames.surveys import settled
from graphsearch.optimise.searching import as_population

_FEW_UNITS = 10
_DESIGN_OPTIONS = {entry.name for entry in fields(Survey)} - {"n"}
_SEARCH_OPTIONS = ("measures", "time", "moves", "jobs", "parameters", "checkpoint", "resume")


def design_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a survey that were given among a function's keywords."""
    return {name: keywords[name] for name in _DESIGN_OPTIONS if keywords.get(name) is not None}


def search_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: keywords[name] for name in _SEARCH_OPTIONS if keywords.get(name) is not None}


def with_stored_measures(source: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options of a search, with a given design's measures unless they name others."""
    if not isinstance(source, Design) or options.get("measures"):
        return options
    if len(source.searched_measures) < len(source.measures):
        raise InputError("To search at other sizes, repeat the `measures` that made this design.")
    return options | {"measures": source.searched_measures or None}


def with_room_for_reserves(survey: Survey, left: int) -> Survey:
    """Near a census only this many units are left in a stratum, so there are no more reserves than that."""
    most = max(survey.reserve.values(), default=0) if isinstance(survey.reserve, dict) else survey.reserve
    return survey if most <= left else replace(survey, reserve=left)


def wanted_error(true_value: float, standard_error: float | None, relative_error: float | None) -> float:
    if (standard_error is None) == (relative_error is None):
        raise InputError("Give the wanted precision as either `standard_error` or `relative_error`.")
    if relative_error is not None and not 0 < relative_error < 1:
        raise InputError(f"`relative_error` is a share between 0 and 1, such as 0.05, not {relative_error}.")
    target = standard_error if relative_error is None else relative_error * abs(true_value)
    if target is None or not 0 < target < math.inf:
        raise InputError(f"The wanted standard error comes to {target}. Give a `standard_error` above 0.")
    return target


def surveyed(source: Any, asked: Mapping[str, Any]) -> tuple[Population, Survey]:
    """The eligible units, and their survey with any n. A design's options hold unless others are asked."""
    if not isinstance(source, Design):
        population, survey = settled(as_population(source), Survey(1, **asked))
        advice = strata_advice(population, survey.strata)
        if advice and len(population) < _FEW_UNITS * len(strata_of(population, survey.strata)):
            warn("tiny-strata", f"The strata have very few units, and each needs its own sites.{advice}")
        return population, survey
    unequal = any(cycle.probabilities is not None for cycle in source.cycles)
    scheme = None if unequal and source.follows_cycles else source.cycles[0].scheme
    survey = replace(
        source.survey or Survey(source.n, scheme, reserve=source.reserve), n=source.n, budget=None, **asked
    )
    with quietly():
        population, survey = settled(source.population, survey)
        whole = len(population) == len(source.population)
        same = whole and leads_to(survey, source)
    if source.extension:
        # Its probabilities come from its history, which no options would give again.
        same = (same or (whole and source.survey is not None and not asked)) and not len(
            source.extension.lost
        )
        if not same:
            raise InputError(
                "This extended design can only be judged as it is, with one `variable` and no other options. "
                "To plan a sample size, give today's frame in place of the design."
            )
    if not same:
        raise InputError(
            "To search at other sizes, repeat the `strata`, `size`, `include` and `keep_away` that made "
            "this design: those given lead to other probabilities. To plan another design, give the frame."
            if source.survey is None
            else "These options lead to other probabilities than the design's. Leave them out, because the "
            "design records its own. To plan another design, give the frame."
        )
    return population, survey


def smallest(reaches: Callable[[int], bool], least: int, most: int, guess: int) -> int:
    """Halve or double the guess until the answer is bracketed, then bisect. `most` is taken to reach."""
    failing, reaching = least - 1, most
    while reaching - failing > 1:
        n = min(max(guess, failing + 1), reaching - 1)
        failing, reaching = (failing, n) if reaches(n) else (n, reaching)
        guess = min(2 * n, (failing + reaching) // 2)
    return reaching


def out_of_reach(most: int, error: float) -> InputError:
    return InputError(
        f"The largest possible sample, n = {most:,}, has a standard error of {error:.3g}. Ask for less "
        "precision, for fewer `panels`, or for smaller cells.",
        code="out-of-reach",
    )
