"""The text around the figures: what each measure means, the limits, and a methods paragraph."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.design import Design
from graphsearch.measures.specs import is_built_in, split_spec, title_of
from graphsearch.report.contenders import Group, has_equal_probabilities
from graphsearch.report.phrases import counted, joined, number, possible_samples
from graphsearch.report.scoring import Row
from graphsearch.version import __version__

KEY = (
    "Lower is better. Figures with ± are simulated or estimated, and give their standard error; the others "
    "are exact over all possible samples. † marks in-sample figures: the design was made with that measure "
    "or variable, which flatters it."
)


def caveats(group: Group, rows: Sequence[Row], left_out: Mapping[str, list[str]]) -> list[str]:
    """What a reader must know before leaning on these figures."""
    design = group.reference
    parts = dict.fromkeys(filter(None, map(covered_part, group.designs.values())))
    notes = [f"Every figure and map, the rivals' too, covers only {part}." for part in parts]
    if design.n == len(design.population):
        return notes
    notes += [*_on_variables(group, rows, left_out), *_on_rivals(group, rows)]
    for name, each in group.designs.items():
        notes += _on_design(name, each, rows)
    return notes


def _on_variables(group: Group, rows: Sequence[Row], left_out: Mapping[str, list[str]]) -> Iterator[str]:
    if any(row.kind == "variable" for row in rows):
        luck = "another search seed, or next year's values, can move it."
        if not all(design.is_rewired for design in group.designs.values()):
            luck += " A single cycle holds few separate samples, so its figure can move a long way."
        yield (
            f"Efficiency for one noisy variable is partly luck. The figure is exact for the design, but "
            f"{luck} Judge by the measures and by several variables, and do not pick a seed by one."
        )
        if group.reference.population.by_extent:
            yield "Each unit's value counts by its length or area, as in a mean over the whole extent."
    else:
        yield (
            "No variable of the frame is compared, so precision is known only under an assumed model. "
            "A noisier variable gains less than the model says."
        )
    if left_out:
        reasons = "; ".join(f"{listing(names)} ({reason})" for reason, names in left_out.items())
        yield f"Numeric columns left out: {reasons}."


def _on_rivals(group: Group, rows: Sequence[Row]) -> Iterator[str]:
    design, stratified = group.reference, len(group.reference.cycles) > 1
    if stratified or not has_equal_probabilities(design):
        shared = "strata and probabilities" if stratified else "probabilities"
        yield (
            f"LPM and GRTS have the design's {shared}, and SRS does not. A gain or loss against SRS is "
            f"partly due to the {shared}; against LPM and GRTS it is due to the search alone."
        )
    if stratified and any(each.is_rewired for each in group.designs.values()):
        yield (
            "A rewired design draws all its strata together, so it can keep sites apart across their "
            "borders. LPM and GRTS draw each stratum by itself."
        )
    if not has_equal_probabilities(design):
        yield "The measures judge each method by its own probabilities, so ratios to SRS are a rough guide."
    if stratified and (within := [row.name for row in rows if row.measure and row.measure.within_strata]):
        yield f"For {joined(within)}, every method is drawn and scored within strata, SRS too."
    if design.population.covariates:
        yield "The measures count distance in the covariates too. LPM spreads over them, and GRTS does not."


def _on_design(name: str, design: Design, rows: Sequence[Row]) -> Iterator[str]:
    if design.reserve:
        yield f"The figures and the map of '{name}' are for its {design.n:,} sites without the reserves."
    if design.is_rewired and design.survey and design.survey.panels > 1:
        yield f"The figures and the map of '{name}' are for the first of its {design.survey.panels} panels."
    users_code = [spec for spec in design.measures if not is_built_in(spec)]
    if missing := [spec for spec in users_code if all(row.name != spec for row in rows)]:
        yield (
            f"'{name}' was searched for {joined(missing)}, your own code, which a design file never imports. "
            "Name it as a measure to see it here."
        )
    if opaque := users_code + [spec for spec in design.measures if "surfaces" in split_spec(spec)[1]]:
        yield f"Any variable that went into {joined(opaque)} is in-sample for '{name}', though not marked."


def methods(design: Design) -> str:
    """A paragraph for a survey plan. It states only what the design holds and records."""
    parts = [_frame(design), _cycles(design), _table(design), _search(design), _selection(design)]
    parts.append(_probabilities(design))
    if design.reserve:
        where = " in each stratum" if len(design.cycles) > 1 else ""
        parts.append(
            f"Up to {counted(design.reserve, 'reserve site')}{where} may be used, in the order drawn, so "
            "that the sites visited remain a probability sample."
        )
    if design.n < len(design.population):
        parts.append(
            "The Horvitz-Thompson estimator of a total is unbiased under this design. Where some pairs of "
            "units never occur together, as is usual here, one sample has no unbiased estimator of its "
            "variance: standard errors are approximate unless independent replicates are drawn."
        )
    return " ".join(filter(None, parts))


def _frame(design: Design) -> str:
    population = design.population
    crs = f" ({population.crs})" if population.crs and len(population.crs) < 40 else ""
    part = covered_part(design)
    frame = part or f"a frame of {counted(len(population), 'unit')}"
    method = f"{'an extension of ' if design.is_rewired else ''}Li-Chun Zhang's graph spatial sampling"
    return (
        f"A probability sample of size {design.n:,} is selected from {frame}, located by "
        f"{joined(population.coord_names)}{crs}, by {method}, as implemented in graphsearch {__version__}."
        f"{' Estimates describe only these units.' if part else ''}"
    )


def _cycles(design: Design) -> str:
    joined_in = "are first joined in" if design.is_rewired else "are joined in"
    if len(design.cycles) == 1:
        return f"The units {joined_in} one cycle."
    sizes = listing((f"{c.stratum}: {c.n:,} of {len(c):,}" for c in design.cycles), 20)
    return f"The units of each of {len(design.cycles):,} strata ({sizes}) {joined_in} a cycle of their own."


def _table(design: Design) -> str:
    if not design.is_rewired:
        return ""
    return (
        f"Samples along {'it' if len(design.cycles) == 1 else 'the cycles'} are listed in one table, where "
        "units are exchanged between samples of equal chance."
    )


def _search(design: Design) -> str:
    record, covariates = design.record, design.population.covariates
    if not design.measures or not record.get("moves"):
        return ""
    aims = joined(map(title_of, design.measures))
    space = f", over space and the standardised {joined(covariates)}" if covariates else ""
    seed = f", seed {record['seed']}" if "seed" in record else ""
    ending = ", stopped early" if record.get("interrupted") else ""
    subject = (
        "the order of the units and then the table are" if design.is_rewired else "the order of the units is"
    )
    return (
        f"Before the draw, {subject} optimised by local search ({record['moves']:,} moves"
        f"{seed}{ending}) to lower {aims}{space}."
    )


def _selection(design: Design) -> str:
    if design.is_rewired:
        strata = ", which gives the sites of all strata together" if len(design.cycles) > 1 else ""
        chances = "at random, each with a known chance" if np.ptp(design.cycles[0].chances) else "at random"
        return f"One of the table's {possible_samples(design)} is drawn {chances}{strata}."
    ways = {"window": "a run of consecutive units", "systematic": "a systematic sample along the cycle"}
    how = joined((ways[scheme] for scheme in sorted({cycle.scheme for cycle in design.cycles})), "or")
    subject = "In each stratum, independently, the sample" if len(design.cycles) > 1 else "The sample"
    return f"{subject} is {how} from a random start, which gives {possible_samples(design)}."


def _probabilities(design: Design) -> str:
    chances = design.inclusion_probabilities
    searched = "search" if design.is_rewired else "order"
    if has_equal_probabilities(design):
        return f"Every unit has inclusion probability {design.n:,}/{len(chances):,}, whatever the {searched}."
    certain = int((chances == 1).sum())
    fixed = f"; {counted(certain, 'unit is', 'units are')} in every sample" if certain else ""
    return (
        f"Inclusion probabilities are known exactly and do not depend on the {searched}; they run from "
        f"{number(chances.min())} to {chances.max():.3g}{fixed}."
    )
