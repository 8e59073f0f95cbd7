"""A table or a map becomes a population."""
