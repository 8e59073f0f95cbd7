"""From a table to a `ReturnedList`."""

import pandas as pd

from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data.draw_order import draw_order
from graphsearch.estimation.field_data.lists import ReturnedList
from graphsearch.estimation.field_data.options import ListOptions
from graphsearch.estimation.field_data.rows import ListOfRows
from graphsearch.estimation.field_data.sheet import Sheet


def returned_list(graph: Graph, sites: object, variables: list[str], options: ListOptions) -> ReturnedList:
    """Read a list of this design's sites. A value of any of the `variables` shows a visit."""
    table = options.table(sites, [options.id or graph.units.id_name, *variables])
    sheet = Sheet(graph.units, table, options.id)
    return list_of(sheet, draw_order(sheet, graph, several_rows=bool(options.rows)), variables, options)


def list_of(sheet: Sheet, order: pd.DataFrame, variables: list[str], options: ListOptions) -> ReturnedList:
    return (ListOfRows if options.rows else ReturnedList)(sheet, order, variables, options)
