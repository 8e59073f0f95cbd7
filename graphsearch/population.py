"""A released import path. The code is in `core.population`."""

from graphsearch.core.population import Footprints, Population

__all__ = ["Footprints", "Population"]
