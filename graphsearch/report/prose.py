"""The text around the figures: what a reader must know of their limits."""

from collections.abc import Iterator, Mapping, Sequence

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.design import Design
from graphsearch.measures.specs import is_built_in, split_spec
from graphsearch.report.contenders import CUBE, Group, has_equal_probabilities
from graphsearch.report.phrases import joined
from graphsearch.report.scoring import Row

KEY = (
    "Lower is better. Figures with ± are simulated or estimated, and ± gives their standard error. The "
    "others are exact over all possible samples. † marks in-sample figures: the design was made with that "
    "measure or variable, so they favour the design."
)


def caveats(group: Group, rows: Sequence[Row], left_out: Mapping[str, list[str]]) -> list[str]:
    """What a reader must know before leaning on these figures."""
    design = group.reference
    parts = dict.fromkeys(filter(None, map(covered_part, group.designs.values())))
    notes = [f"For all methods, every figure and map covers only {part}." for part in parts]
    if design.n == len(design.population):
        return notes
    notes += [*_on_variables(group, rows, left_out), *_on_rivals(group, rows)]
    for name, each in group.designs.items():
        notes += _on_design(name, each, rows)
    return notes


def _on_variables(group: Group, rows: Sequence[Row], left_out: Mapping[str, list[str]]) -> Iterator[str]:
    if any(row.kind == "variable" for row in rows):
        luck = "another search seed, or next year's values, can change it."
        if any(design.follows_cycles for design in group.designs.values()):
            luck += " Under the window and systematic schemes, it can change a great deal."
        yield (
            "Efficiency for one noisy variable is partly luck. The figure is exact for the design, but "
            f"{luck} Judge by the measures and by several variables, and do not choose a seed because it "
            "suits one variable."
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
    if stratified and any(
        len(each.possible_samples.groups) < len(each.cycles) for each in group.designs.values()
    ):
        yield (
            "A rewired design draws all its strata together, so it can keep sites apart across their "
            "borders. LPM and GRTS draw each stratum by itself."
        )
    if not has_equal_probabilities(design):
        yield (
            "Each method is scored with its own inclusion probabilities. Those of SRS differ, so the "
            "measures' ratios to SRS are only a rough guide."
        )
    if stratified and (within := [row.name for row in rows if row.measure and row.measure.within_strata]):
        yield f"For {joined(within)}, every method is drawn and scored within strata, SRS too."
    if design.population.covariates:
        yield "The measures count distance in the covariates too. LPM spreads over them, and GRTS does not."
    if CUBE in group.rivals:
        yield (
            "The local cube method (Grafström and Tillé 2013) spreads a sample as LPM does, and balances it "
            f"on the coordinates and any covariates. It was drawn {len(group.rivals[CUBE]):,} times."
        )


def _on_design(name: str, design: Design, rows: Sequence[Row]) -> Iterator[str]:
    if design.second_stage:
        yield (
            f"'{name}' has two stages, and only the first is compared. Here a unit or a site is a cluster, "
            "and a variable is a cluster's total. The figures leave out the error of sampling within "
            "clusters."
        )
    if design.reserve:
        yield f"The figures and the map of '{name}' are for its {design.n:,} sites without the reserves."
    if design.panels > 1:
        yield f"The figures and the map of '{name}' are for the first of its {design.panels} panels."
    users_code = [spec for spec in design.measures if not is_built_in(spec)]
    if missing := [spec for spec in users_code if all(row.name != spec for row in rows)]:
        yield (
            f"'{name}' was searched for {joined(missing)}, your own code, which a design file never imports. "
            "Name it as a measure to see it here."
        )
    if opaque := users_code + [spec for spec in design.measures if "surfaces" in split_spec(spec)[1]]:
        yield f"Any variable that went into {joined(opaque)} is in-sample for '{name}', although it has no †."
