"""The public search: from a population to an optimised design."""
