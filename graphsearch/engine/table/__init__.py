"""The rewired scheme: a table of samples, improved by exchanging units between samples of equal chance."""
