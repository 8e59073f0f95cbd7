"""Geometry: the globe, coordinate systems, partitions, and the ground that units cover."""
