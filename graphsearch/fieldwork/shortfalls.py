"""Where a whole site list falls short of what its design promises for the sample."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import listing
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.protocol import Measure
from graphsearch.measures.xi import Xi, cross_strata
from graphsearch.space.globe import MEAN_RADIUS

_OVERLAP_TOLERANCE = 0.25
SYSTEMATIC_RESERVES = (
    "Reserves of a systematic design are not searched, and can be less well spread than those of the local "
    "pivotal method. --scheme rewired with --reserve spreads them."
)


def least_distance(population: Population, rows: Ints) -> float | None:
    """Between two different units among these, in metres on the globe; None if there are not two."""
    from scipy.spatial import KDTree

    places = population.places[np.unique(rows)]
    if len(places) < 2:
        return None
    straight = float(KDTree(places).query(places, k=[2])[0].min())
    if not population.geographic:
        return straight
    return float(2 * MEAN_RADIUS * np.arcsin(min(straight / (2 * MEAN_RADIUS), 1)))


def broken_promises(graph: Graph, drawn: pd.DataFrame, overlap: float) -> Iterator[str]:
    """`drawn` has the columns row, panel, replicate, role and inclusion_probability."""
    base = drawn[(drawn["role"] == "base") & (drawn["inclusion_probability"] < 1)]
    if drawn["panel"].max() > 1:
        yield from _on_overlap(graph, base, overlap) if overlap else _on_shared_sites(graph, base)
    yield from _on_reserves(graph, drawn)
    for measure in getattr(graph, "searched_measures", ()):
        if isinstance(measure, Xi):
            yield from _on_separation(graph, drawn, measure)


def foreseen_faults(graph: Graph, measures: Iterable[Measure]) -> Iterator[str]:
    """What the lists of a design that was just searched will not keep."""
    if graph.is_rewired:
        return
    if graph.reserve and any(cycle.scheme == "systematic" for cycle in graph.cycles):
        yield SYSTEMATIC_RESERVES
    for measure in measures:
        if isinstance(measure, Xi) and (parts := _not_kept_apart(graph, measure)):
            yield (
                f"'{measure.spec}' does not keep sites apart {parts} under this scheme. "
                "--scheme rewired keeps the whole list apart."
            )


def _not_kept_apart(graph: Graph, measure: Xi) -> str:
    across = cross_strata(graph, measure.contiguous(graph.population)[0]).any()
    reserves = graph.reserve > 0 and any(cycle.scheme != "window" for cycle in graph.cycles)
    return " or ".join(["across strata"] * bool(across) + ["through the reserves"] * reserves)


def _on_shared_sites(graph: Graph, base: pd.DataFrame) -> Iterator[str]:
    if len(shared := base["row"][base.duplicated(["replicate", "row"])].unique()):
        yield (
            f"The panels are not disjoint: a unit whose probability is above 1/{base['panel'].max()} must "
            f"sometimes be in several. Here that is {listing(graph.population.ids[shared])}. Each panel is "
            "still a valid sample; ask for fewer panels to avoid the overlap."
        )


def _on_overlap(graph: Graph, base: pd.DataFrame, overlap: float) -> Iterator[str]:
    if all(cycle.scheme != "systematic" for cycle in graph.cycles) or base.empty:
        return
    later, keys = base[base["panel"] > 1], ["replicate", "panel", "row"]
    kept = later[keys].merge(base[keys].assign(panel=base["panel"] + 1), how="left", indicator=True)
    shares = (kept["_merge"] == "both").groupby([kept["replicate"], kept["panel"]]).mean()
    if ((shares - overlap).abs() > max(_OVERLAP_TOLERANCE, 1 / graph.n)).any():
        yield (
            f"Panels keep {shares.min():.0%} to {shares.max():.0%} of their sites, not {overlap:.0%}. "
            "A systematic design keeps that share only on average: all sites or none where n divides N. "
            "The window scheme, or --scheme rewired with --panels, keeps it in every draw."
        )


def _most_reserves(graph: Graph, drawn: pd.DataFrame) -> int:
    """In one stratum, panel and replicate."""
    lists = ["panel", "replicate", graph.stratum_numbers[drawn["row"]]]
    return int(drawn.assign(spare=drawn["role"] == "reserve").groupby(lists)["spare"].sum().max())


def _on_reserves(graph: Graph, drawn: pd.DataFrame) -> Iterator[str]:
    if not (most := _most_reserves(graph, drawn)):
        return
    if any(cycle.scheme == "systematic" for cycle in graph.cycles):
        yield SYSTEMATIC_RESERVES
    if graph.is_rewired and most > graph.reserve:
        yield (
            f"The design plans {graph.reserve} reserves. Later ones have exact probabilities, but are not "
            f"spread against the sample; search with --reserve {most} for that."
        )


def _on_separation(graph: Graph, drawn: pd.DataFrame, measure: Xi) -> Iterator[str]:
    pairs, rule = measure.contiguous(graph.population)
    listed = np.zeros(len(graph.population), dtype=bool)
    listed[drawn["row"]] = True
    if len(close := pairs[listed[pairs].all(axis=1)]):
        ids = listing(" and ".join(pair) for pair in graph.population.ids[close])
        mend = "Search for longer, or ask for less"
        if drawn["replicate"].max() > 1:
            mend = "Replicates are drawn independently, so nothing keeps them apart"
        elif not graph.is_rewired:
            mend = "--scheme rewired keeps the whole list apart, with its strata, reserves and panels"
        elif (most := _most_reserves(graph, drawn)) > graph.reserve:
            mend = f"Only planned reserves are kept apart: search with --reserve {most}"
        yield f"The list holds sites that '{measure.spec}' should keep apart ({rule}): {ids}. {mend}."
