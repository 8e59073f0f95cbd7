"""What a pilot survey tells a search: a variance measure, or how much each covariate counts."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.base.results import with_notices
from graphsearch.core.covariate_weights import CovariateWeights
from graphsearch.core.population import Population
from graphsearch.estimation.field_data.marks import missing_value_codes
from graphsearch.estimation.scaled_field import ScaledField, fit_scaled_field
from graphsearch.frames.measure_files import as_list
from graphsearch.frames.networks import site_positions, site_table
from graphsearch.frames.placing import Placing
from graphsearch.frames.reader import read_population
from graphsearch.measures import MeasureLike

#: Higher weights gained nothing in trials, even for a variable that one covariate all but fixes, and they
#: take spread from the map.
GREATEST_WEIGHT = 1.5
_LEAST_SITES, _ENOUGH_SITES, _MOST_SITES = 10, 50, 600


class PilotFit(NamedTuple):
    """A field over the frame, fitted to a pilot.

    Attributes:
        rows: The unit at which each pilot site lies. They may repeat.
        values: What was measured there, over the unit's size if sizes were given.
        field: The field's mean, sill, nugget and scales.
        points: The frame's units, scaled so that the field's correlation is exp(-distance).
        population: The frame, with its covariates weighted as the field says.
    """

    rows: Ints
    values: Floats
    field: ScaledField
    points: Floats
    population: Population


def with_pilot(
    population: Population,
    measures: MeasureLike | Iterable[MeasureLike] | None,
    pilot: Any,
    variable: str | None,
    weigh: bool = False,
    weights: CovariateWeights | None = None,
) -> tuple[Population, list[Any] | None]:
    """The frame and the measures, after the pilot has weighted the one or added to the other.

    `weights` are covariate weights that the user states.
    """
    if weights is not None and weigh:
        raise InputError("Give either `covariate_weights` or `weigh_covariates`, not both.")
    if weights is not None:
        population = population._replaced(covariate_weights=weights, weighed_by=None)
    chosen = None if measures is None else as_list(measures)
    if pilot is None and variable is None and not weigh:
        return population, chosen
    if pilot is None or variable is None:
        purpose = ", for `weigh_covariates` to learn from" * weigh
        raise InputError(
            f"Give `pilot=FILE` and `pilot_variable=COL` together{purpose}.", code="pilot-needed"
        )
    if weigh:
        return weigh_covariates(population, pilot, variable), chosen
    # Importing the fit would add a third of a second to every search.
    from graphsearch.estimation.variogram import fit_variogram

    sites = pilot if isinstance(pilot, Population) else read_population(pilot, crs=population.crs)
    spec = fit_variogram(sites, variable).spec
    note("pilot-fitted", f"Fitted to the pilot: {spec}. `graphsearch variogram` plots the fit.")
    return population, [*(chosen or ()), spec]


@with_notices
def weigh_covariates(population: Population, pilot: Any, pilot_variable: str) -> Population:
    """Let each covariate count as much as it predicts a variable that was measured in a pilot survey.

    Args:
        population: The frame, with its covariates.
        pilot: A file or table of pilot sites, with their coordinates or the frame's ids. Each site takes
            the covariates of the nearest unit.
        pilot_variable: The pilot's measured column.

    Returns:
        The same units, with their `covariate_weights` set.

    Raises:
        InputError: If the frame has no covariates, or fewer than ten pilot sites have a value.

    Example:
        >>> import graphsearch as gs
        >>> import pandas as pd
        >>> frame = gs.read_population("examples/wetland.csv", covariates=["elevation", "area"])
        >>> pilot = pd.read_csv("examples/wetland.csv")[::12]
        >>> list(gs.weigh_covariates(frame, pilot, "biomass").covariate_weights)
        ['elevation', 'area']
    """
    if not isinstance(population, Population) or not population.covariates:
        raise InputError("The frame has no covariates to weigh. Add `covariates=A,B`.", code="no-covariates")
    fit = fit_pilot(population, pilot, pilot_variable)
    weights = listing((f"{name} {weight:g}" for name, weight in fit.population.covariate_weights.items()), 30)
    note(
        "covariates-weighed",
        f"Covariate weights from {fit.population.weighed_by}: {weights}. A covariate of weight 1 counts as "
        "much as one axis of the map.",
    )
    return fit.population


def fit_pilot(population: Population, pilot: Any, variable: str, sizes: Floats | None = None) -> PilotFit:
    """The field that suits a pilot's values best, over the frame's places and covariates.

    With `sizes`, one for each unit, the field is that of the value over the size.
    """
    rows, values = _measured_units(population, pilot, variable)
    values = values if sizes is None else values / sizes[rows]
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        kind = "the same" if sizes is None else "in proportion to the size"
        raise InputError(f"The pilot's '{variable}' is {kind} at every site, so no pattern can be learnt.")
    blocks = [
        population.places / population._axis_deviation,
        *map(population.standardised, population.covariates),
    ]
    some = np.sort(np.random.default_rng(0).permutation(len(rows))[:_MOST_SITES])
    field = fit_scaled_field([block[rows[some]] for block in blocks], values[some])
    points = np.hstack([block * scale for block, scale in zip(blocks, field.scales, strict=True)])
    # Two digits are more than a pilot can tell, and make the same design on any processor.
    weights = field.scales[1:] / max(field.scales[0], field.scales.max() / GREATEST_WEIGHT)
    rounded = {
        name: float(f"{weight:.2g}") for name, weight in zip(population.covariates, weights, strict=True)
    }
    source = f"'{variable}' at {len(some)} pilot sites"
    return PilotFit(
        rows, values, field, points, population._replaced(covariate_weights=rounded, weighed_by=source)
    )


def _measured_units(population: Population, pilot: Any, variable: str) -> tuple[Ints, Floats]:
    """The nearest unit and the value of each site that has a value and lies in the frame."""
    table = site_table(population, pilot, keyword="pilot")
    name = table.require(variable)
    values = table.numbers(name, allow_empty=True)
    if (coded := np.isin(values, missing_value_codes(values[~np.isnan(values)]))).any():
        numbers = np.asarray(table.rows)[coded]
        warn(
            "pilot-missing-codes",
            f"The pilot's '{name}' holds {listing(f'{code:g}' for code in np.unique(values[coded]))} in row "
            f"{listing(numbers)}. That is used as a value. If it means no value, empty those cells.",
            rows=numbers,
        )
    if (empty := np.isnan(values)).any():
        numbers = np.asarray(table.rows)[empty]
        text = f"Left out {empty.sum()} pilot sites with no value of '{name}': row {listing(numbers)}."
        note("pilot-values-missing", text, rows=numbers)
    placing = Placing(population, site_positions(population, table))
    rows, outside = placing.nearest, placing.are_far(placing.nearest)
    if outside.any():
        numbers = np.asarray(table.rows)[outside]
        text = f"Left out {outside.sum()} pilot sites that lie outside the frame: row {listing(numbers)}."
        warn("pilot-outside-frame", text, rows=numbers)
    rows, values = rows[~empty & ~outside], values[~empty & ~outside]
    if len(rows) < _LEAST_SITES:
        raise InputError(
            f"A pilot needs at least {_LEAST_SITES} measured sites inside the frame, and {table.source} has "
            f"{len(rows)}. Check its coordinates and its column '{name}'.",
            code="small-pilot",
        )
    if len(rows) < _ENOUGH_SITES:
        warn(
            "small-pilot",
            f"A fit to only {len(rows)} pilot sites is rough; {_ENOUGH_SITES} or more are usual.",
        )
    return rows, values
