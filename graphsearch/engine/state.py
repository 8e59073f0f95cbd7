"""Everything that a search carries from one round to the next. A checkpoint stores exactly this."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.moves import MOVES


@dataclass(frozen=True, eq=False)
class StratumState:
    """One cycle's progress in the current stage. Changes count from the stage's first order."""

    order: Ints
    best_order: Ints
    change: float = 0.0
    best_change: float = 0.0
    hot: float | None = None  # None until it is calibrated
    cold: float = 0.0
    finished: bool = False


@dataclass(frozen=True, eq=False)
class TableState:
    """A rewired table's progress in the current stage. Samples hold population rows."""

    chances: Floats
    samples: Ints
    best_samples: Ints
    #: For each of the table's stages begun, its first samples.
    openings: list[Ints]
    #: Since the stage began: of the whole objective, and of the measures without reserves and panels.
    changes: Sequence[float] = (0.0, 0.0)
    best_changes: Sequence[float] = (0.0, 0.0)
    #: The first temperature for samples and for reserves; None until they are calibrated.
    hot: Sequence[float] | None = None
    finished: bool = False
    #: What users' functions gave for each sample. It is not saved, as it can be worked out again.
    values: Floats | None = None

    @property
    def stage(self) -> int:
        return len(self.openings) - 1


@dataclass(frozen=True, eq=False)
class SearchState:
    seed: int
    strata: list[StratumState]
    #: For each stage begun, each cycle's first order.
    openings: list[list[Ints]]
    #: The share of the budget used, in all and when the current stage began to anneal.
    used: float = 0.0
    annealing_from: float = 0.0
    rounds: int = 0
    seconds: float = 0.0
    moves: int = 0
    #: After each round: seconds, moves, stage, and the best change in that stage.
    history: list[tuple[float, int, int, float]] = field(default_factory=list)
    #: For each kind of move: priced, made, and the fall of the objective in those that lowered it.
    statistics: Floats = field(default_factory=lambda: np.zeros((len(MOVES), 3)))
    table: TableState | None = None

    @property
    def stage(self) -> int:
        return len(self.openings) - 1

    def within(self, stages: int) -> "SearchState":
        """Without later stages. An earlier release searched only cycles on frames that now get a table."""
        history = [point for point in self.history if point[2] < stages]
        return replace(self, openings=self.openings[:stages], history=history)
