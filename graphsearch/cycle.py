"""A released import path. The code is in `core.cycle`."""

from graphsearch.core.cycle import Cycle, order_from_edges

__all__ = ["Cycle", "order_from_edges"]
