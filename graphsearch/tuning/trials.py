"""One tuning trial: the settings that it may choose, its search, and when it is given up."""

from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from graphsearch.engine.cycle.starts import STARTS
from graphsearch.engine.parameters import Parameters

Space = dict[str, BaseDistribution]

CYCLE_SPACE: Space = {
    "start": CategoricalDistribution(["auto", *STARTS]),
    "parts": FloatDistribution(0.5, 4, log=True),
    "aspect": FloatDistribution(1 / 3, 3, log=True),
    "near": FloatDistribution(0.05, 1),
    "wide": FloatDistribution(0, 0.5),
    "along": FloatDistribution(0, 0.6),
    # These moves cost several swaps each, so large shares of them never pay.
    **dict.fromkeys(("reverse", "relocate", "redeal"), FloatDistribution(0, 0.05)),
    "neighbours": IntDistribution(3, 60, log=True),
    "reach": IntDistribution(1, 20, log=True),
    "heat": FloatDistribution(0.03, 10, log=True),
    "chill": FloatDistribution(0.05, 20, log=True),
}
#: A rewired search spends little on its cycle. 0 stands for the choice by the budget.
TABLE_SPACE: Space = {
    "samples": CategoricalDistribution([0, 1, 100, 300, 1000, 3000]),
    "cycle_share": CategoricalDistribution([0.0, 0.01, 0.05, 0.2, 0.5, 0.8]),
    "table_heat": FloatDistribution(0.03, 30, log=True),
    "table_chill": FloatDistribution(0.01, 30, log=True),
    "table_near": FloatDistribution(0, 1),
    "neighbours": CYCLE_SPACE["neighbours"],
}
#: The per cents of its budget at which a trial may be pruned.
STEPS = (40, 60, 80)
_TRIALS_BEFORE_PRUNING = 4


def point(parameters: Parameters, space: Space) -> dict[str, Any]:
    """The nearest settings that a trial may have."""
    values = {name: getattr(parameters, name) for name in space}
    for name, allowed in space.items():
        value = values[name]
        if isinstance(allowed, FloatDistribution | IntDistribution):
            values[name] = type(value)(min(max(value, allowed.low), allowed.high))
        elif isinstance(allowed, CategoricalDistribution) and value not in allowed.choices:
            values[name] = min((abs(value - choice), choice) for choice in allowed.choices if choice)[1]
    return values


def pruning_limits(trials: Sequence[FrozenTrial]) -> Mapping[int, float]:
    """At each step, the worst value from which a trial went on to end in the better half.

    The usual median rule would prune hot trials, which lag until they cool and often win.
    """
    complete = sorted((t for t in trials if t.state == TrialState.COMPLETE), key=lambda t: t.values[0])
    limits: dict[int, float] = {}
    if len(complete) >= _TRIALS_BEFORE_PRUNING:
        for trial in complete[: -(-len(complete) // 2)]:
            for step, value in trial.intermediate_values.items():
                limits[step] = max(value, limits.get(step, value))
    return limits
