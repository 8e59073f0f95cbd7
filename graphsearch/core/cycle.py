"""One cycle through a set of units, with the scheme that turns it into samples."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing, unknown, whole_number
from graphsearch.base.limits import MAX_SAMPLE_SIZE, MAX_TABLE_CELLS
from graphsearch.core import schemes
from graphsearch.core.survey import SCHEMES


class Addition(NamedTuple):
    """How an extended stratum's table grew. Each of its samples is an earlier one, then the added units."""

    earlier: "Cycle"
    #: For each block of panels in the table, the earlier block that it goes with; in rising order.
    parents: Ints
    #: The number of the earlier reserves that no added unit can be among.
    reserve: int
    #: 1 for a design's first extension, 2 for its second, and so on.
    number: int


@dataclass(frozen=True, eq=False)
class Cycle:
    """A cyclic order of units, of which every sample takes n.

    Attributes:
        order: The units' rows in the population, in the order of the cycle.
        n: The sample size.
        scheme: "window", "systematic", "rewired" or "extended".
        probabilities: Unequal inclusion probabilities, aligned with `order`; None if they are equal.
        stratum: The stratum's label, if there are strata.
        table: Under the rewired scheme, the samples. `order` is then the cycle that they were rewired from.
        addition: In an extended stratum, how its table grew from the earlier design.
        start: A label for the random start of a table, if the design has several tables.
    """

    order: Ints
    n: int
    scheme: str = "window"
    probabilities: Floats | None = None
    stratum: str | None = None
    table: schemes.Table | None = field(default=None, repr=False)
    addition: Addition | None = field(default=None, repr=False)
    start: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", np.ascontiguousarray(self.order, dtype=np.int64))
        object.__setattr__(self, "n", whole_number("n", self.n, 1))
        if self.scheme not in (("extended",) if self.addition else SCHEMES):
            raise unknown("scheme", self.scheme, SCHEMES)
        if self.n > len(self):
            raise InputError(
                f"n = {self.n} is more than the {len(self)} units in {self.place}. Choose a smaller n.",
                code="sample-too-large",
            )
        if self.n > MAX_SAMPLE_SIZE:
            raise InputError(
                f"n = {self.n:,} is above the limit of {MAX_SAMPLE_SIZE:,} for one stratum, or for a frame "
                "without strata. Choose a smaller n."
            )
        if self.probabilities is not None:
            object.__setattr__(self, "probabilities", self._checked(self.probabilities))
        if (self.scheme in ("rewired", "extended")) != (self.table is not None):
            raise InputError(
                'The rewired scheme needs a table of samples, which a search with `scheme="rewired"` makes.'
            )

    def __len__(self) -> int:
        return len(self.order)

    @property
    def place(self) -> str:
        """The cycle's units, as a message names them."""
        return "the frame" if self.stratum is None else f"stratum '{self.stratum}'"

    @property
    def traits(self) -> schemes.Traits:
        """What the scheme guarantees."""
        if self.addition is None:
            return schemes.TRAITS[self.scheme]
        selection = "the earlier design's sample, with the sites that a table adds to it"
        return self.addition.earlier.traits._replace(selection=selection, consecutive=False)

    @property
    def start_label(self) -> str | None:
        """Strata with the same label share their random start."""
        return self.stratum if self.table is None else self.start

    @property
    def runs(self) -> schemes.Support | None:
        """The run of samples that holds each position, if the samples follow the cycle."""
        return self.support if self.table is None else None

    @property
    def inclusion_probabilities(self) -> Floats:
        """Each unit's chance of being drawn, aligned with `order`."""
        return np.full(len(self), self.n / len(self)) if self.probabilities is None else self.probabilities

    @cached_property
    def support(self) -> Any:
        """Which of the possible samples hold each position: a `Support`, or a `ListedSupport`."""
        if self.table is not None:
            members = self.positions(self.table.rows[:, : self.n])
            return schemes.ListedSupport(self.table.chances, members, len(self))
        if self.scheme == "window":
            return schemes.window_support(len(self), self.n)
        if self.probabilities is None:
            return schemes.equal_systematic_support(len(self), self.n)
        return schemes.systematic_support(self.probabilities, self.n)

    @property
    def chances(self) -> Floats:
        """The probability of each possible sample."""
        return self.support.chances if self.table is None else self.table.chances

    def samples(self, which: ArrayLike | None = None) -> Ints:
        """The population rows in every possible sample, or in those numbered `which`; one sample a row."""
        numbers = np.arange(len(self.chances)) if which is None else np.asarray(which, dtype=np.int64)
        if numbers.size * self.n > MAX_TABLE_CELLS:
            raise InputError(f"{numbers.size:,} samples of {self.n:,} are too many to list. Ask for fewer.")
        if self.table is not None:
            return self.table.rows[numbers, : self.n].astype(np.int64)
        if self.scheme == "window":
            return self.order[(numbers[..., None] + np.arange(self.n)) % len(self)]
        marks = numbers[..., None] + len(self.chances) * np.arange(self.n)
        return self.order[np.searchsorted(self._run_ends, marks, side="right")]

    def positions(self, rows: Ints) -> Ints:
        """The places on the cycle of these rows of the population."""
        places = np.zeros(self.order.max() + 1, dtype=np.int32)
        places[self.order] = np.arange(len(self))
        return places[rows]

    def reordered(self, positions: Ints) -> "Cycle":
        """The cycle that visits these positions of this one in turn. Units keep their probabilities."""
        probabilities = None if self.probabilities is None else self.probabilities[positions]
        scheme = self.scheme if self.table is None else "window" if probabilities is None else "systematic"
        return Cycle(self.order[positions], self.n, scheme, probabilities, self.stratum)

    @cached_property
    def _run_ends(self) -> Ints:
        return np.cumsum(self.support.count)

    def _checked(self, probabilities: ArrayLike) -> Floats:
        values = np.ascontiguousarray(probabilities, dtype=np.float64)
        if self.scheme == "window":
            raise InputError('Unequal probabilities need the systematic scheme. Leave out `scheme="window"`.')
        if values.shape != self.order.shape:
            raise InputError(f"There are {values.size} probabilities for {len(self)} units.")
        if not ((values >= schemes.LEAST_PROBABILITY) & (values <= 1)).all():
            raise InputError(
                f"Inclusion probabilities must lie between {schemes.LEAST_PROBABILITY} and 1, but these run "
                f"from {values.min():.3g} to {values.max():.3g}."
            )
        if abs(values.sum() - self.n) > 1e-9:
            raise InputError(f"The inclusion probabilities sum to {values.sum():.12g}, not to n = {self.n}.")
        return values


def order_from_edges(edges: Iterable[tuple[str, str]]) -> list[str]:
    """The units in the order of the one cycle that these edges form."""
    neighbours: dict[str, list[str]] = {}
    for one, other in edges:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    if not neighbours:
        raise InputError("The edge list is empty.")
    if odd := [f"'{unit}' has {len(near)}" for unit, near in neighbours.items() if len(near) != 2]:
        raise InputError(f"Every unit of a cycle must have exactly 2 edges, but {listing(odd)}.")
    rings = []
    while neighbours:
        ring = [next(iter(neighbours))]
        while onward := [unit for unit in neighbours.pop(ring[-1]) if unit in neighbours]:
            ring.append(onward[0])
        rings.append(ring)
    if len(rings) > 1:
        sizes = listing(len(ring) for ring in rings)
        raise InputError(
            f"The edges form {len(rings)} separate cycles (of {sizes} units). Join them into one."
        )
    return rings[0]
