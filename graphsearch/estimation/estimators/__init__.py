"""The figures that a survey gives, each for the whole, the strata and the domains."""
