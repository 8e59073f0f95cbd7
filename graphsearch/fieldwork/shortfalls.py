"""Where a whole site list falls short of what its design promises for the sample."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import listing
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph, reserve_in
from graphsearch.core.population import Population
from graphsearch.measures.protocol import Measure
from graphsearch.space.globe import MEAN_RADIUS

_OVERLAP_TOLERANCE = 0.25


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


def separating(measures: Iterable[Measure]) -> Iterator[Measure]:
    """The measures that keep sites apart."""
    return (measure for measure in measures if measure.separates)


def warn_of_shortfalls(graph: Graph, drawn: pd.DataFrame, overlap: float) -> None:
    """`drawn` has the columns row, panel, replicate, role and inclusion_probability."""
    base = drawn[(drawn["role"] == "base") & (drawn["inclusion_probability"] < 1)]
    panels = int(drawn["panel"].max())
    if graph.extension and graph.extension.from_panel > panels:
        first = graph.extension.from_panel
        warn(
            "extension-not-listed",
            f"The design was extended from panel {first} on, and this list ends before that. To list the "
            f"added sites, give `panels={first}` or more.",
        )
    elif panels > 1 and overlap < 1 and graph.panels == 1 and any(cycle.addition for cycle in graph.cycles):
        warn(
            "added-sites-do-not-rotate",
            "The added sites are drawn afresh in each panel, so they do not keep the overlap and may be "
            "sites of another panel. Each panel is still a valid sample. Added sites rotate with the "
            'others if the first design was searched with `scheme="rewired"` and `panels`.',
        )
        base = base[base["extension"] == 0]
    if panels > 1:
        _on_overlap(graph, base, overlap) if overlap else _on_shared_sites(graph, base)
    _on_reserves(graph, _most_reserves(graph, drawn))
    for measure in separating(getattr(graph, "searched_measures", ())):
        _on_separation(graph, drawn, measure)


def warn_of_foreseen_shortfalls(graph: Graph, measures: Iterable[Measure]) -> None:
    """Say what the lists of a design that was just searched will not keep."""
    unspread = _on_reserves(graph, np.array([reserve_in(graph, cycle) for cycle in graph.cycles]))
    for measure in separating(measures):
        across = bool(graph.possible_samples.across(measure.contiguous(graph.population)[0]).any())
        if parts := " or ".join(["across strata"] * across + ["once reserves are used"] * unspread):
            warn(
                "separation-not-planned",
                f"'{measure.spec}' does not keep sites apart {parts} under this scheme. "
                '`scheme="rewired"` keeps the whole list apart.',
            )


def _on_shared_sites(graph: Graph, base: pd.DataFrame) -> None:
    if len(shared := base["row"][base.duplicated(["replicate", "row"])].unique()):
        warn(
            "panels-not-disjoint",
            f"The panels are not disjoint: a unit whose probability is above 1/{base['panel'].max()} must "
            f"sometimes be in several. Here that is {listing(graph.population.ids[shared])}. Each panel is "
            "still a valid sample; ask for fewer panels to avoid the overlap.",
        )


def _on_overlap(graph: Graph, base: pd.DataFrame, overlap: float) -> None:
    if all(cycle.traits.exact_overlap for cycle in graph.cycles) or base.empty:
        return
    later, keys = base[base["panel"] > 1], ["replicate", "panel", "row"]
    kept = later[keys].merge(base[keys].assign(panel=base["panel"] + 1), how="left", indicator=True)
    shares = (kept["_merge"] == "both").groupby([kept["replicate"], kept["panel"]]).mean()
    if ((shares - overlap).abs() > max(_OVERLAP_TOLERANCE, 1 / graph.n)).any():
        warn(
            "overlap-differs",
            f"Panels keep {shares.min():.0%} to {shares.max():.0%} of their sites, not {overlap:.0%}. A "
            "systematic design keeps that share only on average over draws. If N is a multiple of n, a "
            'panel keeps either all its sites or none. The window scheme, or `scheme="rewired"` with '
            "`panels`, keeps it in every draw.",
        )


def _most_reserves(graph: Graph, drawn: pd.DataFrame) -> Ints:
    """For each stratum, in one panel and replicate."""
    most = np.zeros(len(graph.cycles), dtype=np.int64)
    spare = drawn[drawn["role"] == "reserve"]
    counts = spare.groupby([graph.stratum_numbers[spare["row"]], "panel", "replicate"]).size()
    np.maximum.at(most, counts.index.get_level_values(0).to_numpy(np.int64), counts.to_numpy())
    return most


def _beyond_the_plan(graph: Graph, counts: Ints) -> tuple[int, int] | None:
    """The planned and the listed reserves of a stratum that lists more than it plans."""
    pairs = [
        (reserve_in(graph, c), int(k)) for c, k in zip(graph.cycles, counts, strict=True) if c.traits.rotated
    ]
    return max((pair for pair in pairs if pair[1] > pair[0]), key=lambda pair: pair[1], default=None)


def _on_reserves(graph: Graph, counts: Ints) -> bool:
    """Warn if so many reserves are not spread, and return whether the scheme is the cause."""
    if unspread := any(
        k and not c.traits.spreads_reserves for k, c in zip(counts, graph.cycles, strict=True)
    ):
        warn(
            "reserves-not-spread",
            "The search does not spread the reserves of a systematic design, so they can be less well "
            'spread than those of the local pivotal method. To spread them, search with `scheme="rewired"` '
            "and `reserve`.",
        )
    if beyond := _beyond_the_plan(graph, counts):
        warn(
            "reserves-not-planned",
            f"The design plans {beyond[0]} reserves. Further reserves have exact probabilities, but may lie "
            f"close to other sites. To spread them too, search with `reserve={beyond[1]}`.",
        )
    return unspread


def _on_separation(graph: Graph, drawn: pd.DataFrame, measure: Measure) -> None:
    pairs, rule = measure.contiguous(graph.population)
    listed = np.zeros(len(graph.population), dtype=bool)
    listed[drawn["row"]] = True
    if len(close := pairs[listed[pairs].all(axis=1)]):
        ids = listing(" and ".join(pair) for pair in graph.population.ids[close])
        mend = "Search for longer, or ask for fewer sites or less separation"
        if drawn["replicate"].max() > 1:
            mend = "Replicates are drawn independently, so nothing keeps them apart"
        elif graph.follows_cycles:
            mend = '`scheme="rewired"` keeps the whole list apart, with its strata, reserves and panels'
        elif beyond := _beyond_the_plan(graph, _most_reserves(graph, drawn)):
            mend = f"Only planned reserves are kept apart: search with `reserve={beyond[1]}`"
        warn(
            "sites-too-close",
            f"The list holds sites that '{measure.spec}' should keep apart ({rule}): {ids}. {mend}.",
        )
