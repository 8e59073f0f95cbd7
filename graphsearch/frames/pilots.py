"""Pilot data as a measure."""

from collections.abc import Sequence

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.core.population import Population
from graphsearch.frames.reader import read_population


def with_pilot(
    specs: Sequence[str], pilot: FilePath | None, variable: str | None, population: Population
) -> list[str]:
    """The specs, followed by that of the variance model fitted to the pilot, if there is one."""
    if pilot is None and variable is None:
        return list(specs)
    if pilot is None or variable is None:
        raise InputError("Give `pilot=FILE` and `pilot_variable=COL` together.")
    # Importing the fit would add a third of a second to every search.
    from graphsearch.estimation.variogram import fit_variogram

    spec = fit_variogram(read_population(pilot, crs=population.crs), variable).spec
    note("pilot-fitted", f"Fitted to the pilot: {spec}. `graphsearch variogram` plots the fit.")
    return [*specs, spec]
