"""Estimates of a total from walks at equilibrium."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, unknown
from graphsearch.base.notices import warn
from graphsearch.base.results import Result
from graphsearch.walk.chain import Chain, Law
from graphsearch.walk.exact import tie_probabilities, visit_probabilities


@dataclass(frozen=True, eq=False)
class WalkEstimate(Result):
    """The mean of independent walks' estimates.

    Attributes:
        total: The estimated total over all nodes; NaN if no walk gave an estimate.
        mean: The total divided by the number of nodes.
        standard_error: Of the total, from the variance between walks; NaN for a single walk.
        interval: The nominal 95% interval for the total, from Student's t.
        estimator: The estimator's name.
        totals: Each walk's own estimate; NaN where the tie estimator is undefined.
    """

    total: float
    mean: float
    standard_error: float
    interval: tuple[float, float]
    estimator: str
    totals: Floats


def estimate(chain: Chain, law: Law, paths: Ints, values: Floats, estimator: str) -> WalkEstimate:
    if estimator not in ESTIMATORS:
        raise unknown("estimator", estimator, ESTIMATORS)
    totals = ESTIMATORS[estimator](chain, law, paths, values)
    defined = totals[~np.isnan(totals)]
    total = float(defined.mean()) if len(defined) else np.nan
    error = float(defined.std(ddof=1) / np.sqrt(len(defined))) if len(defined) > 1 else np.nan
    margin = error * float(stdtrit(len(defined) - 1, 0.975))
    return WalkEstimate(
        total, total / len(values), error, (total - margin, total + margin), estimator, totals
    )


def _sequence(chain: Chain, law: Law, paths: Ints, values: Floats) -> Floats:
    return (values / law.nodes)[paths].mean(axis=1)


def _horvitz_thompson(chain: Chain, law: Law, paths: Ints, values: Floats) -> Floats:
    visited = np.sort(paths, axis=1)
    expanded = (values / visit_probabilities(chain, law, paths.shape[1]))[visited]
    return expanded.sum(axis=1, where=np.diff(visited, axis=1, prepend=-1) > 0)


def _ties(chain: Chain, law: Law, paths: Ints, values: Floats) -> Floats:
    """A tie is a whole stay at one node: the walk is seen both to arrive and to leave."""
    if paths.shape[1] < 3:
        raise InputError("The tie estimator needs 3 steps or more, to see the walk arrive and leave.")
    walk, place = np.nonzero(np.diff(paths, axis=1))
    whole = np.diff(walk) == 0
    walk, lengths, nodes = walk[1:][whole], np.diff(place)[whole], paths[walk, place][1:][whole]
    expanded = np.empty(len(nodes))
    for length in np.unique(lengths):
        these = nodes[lengths == length]
        expanded[lengths == length] = values[these] / tie_probabilities(chain, law, length)[these]
    counts = np.bincount(walk, minlength=len(paths))
    if paths.shape[1] > 3 and (bias := _tie_bias(chain)):
        _warn(bias)
    if undefined := np.count_nonzero(counts == 0):
        _warn(
            f"{undefined:,} of {len(paths):,} walks hold no complete tie (a stay at one node, with its "
            "arrival and departure), and so give no estimate."
        )
    return np.bincount(walk, expanded, len(paths)) / np.where(counts > 0, counts, np.nan)


def _tie_bias(chain: Chain) -> str:
    """Why the mean over a walk's ties is biased; empty if their number says nothing about their nodes."""
    if chain.is_even and (chain.jump == 0 or np.ptp(chain.network.degrees) == 0):
        return ""
    if chain.jump == 0:
        return "Without jumps the walk never stays at some nodes, so the tie estimator can be badly biased."
    return (
        "The tie estimator is biased, as a walk's number of ties depends on the nodes that it meets. The "
        "bias can pass 5%, most readily when jumps are rare, and the standard error does not show it."
    )


def _warn(limit: str) -> None:
    warn("tie-estimator", f"{limit} The sequence estimator has no such fault.")


ESTIMATORS = {"sequence": _sequence, "horvitz-thompson": _horvitz_thompson, "tie": _ties}
