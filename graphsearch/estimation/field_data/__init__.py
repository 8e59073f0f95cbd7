"""Reading a site list that has come back from the field."""

from graphsearch.estimation.field_data.lists import KEEP_COLUMNS, ReturnedList
from graphsearch.estimation.field_data.options import ListOptions, Sites, naming_the_file
from graphsearch.estimation.field_data.reading import returned_list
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
    "ListOptions",
    "ReturnedList",
    "Sites",
    "naming_the_file",
    "returned_list",
]
