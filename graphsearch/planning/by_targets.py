"""The cheapest design that meets several targets: forecast, search, learn from the searches, and check."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from graphsearch.allocation.costs import small_budget
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.notices import Notice, log, quietly
from graphsearch.base.results import ShareDone
from graphsearch.core.graph import Graph
from graphsearch.design import Design
from graphsearch.estimation.variance.design_based import default_method
from graphsearch.optimise.searching import search
from graphsearch.planning.forecasts import Forecast
from graphsearch.planning.goals import Conditions, Goal, allowed_errors, degrees_of_freedom
from graphsearch.planning.targets import with_room_for_reserves

_MOST_ROUNDS, _MOST_CHECKS = 4, 25
#: Rounds of trial searches end when the next would change the cost by less than this share.
_SETTLED = 0.08
#: After each design that misses a target, the next aims this much lower in variance, beside the miss itself.
_STEP = 1.02
MET = 1 + 1e-9


class Outcome(NamedTuple):
    """The chosen counts, the design that was checked at them, its goals' standard errors and its notices."""

    forecast: Forecast
    counts: Ints
    graph: Graph
    errors: Floats
    notices: tuple[Notice, ...]


def standard_errors(
    goals: Sequence[Goal], graph: Graph, conditions: Conditions, method: str | None = None
) -> Floats:
    """Each goal's true standard error over its scale; with a `method`, the one that a survey would report."""
    rate = conditions.response_rate
    variances = [
        goal.pattern_variance(graph) + goal.other_variance(graph, rate)
        if method is None
        else goal.reported_variance(graph, method, rate)
        for goal in goals
    ]
    factors = [goal.variable.allowance / goal.scale**2 for goal in goals]
    return np.sqrt(np.maximum(variances, 0) * factors)


def misses(goals: Sequence[Goal], graph: Graph, conditions: Conditions, errors: Floats) -> Floats:
    """Each of these standard errors over the one that its goal allows."""
    freedom = degrees_of_freedom(goals, graph, conditions.response_rate)
    return errors / allowed_errors(goals, conditions.multiples(freedom))


def _is_settled(forecast: Forecast, counts: Ints) -> bool:
    """Whether there have been two rounds of searches, and the last was near these counts."""
    change = forecast.cost(counts) / (forecast.cost(forecast.trials[-1][0]) or 1) - 1
    return len(forecast.trials) > 1 and abs(change) < _SETTLED


class Planner:
    """Chooses a design. `asked` has the keywords of `plan`, and `effort` those of `search`."""

    def __init__(self, asked: Mapping[str, Any], effort: Mapping[str, Any], *, has_targets: bool) -> None:
        self._asked, self._effort, self._has_targets = asked, effort, has_targets
        self._rng, self._searches = np.random.default_rng(asked["rng"]), 0
        self._progress: ShareDone = asked["progress"] or (lambda share: None)

    def carry_out(self, forecasts: Sequence[Forecast]) -> Outcome:
        """The forecasts are for the same goals under different probabilities."""
        if len(forecasts) > 1 and self._asked["budget"] is not None:
            forecasts = [one for one in forecasts if self._affordable(one, one.least)] or forecasts[:1]
        for forecast in forecasts:
            self._try(forecast, self.counts(forecast))
        for _ in range((_MOST_ROUNDS - 1) * len(forecasts)):
            forecast = min(forecasts, key=self._merit)
            if not forecast.trials or _is_settled(forecast, counts := self.counts(forecast)):
                break
            self._try(forecast, counts)
        outcome = self._checked(min(forecasts, key=self._merit))
        self._progress(1.0)
        return outcome

    def counts(self, forecast: Forecast) -> Ints:
        """The cheapest counts that are forecast to meet the targets, or else the best within the budget."""
        if self._has_targets and self._affordable(forecast, counts := forecast.cheapest()):
            return counts
        if not self._affordable(forecast, forecast.least):
            raise small_budget(forecast.graph(forecast.least).n, forecast.cost(forecast.least))
        return forecast.best_within(self._asked["budget"])

    def _affordable(self, forecast: Forecast, counts: Ints) -> bool:
        return self._asked["budget"] is None or forecast.cost(counts) <= self._asked["budget"] * (1 + 1e-12)

    def _merit(self, forecast: Forecast) -> float:
        """Lower is better: the cost, raised by the further sites that a missed target would need."""
        counts = self.counts(forecast)
        miss = forecast.misses(counts).max()
        return forecast.cost(counts) * float(max(miss, 1) if self._has_targets else miss) ** 2

    def _try(self, forecast: Forecast, counts: Ints) -> None:
        if not forecast.needs_searches:
            return
        graph, goals = forecast.graph(counts), forecast.goals
        log.info("Trying n = %s.", f"{graph.n:,}")
        designs = (self._searched(graph)[0] for _ in range(self._asked["seeds"]))
        squares = np.mean([self._errors(forecast, design) ** 2 for design in designs], axis=0)
        variances = squares * [goal.scale**2 / goal.variable.allowance for goal in goals]
        rate = forecast.conditions.response_rate
        forecast.learn(counts, variances - [goal.other_variance(graph, rate) for goal in goals])

    def _checked(self, forecast: Forecast) -> Outcome:
        """A fresh design that meets the targets over its samples. After a miss, a larger one is tried."""
        counts, goals, conditions = self.counts(forecast), forecast.goals, forecast.conditions
        notices: tuple[Notice, ...] = ()
        for check in range(1, _MOST_CHECKS + 1):
            graph = forecast.graph(counts)
            if forecast.needs_searches:
                graph, notices = self._searched(graph)
            errors = self._errors(forecast, graph)
            missed = misses(goals, graph, conditions, errors)
            if not self._has_targets or missed.max() <= MET or check == _MOST_CHECKS:
                break
            if (larger := self._larger(forecast, counts, missed, _STEP**check)) is None:
                break
            log.info("The design with n = %s misses a target, so a larger one is tried.", f"{graph.n:,}")
            counts = larger
        if not isinstance(graph, Design) and self._asked["output"] is not None:
            graph, notices = self._searched(graph, only=True)
        return Outcome(forecast, counts, graph, errors, notices)

    def _larger(self, forecast: Forecast, counts: Ints, missed: Floats, step: float) -> Ints | None:
        """The next counts to check, or None if the budget or the frame allows no more sites."""
        # A miss is a ratio of errors. After a search, only its root goes to the variance, as part is luck.
        forecast.caution *= np.where(missed > MET, missed * step, 1) if forecast.needs_searches else missed**2
        for _ in range(_MOST_CHECKS):
            larger = np.maximum(forecast.cheapest(), counts)
            if larger.sum() > counts.sum():
                return larger if self._affordable(forecast, larger) else None
            forecast.caution *= np.where(missed > MET, step**2, 1)
        return None

    def _errors(self, forecast: Forecast, graph: Graph) -> Floats:
        reported = self._asked["reported"] and forecast.needs_searches
        method = (self._asked["method"] or default_method(graph)) if reported else None
        return standard_errors(forecast.goals, graph, forecast.conditions, method)

    def _searched(self, graph: Graph, *, only: bool = False) -> tuple[Design, tuple[Notice, ...]]:
        """One of many searches gets a second for each 20,000 units; the `only` one gets the usual time."""
        assert graph.survey is not None
        effort, survey = dict(self._effort), graph.survey
        if not only and "time" not in effort and "moves" not in effort:
            effort["time"] = float(np.clip(len(graph.population) / 20_000, 1, 5))
        survey = with_room_for_reserves(survey, max(len(cycle) - cycle.n for cycle in graph.cycles))
        with quietly():
            result = search(graph.population, rng=int(self._rng.integers(2**31)), **asdict(survey), **effort)
        if result.interrupted:
            raise KeyboardInterrupt
        self._searches += 1
        self._progress(min(self._searches / ((_MOST_ROUNDS + 1) * self._asked["seeds"] + 3), 0.95))
        return result.design, result.notices
