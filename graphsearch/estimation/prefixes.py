"""Checking that the design could have drawn a returned list, and the probabilities of what was used."""

import numpy as np
import pandas as pd

from graphsearch.errors import InputError, listing
from graphsearch.estimation.returns import KEEP_COLUMNS, NON_RESPONSE, NON_TARGET, UNUSED, returned_sites
from graphsearch.fieldwork.sequences import Sequence, sequence_of
from graphsearch.graph import Graph


def visited_sites(
    graph: Graph, sites: pd.DataFrame, variable: str, *, domain: str | None, panel: int | None
) -> pd.DataFrame:
    """The sites that were used, in the frame's order, with the design's probabilities for the used prefix.

    The columns are id, row, cycle, replicate, status, value and domain (both as text) and probability.
    """
    table = returned_sites(graph.population, sites, variable, domain=domain, panel=panel)
    cycle_of, position_of = np.empty((2, len(graph.population)), dtype=np.int64)
    for number, cycle in enumerate(graph.cycles):
        cycle_of[cycle.order], position_of[cycle.order] = number, np.arange(len(cycle))
    table = table.assign(cycle=cycle_of[table["row"]], position=position_of[table["row"]])
    groups = table.groupby(["cycle", "replicate"]).indices
    replicates, used = table["replicate"].unique(), []
    for number, cycle in enumerate(graph.cycles):
        sequence = sequence_of(cycle)
        for replicate in replicates:
            where = "" if cycle.stratum is None else f" in stratum '{cycle.stratum}'"
            where += f" in replicate {replicate}" if len(replicates) > 1 else ""
            used.append(_used_prefix(sequence, table.iloc[groups.get((number, replicate), [])], where))
    return pd.concat(used).sort_values("row", kind="stable", ignore_index=True)


def _used_prefix(sequence: Sequence, listed: pd.DataFrame, where: str) -> pd.DataFrame:
    """The used sites of one stratum and replicate, if they are the beginning of a possible draw."""
    n, unused = sequence.cycle.n, listed["status"] == UNUSED
    used, mend = listed[~unused], f"give each a value, or the status {NON_TARGET} or {NON_RESPONSE}"
    open_base = unused & ((listed["order"] <= n) | (listed["order"].isna() & (len(used) < n)))
    if open_base.any():
        raise InputError(
            f"Sites{where} have no result: id {listing(listed['id'][open_base])}. Please {mend}."
        )
    if len(used) < n:
        raise InputError(
            f"The site list has {len(used)} sites{where}, but the design draws {n}. Either it does not "
            f"belong to this design, or rows are missing: put them back and {mend}."
        )
    positions = used["position"].to_numpy()
    if used["order"].notna().all():
        names = dict(zip(listed["order"], listed["id"], strict=True))
        gaps = np.setdiff1d(np.arange(1, min(used["order"].max(), len(sequence.cycle))), used["order"])
        if (gaps <= n).any():
            raise InputError(
                f"The site list lacks the site of order {listing(gaps[gaps <= n])}{where}. Sites that "
                f"failed stay in the list: put them back and {mend}."
            )
        if len(gaps):
            skipped = (f"id {names[gap]}" if gap in names else f"order {gap:.0f}, not listed" for gap in gaps)
            raise InputError(
                f"A reserve was skipped{where} ({listing(skipped)}), but a later one was used. Reserves "
                f"count only in their order: for those skipped, {mend}."
            )
    if not sequence.is_prefix(positions):
        raise InputError(
            f"The site list does not belong to this design: no draw gives its {len(used)} sites{where}. "
            "Check that this is the design it was drawn from, that no site was swapped or left out, "
            f"and that no reserve was skipped. {KEEP_COLUMNS}"
        )
    return used.assign(probability=sequence.probabilities(positions, len(used)))
