"""What an estimate's reader must be told: the estimator's limits, the assumptions, and weak spots."""

from typing import Any

import pandas as pd

from graphsearch.errors import listing
from graphsearch.estimation.returns import NON_RESPONSE, NON_TARGET
from graphsearch.estimation.totals import donors_of
from graphsearch.estimation.variances import CERTAIN, NEIGHBOURHOOD
from graphsearch.graph import Graph

_LOCAL_LIMITS = (
    "It is approximate, because one sample of this design has no unbiased variance estimator: it tends to be "
    "too large for smooth variables and large sampling fractions, and intervals cover too rarely for skewed "
    "variables. Replicates give an unbiased one."
)
_METHODS = {
    "neighbours": f"Standard errors: local neighbourhoods, after Grafström and Schelin. {_LOCAL_LIMITS}",
    "local-mean": f"Standard errors: local neighbourhoods, after Stevens and Olsen. {_LOCAL_LIMITS}",
    "srs": "Standard errors: the formula for simple random sampling. It gives no credit for spread, so it is "
    "usually too large.",
    "replicates": "Standard errors: between independent replicates. With full response the variance of a "
    "total is estimated without bias, but few replicates make it unstable and the intervals wide.",
}


def assumptions(graph: Graph, visited: pd.DataFrame, method: str) -> list[str]:
    notes = [_METHODS[method]]
    samples = [sites for _, sites in visited.groupby(["cycle", "replicate"])]
    few = any(1 < (sites["probability"] < CERTAIN).sum() <= NEIGHBOURHOOD for sites in samples)
    if few and method not in ("srs", "replicates"):
        notes.append(f"Where a stratum has at most {NEIGHBOURHOOD} random sites, the srs formula is used.")
    if reserves := len(visited) - graph.n * visited["replicate"].nunique():
        notes.append(
            f"Reserves used: {reserves}. The probabilities are those of the longer sample, and take its "
            "length as fixed in advance."
        )
        if reserves > visited["status"].isin([NON_TARGET, NON_RESPONSE]).sum():
            notes.append("More reserves have values than sites failed. Mark any not visited as unused.")
    if count := (visited["status"] == NON_TARGET).sum():
        notes.append(
            f"Non-target sites: {count}. They count as zeros in totals, and means are over the estimated "
            "number of target units."
        )
    if count := (visited["status"] == NON_RESPONSE).sum():
        notes.append(
            f"Non-response sites: {count}. Their weight goes to the measured sites of their stratum. This "
            "assumes that they are in the target population and missing at random; if not, the estimate is "
            "biased in a way that the interval does not show."
        )
    return notes


def cautions(graph: Graph, visited: pd.DataFrame, method: str, lines: pd.DataFrame) -> list[str]:
    """Weak spots of this survey, and of these `lines` of its table, one for each part."""
    found = []
    random, missed = visited["probability"] < CERTAIN, visited["status"] == NON_RESPONSE
    lonely = {
        graph.cycles[sites["cycle"].iloc[0]].stratum: None
        for _, sites in visited.groupby(["cycle", "replicate"])
        if random[sites.index].sum() == 1 or (missed[sites.index].any() and donors_of(sites).sum() == 1)
    }
    if lonely and method != "replicates":
        where = "The sample" if None in lonely else f"Stratum {listing(lonely)}"
        found.append(
            f"{where} rests on one random site, from which no variance can be estimated. The square of its "
            "estimate stands in, which overstates the standard error. Use more sites or replicates."
        )
    if (lost := missed & ~random).any():
        found.append(
            f"Certain sites gave no response: id {listing(visited['id'][lost].unique())}. The stratum's mean "
            "stands in for them, which is poor if they are certain because they are large."
        )
    sampled = {graph.cycles[number].stratum for number in visited["cycle"][random].unique()}
    if flat := [_name(line) for line in lines.itertuples() if _is_flat(line, sampled)]:
        found.append(
            f"A standard error is zero for {listing(flat)}, because the weighted values do not vary in this "
            "sample. That does not show that the estimate is exact."
        )
    return found


def _is_flat(line: Any, sampled: set[str | None]) -> bool:
    """Whether a line shows no error, although it draws on the strata that were `sampled` at random."""
    if not sampled or (line.part == "stratum" and line.label not in sampled):
        return False
    # The interval of a proportion is never empty.
    flat_mean = pd.isna(line.category) and line.mean_standard_error <= 1e-12 * abs(line.mean)
    return bool(flat_mean or line.standard_error <= 1e-12 * abs(line.total))


def _name(line: Any) -> str:
    return "the whole" if line.part == "whole" else f"{line.part} '{line.label}'"
