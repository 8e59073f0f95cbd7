"""The error of a design-based estimate, from a spatial model fitted to the sample."""

from graphsearch.estimation.variance.model.errors import ModelErrors
from graphsearch.estimation.variance.model.field import FieldModel

MODEL_NOTE = (
    "Standard errors come from a spatial model that is fitted to the sample and checked against the "
    "differences between nearby sites. The estimate itself does not use the model. If the variable has "
    "rare, very large values that the sample missed, or a pattern that repeats at the sites' spacing, the "
    "interval can be too narrow."
)

__all__ = ["MODEL_NOTE", "FieldModel", "ModelErrors"]
