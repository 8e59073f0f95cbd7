"""Measures side by side with their values under simple random sampling."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import listing
from graphsearch.base.notices import log
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.essb import Essb
from graphsearch.measures.protocol import QUICK_STEPS, Measure, Score
from graphsearch.measures.table_sums import distance_sum

_QUICK_DRAWS = 4
#: From this many units times sites times axes, a score takes a second or more.
_ANNOUNCED = 2e9


def summarise(graph: Graph, measures: Iterable[Measure], *, quick: bool = False) -> pd.DataFrame:
    """One row for each measure. `ratio` is value / srs: for a variance, the relative efficiency."""
    return _table([(m, _quick_score(m, graph) if quick else m.score(graph)) for m in measures], graph)


def summarise_network(graph: Graph, rows: Ints, measures: Iterable[Measure]) -> pd.DataFrame:
    """The same for one fixed set of sites, under the graph's strata and probabilities."""
    return _table(
        [(m, Score(float(m.of_samples(graph, rows[None])[0]), note="these sites")) for m in measures], graph
    )


def _table(scores: Sequence[tuple[Measure, Score]], graph: Graph) -> pd.DataFrame:
    rows = []
    for measure, score in scores:
        srs = measure.under_srs(graph)
        notes = [score.note if score.standard_error is not None else _exact(score.note)]
        if columns := measure.columns(graph):
            notes.append(
                f"in-sample, and so optimistic, for {listing(columns, 4)} if the design was searched on it"
            )
        rows.append(
            {
                "measure": measure.spec,
                "value": score.value,
                "standard_error": score.standard_error,
                "srs": srs.value,
                "srs_standard_error": srs.standard_error,
                "ratio": score.value / srs.value if measure.has_ratio(srs.value) else None,
                "note": "; ".join(notes),
            }
        )
    numbers = dict.fromkeys(("standard_error", "srs_standard_error", "ratio"), float)
    return pd.DataFrame(rows).astype(numbers).set_index("measure")


def _exact(note: str) -> str:
    return note if note.startswith("exact") else "; ".join(filter(None, ["exact", note]))


def _quick_score(measure: Measure, graph: Graph) -> Score:
    if graph.n * graph.population.points.size > _ANNOUNCED:
        log.info("Scoring the design on %s.", measure.spec)
    if measure.scoring_steps(graph) <= QUICK_STEPS:
        return measure.score(graph)
    affordable = min(3e6 / len(graph.population), QUICK_STEPS / measure.sample_steps(graph))
    return measure.drawn_score(graph, max(_QUICK_DRAWS, int(affordable)))


def compile_scores(listed: bool) -> None:
    """Compile what the summary of a table, or of a cycle, will need."""
    graph = Graph(Population(np.arange(40.0)), [Cycle(np.arange(40), 7)])
    essb = Essb("essb", {})
    essb.of_samples(graph, graph.cycles[0].samples())
    if listed:
        distance_sum(graph.population.points, graph.inclusion_probabilities)
    else:
        essb.score(graph)
