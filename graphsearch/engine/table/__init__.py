"""The rewired scheme: a table of samples, improved by exchanging units between lines of equal chance."""
