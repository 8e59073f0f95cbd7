"""From the keywords of `plan` to goals: which variables, in which domains, and how precise."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from graphsearch.allocation.probabilities import column_sizes, unit_sizes
from graphsearch.allocation.strata import Members, strata_advice, strata_columns, strata_of
from graphsearch.base.errors import InputError, listing, real_number
from graphsearch.base.notices import note, setting, warn
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.frames.pilots import fit_pilot
from graphsearch.planning.goals import Conditions, Goal
from graphsearch.planning.guesses import OTHERS, labelled_shares
from graphsearch.planning.pilot_patterns import ASSURANCE, from_pilot
from graphsearch.planning.variables import Variable, from_cv, from_proxy, from_shares

#: The keywords that ask for a precision.
PRECISIONS = ("target", "standard_error", "relative_error", "margin", "detect")
_MOST_DOMAINS = 200


class Wishes:
    """What is asked of a survey of these units.

    Attributes:
        conditions: What holds for all goals.
        domain_columns: The columns whose labels are domains.
        uses_pilot: Whether one of the variables is known only from the pilot.
    """

    def __init__(self, population: Population, survey: Survey, asked: Mapping[str, Any]) -> None:
        self._population, self._survey, self._asked = population, survey, asked
        self.conditions = Conditions(
            level=self._number("level", 0.95, 0, 1),
            power=self._number("power", 0.8, 0.5, 0.9999, closed=True),
            revisit_correlation=self._number("revisit_correlation", 0.0, 0, 0.999, closed=True),
            response_rate=self._number("response_rate", 1.0, 0.01, 1, closed=True),
        )
        self.correlation = self._number("correlation", 1.0, 0, 1, closed=True)
        self.domain_columns = strata_columns(population, asked["domain"] or ())
        self._domains = self._checked_domains()
        targets = labelled_shares(asked["target"] or {}, "target", "biomass=0.05")
        self._targets = {self._name(name): _share("target", share) for name, share in targets.items()}
        self._variables = self._read_variables()
        self.uses_pilot = any(variable.source == "pilot" for variable in self._variables)

    def goals(self, correlation: float | None = None) -> list[Goal]:
        """A goal for each variable in each domain, if proxies have this correlation with what is measured."""
        crossed, goals = strata_of(self._population, self.domain_columns or None), []
        for variable in self._variables:
            if variable.source == "proxy":
                assumed = self.correlation if correlation is None else correlation
                variable = from_proxy(self._population, variable.name, assumed, crossed)
            for label, rows in self._domains.items():
                goal = Goal(variable, label, rows)
                if goal.scale > 1e-12 * np.abs(variable.expected[rows]).sum():
                    goals.append(replace(goal, wanted=self._wanted(goal)))
                elif label is None:
                    raise InputError(
                        f"The total of '{variable.name}' is 0, so an error cannot be a share of it. Choose "
                        "another variable, or add a constant to this one."
                    )
                else:
                    warn(
                        "empty-domain",
                        f"'{variable.name}' totals 0 in domain '{label}', which gets no target.",
                    )
        return goals

    def _read_variables(self) -> list[Variable]:
        asked, population = self._asked, self._population
        named = [asked["variable"]] if isinstance(asked["variable"], str) else list(asked["variable"] or ())
        names = [name for name in dict.fromkeys([*map(self._name, named), *self._targets]) if name != OTHERS]
        guessed = asked["cv"] is not None
        variables = []
        if asked["shares"] is not None:
            variables.append(
                from_shares(population, asked["shares"], strata_of(population, self._survey.strata))
            )
        if not (names or variables or guessed):
            if asked["pilot_variable"] is None:
                raise no_variable()
            variables.append(self._from_pilot(asked["pilot_variable"]))
        for name in names:
            if not self._is_complete(name) and _same(name, asked["pilot_variable"]):
                variables.append(self._from_pilot(name))
            elif name not in population.table and guessed:
                variables.append(self._from_cv(name))
                guessed = False
            else:
                variables.append(from_proxy(population, name, 1.0, {}))
        if asked["correlation"] is not None and all(variable.source != "proxy" for variable in variables):
            raise InputError(
                "`correlation` says how closely a proxy follows what will be measured. Name the proxy with "
                "`variable=COL`."
            )
        return [*variables, self._from_cv("variable")] if guessed else variables

    def _from_cv(self, name: str) -> Variable:
        if self._asked["standard_error"] is not None:
            raise InputError(
                "A guessed `cv` has no unit, so give `relative_error` or `margin` as the target."
            )
        if (cv := self._number("cv", 0.0, 0, math.inf)) > 5:
            warn("large-cv", f"{setting('cv', cv)} is very large. It is a ratio, so write 0.4 for 40%.")
        return from_cv(self._population, name, cv, self._survey.size)

    def _from_pilot(self, name: str) -> Variable:
        population, size = self._population, self._survey.size
        if self._asked["pilot"] is None:
            raise InputError("Give `pilot=FILE` and `pilot_variable=COL` together.", code="pilot-needed")
        fit = fit_pilot(population, self._asked["pilot"], name, column_sizes(population, size))
        variable = from_pilot(population, name, fit, unit_sizes(population, size))
        note(
            "pilot-allowance",
            f"The standard errors for '{name}' are forecasts from {len(fit.rows):,} pilot sites. They are "
            f"raised by {math.sqrt(variable.allowance) - 1:.0%}, which gives a chance of about "
            f"{ASSURANCE:.0%} that the true standard error is no larger.",
        )
        return variable

    def _wanted(self, goal: Goal) -> tuple[float, float, float]:
        """A variable's own target replaces the general ones, unless every variable has its own."""
        asked, targets, variable = self._asked, self._targets, goal.variable
        general = variable.name not in targets or all(one.name in targets for one in self._variables)
        shares = {
            name: _share(name, asked[name]) if general and asked[name] is not None else math.inf
            for name in ("relative_error", "margin", "detect")
        }
        relative = min(shares["relative_error"], targets.get(variable.name, targets.get(OTHERS, math.inf)))
        error = self._number("standard_error", math.inf, 0, math.inf) if general else math.inf
        error = error if variable.extents is not None else error / goal.scale
        return (
            min(error, relative * abs(goal.total) / goal.scale or math.inf),
            shares["margin"],
            shares["detect"],
        )

    def _checked_domains(self) -> Members:
        domains: Members = {None: np.arange(len(self._population))}
        for column in self.domain_columns:
            members = strata_of(self._population, column)
            if len(members) > _MOST_DOMAINS:
                advice = " It holds measurements, not labels." * bool(strata_advice(self._population, column))
                raise InputError(
                    f"{setting('domain', column)} has {len(members):,} values ({listing(members, 3)}), and "
                    f"the limit is {_MOST_DOMAINS} domains.{advice} Choose a column with a few labels."
                )
            prefix = f"{column}=" * (len(self.domain_columns) > 1)
            domains |= {f"{prefix}{label}": rows for label, rows in members.items()}
        return domains

    def _is_complete(self, name: str) -> bool:
        """Whether the frame has a number in this column for every unit, and not only for a pilot's."""
        try:
            self._population.numbers(name)
        except InputError:
            return False
        return True

    def _name(self, text: str) -> str:
        """The frame's own name for a column; any other name stays as it is."""
        try:
            return str(self._population.column(text).name)
        except InputError:
            return str(text)

    def _number(self, keyword: str, default: float, low: float, high: float, closed: bool = False) -> float:
        given = self._asked[keyword]
        return default if given is None else real_number(f"`{keyword}`", given, low, high, closed=closed)


def no_variable() -> InputError:
    return InputError(
        "Say what will be measured. Give either `variable=COL`, a column that resembles it; or a guess, with "
        "`cv=C` for a quantity or `shares=P` for a proportion; or `pilot=FILE` and `pilot_variable=COL`.",
        code="no-variable",
    )


def _share(keyword: str, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < 1:
        raise InputError(f"`{keyword}` is a share between 0 and 1, such as 0.05 for 5%, not {value}.")
    return float(value)


def _same(name: str, other: str | None) -> bool:
    return other is not None and name.strip().casefold() == other.strip().casefold()
