"""Checking that the design could have drawn a returned list, and the probabilities of what was used."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.core.graph import Graph, reserve_in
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
from graphsearch.estimation.weighting.frame import Frame
from graphsearch.estimation.weighting.stages import Visits
from graphsearch.fieldwork.orders import Sequence
from graphsearch.fieldwork.sequences import sequence_of

_MEND = (
    f"give each a value and the status {MEASURED}, or the status {NON_TARGET} or {NON_RESPONSE}, or "
    f"{NOT_EVALUATED} if nobody tried it"
)


def visits(
    graph: Graph,
    returned: ReturnedList,
    table: pd.DataFrame,
    noun: str = "site",
    *,
    listed_only: bool = False,
) -> Visits:
    """What the crew did with these rows of `returned.sites`.

    With `listed_only`, the strata are clusters, of which only those that were drawn have a list.
    """
    table = table.reset_index(drop=True)
    position_of = np.empty(len(graph.population), dtype=np.int64)
    for cycle in graph.cycles:
        position_of[cycle.order] = np.arange(len(cycle))
    rows, statuses = table["row"].to_numpy(), table["status"].to_numpy().copy()
    orders, idle = table["order"].to_numpy(float).copy(), np.isin(statuses, [UNUSED, NOT_EVALUATED])
    groups, replicates = table.groupby(["stratum", "replicate"]).indices, table["replicate"].unique()
    probabilities, (spare, skipped) = np.zeros(len(table)), np.zeros((2, len(table)), dtype=bool)
    reached, cut_short, blank = np.ones(len(graph.population), dtype=bool), [], table["blank"].to_numpy()
    for number in table["stratum"].unique() if listed_only else range(len(graph.cycles)):
        cycle = graph.cycles[number]
        sequence, lengths = sequence_of(cycle), {}
        for replicate in replicates:
            if listed_only and (number, replicate) not in groups:
                continue
            kind = "cluster" if listed_only else "stratum"
            where = "" if cycle.stratum is None else f" in {kind} '{cycle.stratum}'"
            where += f" in replicate {replicate}" if len(replicates) > 1 else ""
            members = groups.get((number, replicate), np.zeros(0, dtype=np.int64))
            if np.isnan(orders[members]).all():
                orders[members] = sequence.implied_order(position_of[rows[members]])
            listed = _List(
                members,
                position_of[rows[members]],
                orders[members],
                statuses[members],
                idle[members],
                blank[members],
            )
            if not (inside := _used_prefix(sequence, listed, returned, table, where, noun)).any():
                continue
            prefix = members[inside]
            chances = sequence.probabilities(listed.positions[inside], len(prefix)).copy()
            skipped[prefix] = idle[prefix]
            # No other site can stand for a certain one as a random site does for its like.
            statuses[prefix[idle[prefix] & (chances >= CERTAIN)]] = NON_RESPONSE
            if (random := chances < CERTAIN).any():
                if idle[prefix][random].all():
                    statuses[prefix[random]] = NON_RESPONSE
                else:
                    chances[random] *= 1 - idle[prefix][random].mean()
            probabilities[prefix], lengths[replicate] = chances, len(prefix)
            spare[members] = len(prefix) < max(
                len(members), min(cycle.n + reserve_in(graph, cycle), len(cycle))
            )
        if lengths and min(lengths.values()) < cycle.n:
            cut_short.append(number)
            everywhere = np.arange(len(cycle))
            reach = {
                key: sequence.probabilities(everywhere, min(k, cycle.n)) > 0 for key, k in lengths.items()
            }
            reached[cycle.order] = np.any([*reach.values()], axis=0)
            # A replicate that reached less of the cycle describes another population.
            for replicate in (key for key in reach if (reach[key] != reached[cycle.order]).any()):
                probabilities[groups[number, replicate]] = 0
    used = (probabilities > 0) & ~np.isin(statuses, [UNUSED, NOT_EVALUATED])
    sites = table.assign(status=statuses, order=orders, probability=probabilities, spare=spare)[used]
    sites = sites.sort_values("row", kind="stable", ignore_index=True)
    return Visits(Frame.of(graph), sites, reached, table[skipped], cut_short)


class _List(NamedTuple):
    """One stratum's and replicate's rows. `idle` ones were not evaluated, and `blank` ones say nothing."""

    lines: Ints
    positions: Ints
    orders: Floats
    statuses: np.ndarray
    idle: np.ndarray
    blank: np.ndarray


def _used_prefix(
    sequence: Sequence, listed: _List, returned: ReturnedList, table: pd.DataFrame, where: str, noun: str
) -> np.ndarray:
    """Which rows the crew had come to, if they are the beginning of a possible draw."""
    n, used, orders = sequence.cycle.n, ~listed.idle, listed.orders
    ordered = not np.isnan(orders[used]).any() and not np.isnan(orders).all()
    last = orders[used].max(initial=0) if ordered else np.inf
    base = orders <= n if ordered else np.full(len(used), used.sum() < n)
    passed_over = (listed.statuses == UNUSED) & ordered & (orders < last)
    if (open_base := base & listed.idle & (listed.blank | passed_over)).any():
        rows = table.iloc[listed.lines[open_base]]
        text = f"{noun.title()}s{where} have no result: {returned.places(rows)}. Please {_MEND}."
        raise returned.error("no-result", text, rows)
    if len(used) < n:
        raise InputError(
            f"The site list has {len(used)} {noun}s{where}, but the design draws {n}. Either it does not "
            f"belong to this design, or rows are missing: put them back and {_MEND}. A list that was drawn "
            "before a design was extended belongs to the earlier design file.",
            code="rows-missing",
        )
    inside = orders <= last if ordered else used | base
    if ordered:
        gaps = np.setdiff1d(np.arange(1, min(max(last, n), len(sequence.cycle)) + 1), orders)
        if (gaps <= n).any():
            raise InputError(
                f"The site list lacks the {noun} of order {listing(gaps[gaps <= n].astype(int))}{where}. "
                f"Sites that failed stay in the list: put them back and {_MEND}.",
                code="rows-missing",
            )
        if len(gaps := gaps[gaps < last]) or passed_over.any():
            named = [returned.places(table.iloc[listed.lines[passed_over]])] if passed_over.any() else []
            named += [f"order {gap:.0f}, not listed" for gap in gaps]
            raise InputError(
                f"A reserve was skipped{where}, but a later one was used: {listing(named)}. Reserves must "
                f"be used in their listed order. For those skipped, {_MEND}.",
                code="reserve-skipped",
            )
    if not sequence.is_prefix(listed.positions[inside | base]):
        raise InputError(
            f"The site list does not belong to this design: no draw gives its {(inside | base).sum()} "
            f"{noun}s{where}. Check that this is the design it was drawn from, that no site was swapped "
            f"or left out, and that no reserve was skipped. {KEEP_COLUMNS}",
            code="not-this-design",
        )
    return inside & used.any()
