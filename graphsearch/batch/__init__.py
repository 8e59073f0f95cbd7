"""Many searches from a job file, and the summary of their results."""
