"""A released import path. The code is in `core.graph`."""

from graphsearch.core.graph import Graph

__all__ = ["Graph"]
