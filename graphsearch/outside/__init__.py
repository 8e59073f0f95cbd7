"""Estimates from a sample that was drawn elsewhere, and comes with its weights or its strata's sizes."""
