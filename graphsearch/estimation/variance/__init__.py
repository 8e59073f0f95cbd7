"""Standard errors and intervals, from the design or from a spatial model."""
