"""Whether a design was made with a variable, so that its figures for that variable flatter it."""

from fnmatch import fnmatchcase

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.estimation.variance.design_based import CERTAIN
from graphsearch.measures.specs import split_spec


def is_in_sample(graph: Graph, variable: str) -> bool:
    """Whether the variable went into the design: in a measure or as covariate, size, stratum or axis."""
    population = graph.population
    name, values = str(population.column(variable).name).casefold(), population.numbers(variable)
    options = [text for spec in getattr(graph, "measures", ()) for text in split_spec(spec)[1].values()]
    used = [*(part for text in options for part in text.split("+")), *population.covariates]
    used += [graph.survey.allocate] if graph.survey and graph.survey.allocate else []
    used += graph.survey.stratify if graph.survey else ()
    if any(name == text or fnmatchcase(name, text) for text in (part.strip().casefold() for part in used)):
        return True
    defines_strata = len(graph.cycles) > 1 and all(np.ptp(values[c.order]) == 0 for c in graph.cycles)
    is_coordinate = any(np.array_equal(values, axis) for axis in population.coords.T)
    return defines_strata or is_coordinate or any(_is_size(cycle, values) for cycle in graph.cycles)


def _is_size(cycle: Cycle, values: Floats) -> bool:
    """Existing sites lower the probabilities near them; the other units stay in proportion to size."""
    free = cycle.inclusion_probabilities < CERTAIN
    sizes, chances = values[cycle.order][free], cycle.inclusion_probabilities[free]
    if not free.any() or (sizes <= 0).any():
        return False
    rates = chances / sizes
    proportional = rates >= rates.max() * (1 - 1e-9)
    return len(np.unique(sizes[proportional])) >= (2 if proportional.all() else 3)
