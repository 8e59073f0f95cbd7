"""How much each covariate counts in a frame's distances."""

import math
from collections.abc import Mapping, Sequence

from graphsearch.base.errors import InputError, listing, unknown

#: A mapping from covariates to numbers, or a text such as "elevation=2,slope=0.5".
CovariateWeights = Mapping[str, float] | str
_GREATEST = 1000.0


def stated_weights(given: CovariateWeights) -> dict[str, float]:
    """The weights by name, checked as far as they can be without a frame."""
    if isinstance(given, str):
        pairs = [entry.rpartition("=")[::2] for entry in given.split(",") if entry.strip()]
    else:
        pairs = list(given.items()) if isinstance(given, Mapping) else [("", "")]  # type: ignore[arg-type]
    weights: dict[str, float] = {}
    for name, written in pairs:
        try:
            weight = float(written)
        except (TypeError, ValueError):
            weight = math.nan
        if not (name := str(name).strip()) or name in weights or not 0 <= weight <= _GREATEST:
            raise InputError(
                f"Cannot use the covariate weights {given!r}. Give each covariate one number from 0 to "
                f"{_GREATEST:,.0f}, as in `covariate_weights={{'elevation': 2}}`.",
                code="invalid-covariate-weights",
            )
        weights[name] = weight
    return weights


def weights_for(covariates: Sequence[str], given: CovariateWeights | None) -> dict[str, float]:
    """A weight for every covariate, with 1 for those that are not named; empty if none is named."""
    if given is None or not (stated := stated_weights(given)):
        return {}
    if not covariates:
        raise InputError(
            f"`covariate_weights` names {listing(stated)}, but the frame has no covariates. "
            "Add `covariates=A,B`.",
            code="no-covariates",
        )
    weights, known = dict.fromkeys(covariates, 1.0), {name.strip().casefold(): name for name in covariates}
    for name, weight in stated.items():
        if name not in weights and name.casefold() not in known:
            raise unknown("covariate", name, covariates)
        weights[name if name in weights else known[name.casefold()]] = weight
    return weights
