"""The error of a design-based estimate, from a spatial model fitted to the sample."""

from graphsearch.estimation.variance.model.errors import ModelErrors
from graphsearch.estimation.variance.model.field import FieldModel

MODEL_NOTE = (
    "Standard errors: a spatial model fitted to the sample; the estimate itself does not use it. It assumes "
    "that, within each stratum, the variable varies between the sites as it does at them. A hot spot or a "
    "rare large value that no site met is not allowed for, and then the interval covers too rarely."
)

__all__ = ["MODEL_NOTE", "FieldModel", "ModelErrors"]
