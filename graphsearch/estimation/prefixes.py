"""Checking that the design could have drawn a returned list, and the probabilities of what was used."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data import (
    KEEP_COLUMNS,
    MEASURED,
    NON_RESPONSE,
    NON_TARGET,
    NOT_EVALUATED,
    UNUSED,
    ReturnedList,
)
from graphsearch.estimation.variance.design_based import CERTAIN
from graphsearch.fieldwork.sequences import Sequence, sequence_of

_MEND = (
    f"give each a value and the status {MEASURED}, or the status {NON_TARGET} or {NON_RESPONSE}, or "
    f"{NOT_EVALUATED} if nobody tried it"
)


class Visits(NamedTuple):
    """What the crew did with a list.

    Attributes:
        sites: The rows of `ReturnedList.sites` that were evaluated, in the frame's order. Each has its
            `probability` in the used prefix, and `spare`: whether its stratum had reserves left.
        reached: For each unit of the frame, whether a list used so far could have held it.
        skipped: The rows that were not evaluated although later ones were.
        cut_short: The strata whose lists stop before the end of the sample.
    """

    sites: pd.DataFrame
    reached: np.ndarray
    skipped: pd.DataFrame
    cut_short: list[int]


def visits(graph: Graph, returned: ReturnedList, variable: str, panel: int | None) -> Visits:
    table = returned.sites(variable, panel=panel).reset_index(drop=True)
    position_of = np.empty(len(graph.population), dtype=np.int64)
    for cycle in graph.cycles:
        position_of[cycle.order] = np.arange(len(cycle))
    rows, statuses = table["row"].to_numpy(), table["status"].to_numpy().copy()
    orders, idle = table["order"].to_numpy(float).copy(), np.isin(statuses, [UNUSED, NOT_EVALUATED])
    groups, replicates = table.groupby(["stratum", "replicate"]).indices, table["replicate"].unique()
    probabilities, (spare, skipped) = np.zeros(len(table)), np.zeros((2, len(table)), dtype=bool)
    reached, cut_short, blank = np.ones(len(graph.population), dtype=bool), [], table["blank"].to_numpy()
    for number, cycle in enumerate(graph.cycles):
        sequence, lengths = sequence_of(cycle), {}
        for replicate in replicates:
            where = "" if cycle.stratum is None else f" in stratum '{cycle.stratum}'"
            where += f" in replicate {replicate}" if len(replicates) > 1 else ""
            own = groups.get((number, replicate), np.zeros(0, dtype=np.int64))
            if np.isnan(orders[own]).all():
                orders[own] = _implied_order(cycle, position_of[rows[own]])
            listed = _List(own, position_of[rows[own]], orders[own], statuses[own], idle[own], blank[own])
            if not (inside := _used_prefix(sequence, listed, returned, table, where)).any():
                continue
            prefix = own[inside]
            chances = _prefix_probabilities(sequence, listed.positions[inside], len(prefix))
            skipped[prefix] = idle[prefix]
            # No other site can stand for a certain one as a random site does for its like.
            statuses[prefix[idle[prefix] & (chances >= CERTAIN)]] = NON_RESPONSE
            if (random := chances < CERTAIN).any():
                if idle[prefix][random].all():
                    statuses[prefix[random]] = NON_RESPONSE
                else:
                    chances[random] *= 1 - idle[prefix][random].mean()
            probabilities[prefix], lengths[replicate] = chances, len(prefix)
            spare[own] = len(prefix) < max(len(own), min(cycle.n + graph.reserve, len(cycle)))
        if lengths and min(lengths.values()) < cycle.n:
            cut_short.append(number)
            if cycle.scheme == "systematic":
                longest = max(lengths.values())
                if longest < cycle.n:
                    reached[cycle.order] = _prefix_probabilities(sequence, np.arange(len(cycle)), longest) > 0
                # A replicate that reached less of the cycle describes another population.
                for replicate in (key for key, length in lengths.items() if length < min(longest, cycle.n)):
                    probabilities[groups[number, replicate]] = 0
    used = (probabilities > 0) & ~np.isin(statuses, [UNUSED, NOT_EVALUATED])
    sites = table.assign(status=statuses, order=orders, probability=probabilities, spare=spare)[used]
    return Visits(
        sites.sort_values("row", kind="stable", ignore_index=True), reached, table[skipped], cut_short
    )


class _List(NamedTuple):
    """One stratum's and replicate's rows. `idle` ones were not evaluated, and `blank` ones say nothing."""

    lines: Ints
    positions: Ints
    orders: Floats
    statuses: np.ndarray
    idle: np.ndarray
    blank: np.ndarray


def _implied_order(cycle: Cycle, positions: Ints) -> Floats:
    """The order of a list that has lost that column, where the scheme shows it."""
    firsts = positions[~np.isin((positions - 1) % len(cycle), positions)]
    if cycle.scheme == "window" and len(firsts) == 1:
        return (positions - firsts[0]) % len(cycle) + 1.0
    if cycle.scheme == "systematic" and len(positions) == cycle.n:
        return np.argsort(np.argsort(positions)) + 1.0
    return np.full(len(positions), np.nan)


def _used_prefix(
    sequence: Sequence, listed: _List, returned: ReturnedList, table: pd.DataFrame, where: str
) -> np.ndarray:
    """Which rows the crew had come to, if they are the beginning of a possible draw."""
    n, used, orders = sequence.cycle.n, ~listed.idle, listed.orders
    ordered = not np.isnan(orders[used]).any() and not np.isnan(orders).all()
    last = orders[used].max(initial=0) if ordered else np.inf
    base = orders <= n if ordered else np.full(len(used), used.sum() < n)
    passed_over = (listed.statuses == UNUSED) & ordered & (orders < last)
    if (open_base := base & listed.idle & (listed.blank | passed_over)).any():
        places = returned.places(table.iloc[listed.lines[open_base]])
        raise InputError(f"Sites{where} have no result: {places}. Please {_MEND}.")
    if len(used) < n:
        raise InputError(
            f"The site list has {len(used)} sites{where}, but the design draws {n}. Either it does not "
            f"belong to this design, or rows are missing: put them back and {_MEND}."
        )
    inside = orders <= last if ordered else used | base
    if ordered:
        gaps = np.setdiff1d(np.arange(1, min(max(last, n), len(sequence.cycle)) + 1), orders)
        if (gaps <= n).any():
            raise InputError(
                f"The site list lacks the site of order {listing(gaps[gaps <= n].astype(int))}{where}. Sites "
                f"that failed stay in the list: put them back and {_MEND}."
            )
        if len(gaps := gaps[gaps < last]) or passed_over.any():
            named = [returned.places(table.iloc[listed.lines[passed_over]])] if passed_over.any() else []
            named += [f"order {gap:.0f}, not listed" for gap in gaps]
            raise InputError(
                f"A reserve was skipped{where}, but a later one was used: {listing(named)}. Reserves "
                f"count only in their order: for those skipped, {_MEND}."
            )
    if not sequence.is_prefix(listed.positions[inside | base]):
        raise InputError(
            f"The site list does not belong to this design: no draw gives its {(inside | base).sum()} "
            f"sites{where}. Check that this is the design it was drawn from, that no site was swapped or "
            f"left out, and that no reserve was skipped. {KEEP_COLUMNS}"
        )
    return inside & used.any()


def _prefix_probabilities(sequence: Sequence, positions: Ints, length: int) -> Floats:
    cycle = sequence.cycle
    if cycle.scheme != "systematic" or length >= cycle.n:
        return sequence.probabilities(positions, length).copy()
    # The sample is listed along the cycle, so its first sites come from the first laps alone.
    chances = cycle.inclusion_probabilities
    room = length - (np.cumsum(chances) - chances)[positions]
    return np.where(room > 1e-9, np.minimum(room, chances[positions]), 0)
