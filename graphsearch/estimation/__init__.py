"""From a returned site list to estimates and their precision."""
