"""The search's schedule: stages, rounds and workers."""
