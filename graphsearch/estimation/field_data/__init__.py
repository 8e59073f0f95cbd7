"""Reading a site list that has come back from the field."""

from graphsearch.estimation.field_data.lists import KEEP_COLUMNS, ReturnedList, Sites, returned_list
from graphsearch.estimation.field_data.statuses import (
    MEASURED,
    NON_RESPONSE,
    NON_TARGET,
    NOT_EVALUATED,
    UNUSED,
)

__all__ = [
    "KEEP_COLUMNS",
    "MEASURED",
    "NON_RESPONSE",
    "NON_TARGET",
    "NOT_EVALUATED",
    "UNUSED",
    "ReturnedList",
    "Sites",
    "returned_list",
]
