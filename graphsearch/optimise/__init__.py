"""The public `search` and `extend`: from a population to an optimised design, and on to a larger one."""
