"""A methods paragraph for a plan or a paper. It states only what the design holds and records."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.core.graph import Graph, history
from graphsearch.design import Design
from graphsearch.engine.parameters import Parameters
from graphsearch.estimation.variance.design_based import default_method
from graphsearch.measures.specs import title_of
from graphsearch.report.contenders import has_equal_probabilities
from graphsearch.report.phrases import counted, joined, named_covariates, number, possible_samples

#: The keywords of a draw, and the command that repeats it.
Draw = tuple[Mapping[str, Any], str]
_VARIANCES = {
    "neighbours": "from the differences between each site and its nearest neighbours in the sample",
    "local-mean": "from each site's difference from the mean of the sites around it",
    "srs": "by the formulas for simple random sampling, which ignore the gain from spreading the sites",
    "model": "from a spatial model that is fitted to the sample",
    "replicates": "from the differences between independent replicates of the sample",
}
_DRAW_OPTIONS = {
    "panels": "There are {} panels for successive visits.",
    "overlap": "Each keeps about {:.0%} of the sites of the one before.",
    "replicates": "The draw is made {} times, independently.",
    "within_cell": "Each site is a uniform random point within its unit.",
    "subplots": "Each site has the same pattern of subplots.",
}


def methods(design: Design, *, draw: Draw | None = None, method: str | None = None) -> str:
    """`draw` describes a list that was drawn, and `method` is the variance method of its estimates."""
    first, *extensions = history(design)
    parts = [_frame(design, first), *_made_strata(first), _cycles(first), *_search(design), _selection(first)]
    parts += [*_second_stage(design), *map(_extension, extensions), _probabilities(design)]
    parts += [_reserves(design, draw), *_draw(design, draw), *_estimation(design, method)]
    return " ".join(filter(None, parts))


def _noun(graph: Graph) -> str:
    return "cluster" if graph.second_stage else "unit"


def _frame(design: Design, first: Graph) -> str:
    population, part = first.population, covered_part(first)
    crs = f" ({population.crs})" if population.crs and len(population.crs) < 40 else ""
    frame = part or f"a frame of {counted(len(population), _noun(first))}"
    method = f"{'' if first.follows_cycles else 'an extension of '}Li-Chun Zhang's graph spatial sampling"
    return (
        f"A probability sample of size {first.n:,} is selected from {frame}, located by "
        f"{joined(population.coord_names)}{crs}, by {method}, as implemented in graphsearch "
        f"{design._release}.{' Estimates describe only these units.' if part else ''}"
    )


def _made_strata(graph: Graph) -> Iterator[str]:
    if (survey := graph.survey) and survey.strata_count:
        source = f"from {joined(survey.stratify)}" if survey.stratify else "as compact areas on the map"
        yield f"The strata are made {source}."


def _cycles(graph: Graph) -> str:
    joined_in, units = f"are {'' if graph.follows_cycles else 'first '}joined in", f"{_noun(graph)}s"
    text = f"The {units} {joined_in} one cycle."
    if len(graph.cycles) > 1:
        sizes = listing((f"{c.n:,} of {len(c):,} in '{c.stratum}'" for c in graph.cycles), 20)
        text = f"The {units} of each of {len(graph.cycles):,} strata ({sizes}) {joined_in} a cycle."
    if graph.follows_cycles:
        return text
    return (
        f"{text} Samples along {'it' if len(graph.cycles) == 1 else 'the cycles'} are listed in one table, "
        f"where {units} are exchanged between samples of equal chance."
    )


def _search(design: Design) -> Iterator[str]:
    record, covariates = design.record, design.population.covariates
    if not design.measures or not record.get("moves"):
        return
    budget, seed = record.get("budget", {}), record.get("seed")
    space = f", over space and the standardised {named_covariates(design)}" if covariates else ""
    by_the_clock = record.get("interrupted") or (budget and budget.get("moves") is None)
    # An extended design records only its last search.
    stated = not (by_the_clock or seed is None or design.extension)
    effort = f" ({record['moves']:,} moves, seed {seed})" if stated else ""
    aims = joined(map(title_of, design.measures)) + space
    yield f"Before the draw, the possible samples are optimised by local search{effort} to lower {aims}."
    if by_the_clock:
        ending = "was stopped early" if record.get("interrupted") else "ran for a set time"
        yield f"The search {ending}, so running it again gives another design."
    # A trade-off's weights are not among its designs' measures.
    elif stated and budget and "trade_off_weight" not in record:
        usual = asdict(Parameters())
        tuned = any(usual.get(name, value) != value for name, value in record.get("parameters", {}).items())
        flags = f"--moves {budget['moves']} --seed {seed} --jobs {record.get('jobs', 1)}"
        yield (
            f"“graphsearch search” with {flags}{' and the parameters in the design file' if tuned else ''} "
            "finds the same design, given the same frame, options, release and kind of processor."
        )


def _selection(graph: Graph) -> str:
    groups = graph.possible_samples.groups
    if not graph.follows_cycles:
        strata = ", which gives the sites of all strata together" if len(groups) < len(graph.cycles) else ""
        chances = "at random, each with a known chance" if np.ptp(groups[0].chances) else "at random"
        return f"One of the table's {possible_samples(graph)} is drawn {chances}{strata}."
    how = joined(sorted({cycle.traits.selection for cycle in graph.cycles}), "or")
    subject = "In each stratum, independently, the sample" if len(groups) > 1 else "The sample"
    return f"{subject} is {how} from a random start, which gives {possible_samples(graph)}."


def _second_stage(graph: Graph) -> Iterator[str]:
    if stage := graph.second_stage:
        sizes = sorted({cycle.n for cycle in stage.cycles})
        count = counted(sizes[0], "unit") if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,} units"
        yield (
            f"In a second stage, a spread sample of {count} is drawn independently in each selected cluster, "
            f"from {len(stage.population):,} units in all."
        )
    if (footprints := graph.units.footprints) and footprints.always_within:
        yield "Each unit is a group of pixels, of which one is drawn in proportion to its area."


def _extension(graph: Graph) -> str:
    assert graph.extension is not None
    earlier, panel, lost = graph.extension.earlier, graph.extension.from_panel, len(graph.extension.lost)
    gained = len(graph.population) - len(earlier.population)
    frame = f", and the frame gains {gained:,} units and loses {lost:,}" if gained or lost else ""
    return (
        f"{f'From panel {panel} on, the' if panel > 1 else 'The'} design is extended from {earlier.n:,} to "
        f"{graph.n:,} sites{frame}. Every site of the earlier design stays, and the extension is made for "
        "all possible samples, without regard to the one that was drawn."
    )


def _probabilities(graph: Graph) -> str:
    chances, noun = graph.inclusion_probabilities, _noun(graph)
    if has_equal_probabilities(graph):
        return f"Every {noun} has inclusion probability {graph.n:,}/{len(chances):,}, whatever the search."
    certain = int((chances == 1).sum())
    fixed = f"; {counted(certain, f'{noun} is', f'{noun}s are')} in every sample" if certain else ""
    return (
        f"The inclusion probabilities of the {noun}s are known exactly and do not depend on the search; they "
        f"run from {number(chances.min())} to {chances.max():.3g}{fixed}."
    )


def _reserves(graph: Graph, draw: Draw | None) -> str:
    asked = draw[0].get("reserve", graph.reserve) if draw else graph.reserve
    if not (most := max(asked.values()) if isinstance(asked, Mapping) else asked):
        return ""
    where = " in each stratum" if len(graph.cycles) > 1 else ""
    return (
        f"Up to {counted(most, 'reserve cluster' if graph.second_stage else 'reserve site')}{where} may be "
        "used, in the order drawn, so that the sites visited remain a probability sample."
    )


def _draw(design: Design, draw: Draw | None) -> Iterator[str]:
    yield f"The design is stored in a file with the fingerprint {design.fingerprint}."
    if draw:
        yield f"The sites are drawn from it with the seed {draw[0]['rng']}."
        yield from (text.format(draw[0][name]) for name, text in _DRAW_OPTIONS.items() if name in draw[0])
    command = draw[1] if draw else "graphsearch draw DESIGN --seed SEED"
    yield (
        f"On any computer, the command “{command}” repeats {'that' if draw else 'a'} draw, and “graphsearch "
        "verify” checks the list and recomputes every inclusion probability."
    )


def _estimation(design: Design, method: str | None) -> Iterator[str]:
    if design.n == len(design.population) and not design.second_stage:
        return
    name = method or default_method(design)
    how = f"{_VARIANCES[name]} (the method '{name}')" if name in _VARIANCES else f"by the method '{name}'"
    yield "The Horvitz-Thompson estimator of a total is unbiased under this design."
    yield f"{'Standard errors are' if method else 'By default, standard errors are'} estimated {how}."
    if name != "replicates":
        yield "They are approximate, because some pairs of units may never occur in the same sample."
