"""Comparisons, plots, a survey's own page, and the files of estimates and strata."""
