"""Optimised spatial sampling designs with exact inclusion probabilities."""

import lazy_loader

# The public names are those of __init__.pyi. They load on first use, so that `graphsearch --help` does not
# wait for numba and pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
