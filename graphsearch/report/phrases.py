"""Numbers, lists and designs in words."""

import math
from collections.abc import Iterable

from graphsearch.allocation import covered_part
from graphsearch.core.graph import Graph
from graphsearch.measures import Score
from graphsearch.report.contenders import has_equal_probabilities


def number(value: float, digits: int = 3) -> str:
    if 10**digits - 0.5 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".").replace(".e", "e") if value else "0"


def with_error(score: Score | None, digits: int = 3) -> str:
    """An exact figure as it is; any other with its standard error, and no more decimals than that has."""
    if score is None:
        return "-"
    value, error = score.value, score.standard_error
    if error is None:
        return number(value, digits)
    if not (1e-5 <= error < 1e6 and abs(value) < 1e7):
        return f"{number(value, digits)} ± {error:.1g}"
    decimals = max(-math.floor(math.log10(error / 2)), 0)
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def joined(items: Iterable[str], word: str = "and") -> str:
    *most, last = items
    return f"{', '.join(most)} {word} {last}" if most else last


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def possible_samples(graph: Graph) -> str:
    count = graph.possible_samples.count
    if count >= 10**9:
        return f"about 10^{round(math.log10(count))} possible samples"
    return counted(count, "possible sample")


def named_covariates(graph: Graph) -> str:
    names, weights = graph.population.covariates, graph.population.covariate_weights
    return joined(f"{name} (weight {weights[name]:g})" if weights else name for name in names)


def setting_of(graph: Graph) -> str:
    """What a design shares with its rivals."""
    part = covered_part(graph)
    parts = [
        f"{graph.n:,} sites from {part}"
        if part
        else f"{graph.n:,} of {counted(len(graph.population), 'unit')}"
    ]
    if len(graph.cycles) > 1:
        parts.append(f"{len(graph.cycles):,} strata")
    parts.append("equal probabilities" if has_equal_probabilities(graph) else "unequal probabilities")
    if graph.population.covariates:
        parts.append(f"spread over {named_covariates(graph)} as well as space")
    return ", ".join(parts)
