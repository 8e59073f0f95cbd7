"""`compare`: designs beside simple random sampling, the local pivotal method, GRTS and the local cube."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from graphsearch.base.arrays import Seed, seed_from
from graphsearch.base.atomic import FilePath, check_is_report, write_text
from graphsearch.base.errors import InputError, unknown, whole_number
from graphsearch.base.results import Result, ShareDone, notices_as_html, with_notices
from graphsearch.design import Design
from graphsearch.measures import MeasureLike
from graphsearch.report.contenders import RIVALS, Group, group_designs
from graphsearch.report.methods import methods
from graphsearch.report.section import Section, rivals_in
from graphsearch.report.subjects import choose_measures, choose_variables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = dict.fromkeys(("standard_error", "ratio", "ratio_standard_error", "bound"), "float64")


class Comparison(Result):
    """What `compare` found. It displays in a notebook, and `save` writes the whole page."""

    def __init__(self, sections: Sequence[Section]) -> None:
        self._sections = sections

    def __repr__(self) -> str:
        return f"Comparison({', '.join(self.verdicts)} beside {', '.join(rivals_in(self._sections))})"

    def _repr_html_(self) -> str:
        from graphsearch.report.page import fragment

        return fragment(self._sections) + notices_as_html(self.notices)

    def _contents(self) -> dict[str, Any]:
        table = self.table.astype(object).where(self.table.notna(), None)
        texts = {"verdicts": self.verdicts, "caveats": self.caveats, "methods": self.methods}
        return {"table": table, "balance": self.balance, **texts}

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each `group`, measure or variable (`kind`, `name`) and `method`.

        A group is the designs with the same strata, probabilities and covariates, and their rivals. A
        variable's `value` is the variance of its estimated total. `ratio` is the value over that of SRS, and
        `srs_sites` the size of a simple random sample that is as precise. No design with the group's
        probabilities scores below a measure's `bound`.
        """
        records = [
            {"group": number, **record}
            for number, section in enumerate(self._sections, 1)
            for record in section.records()
        ]
        return pd.DataFrame(records).astype({**_FIGURES, "srs_sites": "Int64"})

    @cached_property
    def balance(self) -> pd.DataFrame:
        """How closely samples reproduce the covariates' totals: empty if there are no covariates.

        There is a row for each `group`, `covariate` and `method`. `error` is the standard error of the
        estimated total, divided by N and by the covariate's standard deviation; where that is simulated,
        `standard_error` gives its precision. `ratio` is the variance over that of SRS.
        """
        records = [
            {"group": number, **record}
            for number, section in enumerate(self._sections, 1)
            for record in section.balance_records()
        ]
        figures = dict.fromkeys(("error", "standard_error", "ratio"), "float64")
        return pd.DataFrame(records, columns=["group", "covariate", "method", *figures]).astype(figures)

    @property
    def verdicts(self) -> dict[str, str]:
        """For each design, in words: where it wins, how many sites SRS would need, and where it loses."""
        return {
            name: "\n".join([verdict.headline, *(f"{key}: {text}" for key, text in verdict.findings.items())])
            for section in self._sections
            for name, verdict in section.verdicts.items()
        }

    @property
    def caveats(self) -> list[str]:
        """The limits of the figures."""
        return list(dict.fromkeys(note for section in self._sections for note in section.caveats))

    @property
    def methods(self) -> dict[str, str]:
        """For each design, a paragraph for a survey plan."""
        return {
            name: methods(design)
            for section in self._sections
            for name, design in section.group.designs.items()
        }

    def plot_spread(self, measure: str | None = None, *, group: int = 1, ax: "Axes | None" = None) -> "Axes":
        """How a measure, by default the first, varies from sample to sample under each method.

        Args:
            measure: One of the compared measures.
            group: Which group of designs, counted from 1.
            ax: The axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Raises:
            InputError: If there is no such measure or group.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 10, moves=0, rng=1, jobs=1).design
            >>> ax = gs.compare(design, draws=20).plot_spread("energy")
        """
        from graphsearch.report.plots import plot_spreads

        sections = {str(number): section for number, section in enumerate(self._sections, 1)}
        if str(group) not in sections:
            raise unknown("group", group, sections)
        spreads = {row.name: row.spreads for row in sections[str(group)].rows if row.spreads}
        if (name := measure or next(iter(spreads), "")) not in spreads:
            raise unknown("measure of single samples", name, spreads)
        return plot_spreads(name, spreads[name], ax)

    def save(self, path: FilePath) -> None:
        """Write the report: one HTML page that needs no other file and no network.

        Raises:
            InputError: If the file exists and is not a report.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 10, moves=0, rng=1, jobs=1).design
            >>> gs.compare(design, draws=20).save("report.html")
        """
        from graphsearch.report.page import page

        check_is_report(path)
        write_text(path, page(self._sections))


@with_notices
def compare(
    *designs: Design | FilePath,
    names: Sequence[str] | None = None,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    variables: str | Iterable[str] | None = None,
    draws: int | None = None,
    bound: bool | None = None,
    cube: bool | None = None,
    rng: Seed = 0,
    progress: ShareDone | None = None,
) -> Comparison:
    """Compare designs on one frame with each other, and with SRS, LPM, GRTS and the local cube method.

    Args:
        designs: Designs, or design files.
        names: What to call them; by default their files' names.
        measures: By default those that the designs were searched for, energy and ESSB.
        variables: Columns of the frame to compare precision on; by default its numeric ones without gaps.
        draws: The samples to draw from each rival; by default up to 2,000, and fewer on a large frame.
        bound: Whether to prove how near the best possible each design is; by default up to 400 units.
        cube: Whether the local cube method is a rival too; by default if the design has covariates.
        rng: For the rivals' draws. The default gives the same comparison every time.
        progress: Called with the share of the work that is done.

    Returns:
        The figures and the verdicts. Its `save` method writes the report.

    Raises:
        InputError: If the designs are not on one frame, or a measure or a variable cannot be used.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 10, moves=2000, rng=1, jobs=1).design
        >>> comparison = gs.compare(design, draws=20)
        >>> comparison.table.query("name == 'energy'")["method"].tolist()
        ['design', 'LPM', 'GRTS', 'SRS']
    """
    named = dict(zip(_names(designs, names), map(_loaded, designs), strict=True))
    seed, draws = seed_from(rng), None if draws is None else whole_number("draws", draws, 10)
    asked = _listed(variables)
    # A column that cannot be used is refused here, before the long part.
    columns = [choose_variables(design.population, asked)[0] for design in named.values()]
    chosen = choose_measures(named.values(), _listed(measures) or None, need_variance=not all(columns))
    groups, sections = group_designs(named), []
    # Drawing the rivals and scoring them take about equally long.
    for number, members in enumerate(groups):
        group = Group.drawn(members, draws, seed, len(groups), cube=cube)
        if progress:
            progress((number + 0.5) / len(groups))
        sections.append(Section.scored(group, chosen, asked, bound))
        if progress:
            progress((number + 1) / len(groups))
    return Comparison(sections)


def _listed(given: Any) -> list[Any] | None:
    if given is None:
        return None
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _loaded(design: object) -> Design:
    if isinstance(design, Design):
        return design
    if isinstance(design, str | os.PathLike):
        return Design.load(design)
    raise InputError(
        f"compare takes designs or design files, not a {type(design).__name__}. "
        "Write compare(result.design) or compare(first, second)."
    )


def _names(designs: Sequence[object], given: Sequence[str] | None) -> list[str]:
    """Distinct from each other and from the rivals."""
    if not designs:
        raise InputError("Give at least one design to compare.")
    if given is None:
        wanted = [Path(one).stem if isinstance(one, str | os.PathLike) else "design" for one in designs]
    elif len(wanted := [given] if isinstance(given, str) else [str(name) for name in given]) != len(designs):
        raise InputError(f"There are {len(wanted)} names for {len(designs)} designs.")
    names: list[str] = []
    for place, name in enumerate(wanted, 1):
        clashes = wanted.count(name) > 1
        while clashes or name in (*RIVALS, *names):
            name, clashes = f"{name} {place}", False
        names.append(name)
    return names
