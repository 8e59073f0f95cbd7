"""A design's measures, for people and for programs."""

from pathlib import Path
from typing import TYPE_CHECKING

from graphsearch.base.errors import command_line
from graphsearch.cli.console import figure, print_table

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.design import Design


def print_summary(summary: "pd.DataFrame") -> None:
    import pandas as pd

    def shown(value: float, error: float) -> str:
        return figure(value) if pd.isna(error) else f"{figure(value)} ± {error:.2g}"

    rows = [
        (
            spec,
            shown(row.value, row.standard_error),
            shown(row.srs, row.srs_standard_error),
            row.ratio,
            row.note,
        )
        for spec, row in summary.iterrows()
    ]
    print_table(["measure", "value", "simple random", "ratio", "note"], rows)
    has_variance = any(str(spec).startswith("variance") for spec in summary.index)
    efficiency = " For a variance, the ratio is the relative efficiency." * has_variance
    print(f"Lower is better.{efficiency} A figure after ± is a standard error.")


def describe(design: "Design") -> str:
    from graphsearch.allocation import covered_part

    strata = [f"{len(design.cycles)} strata"] * (len(design.cycles) > 1)
    groups = design.possible_samples.groups
    samples = ", ".join(strata + [f"{len(groups[0].chances):,} possible samples"] * (len(groups) == 1))
    low, high = design.inclusion_probabilities.min(), design.inclusion_probabilities.max()
    chances = f"probability {low:.4g}" if low == high else f"probabilities {low:.4g} to {high:.4g}"
    kind = "clusters" if design.second_stage else "units"
    units = f"{design.n:,} of {len(design.population):,} {kind}{_reserves(design)}"
    covers = f" It covers only {part}." if (part := covered_part(design)) else ""
    if stage := design.second_stage:
        most = max(cycle.n for cycle in stage.cycles)
        covers += f"\nUp to {most:,} units are drawn in each cluster. The measures describe the clusters."
    return f"{units}; {design.scheme_name} scheme; {samples}; inclusion {chances}.{covers}"


def _reserves(design: "Design") -> str:
    from graphsearch.core.graph import reserve_in

    counts = [reserve_in(design, cycle) for cycle in design.cycles]
    if not any(counts):
        return ""
    if len(set(counts)) > 1:
        return f", {sum(counts):,} reserves in all"
    return f", {counts[0]} reserve{'s' * (counts[0] > 1)}{' in each stratum' * (len(counts) > 1)}"


def print_next_steps(output: Path) -> None:
    name = command_line(output)
    print(f"\nSaved {output}. Next:")
    print(f"  graphsearch draw {name} -o sites.csv")
    print(f"  graphsearch compare {name} -o report.html")
