"""Expected energy distance between the sample and the population."""

from graphsearch.core.graph import Graph
from graphsearch.measures.field import FieldMeasure
from graphsearch.measures.variograms import Variogram


class Energy(FieldMeasure):
    """2 mean d(sample, population) - mean d(sample, sample) - mean d(population, population).

    Population units count in proportion to their inclusion probabilities.
    """

    meaning = "how far the sample's distribution lies from the frame's"
    title = "expected energy distance"
    priced_roughly = False

    def variogram(self, graph: Graph) -> Variogram:
        return Variogram()

    def amplitude(self, graph: Graph, size: int, n: int) -> float:
        return 1 / graph.n
