"""A design: a graph that can be scored, drawn from, estimated with, saved and loaded."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Seed
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.base.notices import warn
from graphsearch.base.results import Result, ShareDone, figure, notices_as_html, with_notices
from graphsearch.core.cycle import Cycle, order_from_edges
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Counts
from graphsearch.estimation.estimates import Estimating
from graphsearch.estimation.precision import Precision, precision
from graphsearch.fieldwork.columns import design_column
from graphsearch.fieldwork.draws import draw_sites
from graphsearch.frames.measure_files import as_list, measure_list
from graphsearch.frames.network_designs import network_design
from graphsearch.frames.network_lists import read_network
from graphsearch.measures import Measure, MeasureLike, make_measure
from graphsearch.measures.bound import lower_bound
from graphsearch.measures.specs import is_built_in
from graphsearch.measures.summary import summarise, summarise_network
from graphsearch.storage.designs import fingerprint, invalid_design, read_design, write_design
from graphsearch.version import __version__

STANDARD_MEASURES = ("energy", "essb")
_QUICK_UNITS = 200_000
Record = Mapping[str, Any]


class Design(Estimating, Result):
    """A population and its cycles. `search` makes one; so do `Design.load` and `Design.from_edges`.

    Attributes:
        population: The units.
        cycles: One `Cycle` for each stratum.
        reserve: The number of reserve sites that a draw adds in each stratum.
        survey: The options that it was asked for with; None if its file does not say.
        measures: The specs of the measures that it was searched for.
    """

    measures: tuple[str, ...] = ()
    _release = __version__
    _known: Mapping[str, Measure] = MappingProxyType({})
    _record: Record | Callable[[], Record] = MappingProxyType({})

    def __repr__(self) -> str:
        schemes = " and ".join(sorted({cycle.scheme for cycle in self.cycles}))
        strata = f", {len(self.cycles)} strata" if len(self.cycles) > 1 else ""
        return f"Design({self.n:,} of {len(self.population):,} units, {schemes} scheme{strata})"

    def _repr_html_(self) -> str:
        return (
            self.summary(quick=True)
            .style.format(figure, escape="html")
            .format_index(escape="html")
            .set_caption(repr(self))
            .to_html()
        ) + notices_as_html(self.notices)

    def _contents(self) -> dict[str, Any]:
        strata = [{"stratum": c.stratum, "N": len(c), "n": c.n, "scheme": c.scheme} for c in self.cycles]
        sizes = {"N": len(self.population), "n": self.n, "reserve": self.reserve}
        return {**sizes, "strata": strata, "measures": self.measures, "record": self.record}

    @classmethod
    def from_edges(
        cls, population: Population, edges: Iterable[Sequence[object]], n: int, *, scheme: str = "window"
    ) -> "Design":
        """The equal-probability design on the one cycle that these pairs of ids form.

        Args:
            population: The units.
            edges: Pairs of ids, in which every unit has two neighbours.
            n: The sample size.
            scheme: "window" or "systematic".

        Returns:
            The design, as it is given and without any search.

        Raises:
            InputError: The edges do not form one cycle through all the units.

        Example:
            >>> import graphsearch as gs
            >>> square = gs.Population([[0, 0], [0, 1], [1, 1], [1, 0]])
            >>> gs.Design.from_edges(square, [(1, 3), (3, 2), (2, 4), (4, 1)], 2)
            Design(2 of 4 units, window scheme)
        """
        order = order_from_edges((str(one), str(other)) for one, other in edges)
        return cls(population, [Cycle(population.rows(order), n, scheme)])

    @classmethod
    @with_notices
    def load(cls, path: FilePath) -> "Design":
        """Open a design file. This never imports or runs code, whatever measures the file names.

        Returns:
            The design, with its frame.

        Raises:
            InputError: The file is missing, is no design, or has been edited or damaged.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
            >>> design.save("design.json")
            >>> gs.Design.load("design.json")
            Design(20 of 1,200 units, window scheme)
        """
        graph, document = read_design(path)
        try:
            stored = {entry["spec"]: entry for entry in document.get("measures", [])}
            known = [
                make_measure(spec, **entry.get("data", {}))
                for spec, entry in stored.items()
                if entry.get("built_in") and is_built_in(spec)
            ]
            design = searched_design(graph, known, dict(document.get("record", {})))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise invalid_design(path, f"its measures cannot be read ({error})") from error
        design.measures, design._release = tuple(stored), document.get("graphsearch_version", __version__)
        if "fingerprint" in document:
            vars(design)["fingerprint"] = document["fingerprint"]
        return design

    def save(self, path: FilePath) -> None:
        """Write the design file, whole or not at all.

        A different design of this name is kept in the folder `earlier-designs`.

        Raises:
            InputError: The file cannot be written, or holds something other than a design.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=0, rng=1, jobs=1).design
            >>> design.save("design.json")
        """
        stored = [{"spec": spec, "built_in": False} for spec in self.measures]
        for entry in stored:
            if (known := self._known.get(str(entry["spec"]))) and known.built_in:
                entry.update(built_in=True, data=known.data)
        write_design(path, self, {"measures": stored, "record": self.record})

    @property
    def searched_measures(self) -> list[Measure]:
        """Those of `measures` that can be had without importing a user's code."""
        return list(self._known.values())

    @cached_property
    def fingerprint(self) -> str:
        """A short digest of the frame and the possible samples, which site lists and reports quote.

        Equal designs have the same fingerprint, whenever and however they were found.
        """
        return fingerprint(self)

    @cached_property
    def record(self) -> Record:
        """How the design was made: seed, budget, parameters, and the search's trace."""
        return self._record() if callable(self._record) else dict(self._record)

    def score(self, measure: MeasureLike) -> float:
        """A measure over all possible samples. It warns in the few cases that cannot be exact.

        Args:
            measure: A spec such as "essb", a function, or the result of `graphsearch.measure`.

        Returns:
            The measure's expected value. Lower is better.

        Raises:
            InputError: The measure is unknown, or several were given.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
            >>> design.score("xi:radius=1")
            0.0
        """
        chosen = measures_for(self, measure)
        if len(chosen) != 1:
            raise InputError("score() takes one measure. For several, use summary().")
        score = chosen[0].score(self)
        if score.standard_error is not None:
            warn(
                "score-not-exact",
                f"The score is an estimate, with standard error {score.standard_error:.2g}: {score.note}.",
            )
        return score.value

    def bound(
        self,
        measure: MeasureLike = "energy",
        *,
        seconds: float | None = None,
        progress: ShareDone | None = None,
    ) -> float:
        """A proved lower bound on a measure, for any design with these probabilities and stratum sizes.

        Args:
            measure: Energy, a variance, or a measure that is a sum of pair costs.
            seconds: Stop after about this long. The bound still holds, but may be lower.
            progress: Called with the share of the work that is done.

        Returns:
            A value below which no design can score. There may be no design that reaches it.

        Raises:
            InputError: The measure has no bound, or the frame has over 2,000 units.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search([[x, x % 3] for x in range(12)], 3, moves=2000, rng=1, jobs=1).design
            >>> design.bound("energy") <= design.score("energy") + 1e-9
            True
        """
        chosen = measures_for(self, measure)
        if len(chosen) != 1:
            raise InputError("bound() takes one measure. Call it once for each.")
        return lower_bound(self, chosen[0], seconds=seconds, progress=progress)

    @with_notices
    def summary(
        self,
        measures: MeasureLike | Iterable[MeasureLike] | None = None,
        *,
        sites: Iterable[object] | None = None,
        quick: bool = False,
    ) -> pd.DataFrame:
        """Measures beside their values under simple random sampling.

        Args:
            measures: By default the design's own, energy and ESSB.
            sites: An existing network, to score against the frame in place of the design: ids, or a
                file or table of positions.
            quick: Simulate ESSB where the exact value would take long, and say so in the note. On very
                large frames, give only the design's own measures by default.

        Returns:
            A row for each measure, with its `value`, its value under simple random sampling (`srs`), their
            `ratio` and a `note`. The table's `attrs["notices"]` holds any notices.

        Raises:
            InputError: A measure is unknown, or a site is not in the frame.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
            >>> design.summary()["ratio"].lt(1).to_dict()
            {'energy': True, 'essb': True}
        """
        searched_only = quick and measures is None and len(self.population) > _QUICK_UNITS and self._known
        chosen = measures_for(self, list(self._known) if searched_only else measures)
        if sites is None:
            return summarise(self, chosen, quick=quick)
        return summarise_network(*network_design(self, read_network(self.population, sites)), chosen)

    @with_notices
    def draw(
        self,
        *,
        rng: Seed = None,
        reserve: Counts | None = None,
        panels: int = 1,
        overlap: float = 0.0,
        replicates: int = 1,
        within_cell: bool = False,
        subplots: str | ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Draw a site list. The same design, options and seed give the same list in every version.

        Args:
            rng: A seed, or a generator to take one from; by default a fresh one. The list records it.
            reserve: The number of ordered reserve sites in each stratum, or a mapping from strata to
                numbers. By default the design's own.
            panels: Samples for successive visits, each with the design's own probabilities.
            overlap: The share of a panel's sites that the next one keeps; 0 gives disjoint panels.
            replicates: Independent samples, from which the variance is estimated without bias.
            within_cell: Whether each site is a uniform random point in its cell or piece of line.
            subplots: List a fixed pattern around each site: pairs of distances east and north, in the
                frame's unit or in metres on the globe. "ring:K:D" gives K subplots at distance D, "star:K:D"
                adds one at the centre, and "grid:K:D" gives K by K subplots that are D apart.

        Returns:
            A row for each site, with its position, role, inclusion probability and weight. The table's
            `attrs["notices"]` holds any notices.

        Raises:
            InputError: The design cannot give these panels, reserves or points.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
            >>> design.draw(rng=7, reserve=3)["role"].value_counts().to_dict()
            {'base': 20, 'reserve': 3}
        """
        visits: dict[str, Any] = {"panels": panels, "overlap": overlap, "replicates": replicates}
        sites = draw_sites(
            self, rng=rng, reserve=reserve, within_cell=within_cell, subplots=subplots, **visits
        )
        seed, name = (design_column(self.units, name) for name in ("seed", "fingerprint"))
        sites.insert(list(sites).index(seed) + 1, name, self.fingerprint)
        return sites

    def precision(
        self,
        variable: str,
        *,
        method: str | None = None,
        level: float = 0.95,
        rng: Seed = 0,
        progress: ShareDone | None = None,
    ) -> Precision:
        """The true standard error of a proxy's total, and the true coverage of its intervals.

        Args:
            variable: A numeric column of the frame that resembles what will be measured.
            method: The variance estimator, as in `estimate`.
            level: The intervals' confidence level.
            rng: A seed. It matters only where the possible samples are too many to try them all.
            progress: Called with the share of the work that is done.

        Returns:
            The figures over the design's possible samples.

        Raises:
            InputError: If the column lacks a number for some unit, or the method is unknown.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
            >>> found = design.precision("biomass")
            >>> found.standard_error < found.srs_standard_error
            True
        """
        return precision(self, variable, method=method, level=level, rng=rng, progress=progress)


def searched_design(
    graph: Graph, measures: Sequence[Measure], record: Record | Callable[[], Record]
) -> Design:
    """A design that remembers what it was searched for. A costly record may be given as a function."""
    design = Design(graph.population, graph.cycles, **graph._settings())
    design._known = {measure.spec: measure for measure in measures}
    design.measures, design._record = tuple(design._known), record
    return design


def summary_fields(summary: pd.DataFrame) -> dict[str, Any]:
    """A summary as JSON holds it: each field maps a measure's spec to its figure."""
    names = {"measures": "value", "standard_errors": "standard_error", "srs": "srs", "ratio_to_srs": "ratio"}
    return {field: summary[column].to_dict() for field, column in (names | {"notes": "note"}).items()}


def measures_for(
    design: Design, measures: MeasureLike | Iterable[MeasureLike] | None = None
) -> list[Measure]:
    """These measures, with any data that the design stores for them; by default its own and the standard.

    A user's function that a design file names is left out, as it could only be had by importing it.
    """
    if measures is None:
        measures = dict.fromkeys([*design._known, *STANDARD_MEASURES])
    given = as_list(measures)
    return measure_list([design._known.get(what, what) if isinstance(what, str) else what for what in given])
