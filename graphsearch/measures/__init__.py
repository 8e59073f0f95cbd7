"""Design measures, each exact over all possible samples. Lower is better."""

from graphsearch.base.arrays import Ints
from graphsearch.core.graph import Graph
from graphsearch.measures.custom import Sample
from graphsearch.measures.protocol import Measure, Score
from graphsearch.measures.specs import MeasureLike, make_measure

__all__ = ["Measure", "MeasureLike", "Sample", "Score", "make_measure", "score", "simulate"]


def score(measure: MeasureLike, graph: Graph) -> Score:
    """The measure over all of a graph's possible samples."""
    return make_measure(measure).score(graph)


def simulate(measure: MeasureLike, graph: Graph, samples: Ints) -> Score:
    """The measure's mean over samples from another design with the graph's strata and probabilities."""
    return Score.simulated(make_measure(measure).of_samples(graph, samples))
