"""Populations, surveys, schemes and their possible samples. This code knows no files, flags or plots."""
