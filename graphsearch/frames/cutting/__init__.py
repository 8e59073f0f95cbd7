"""Lines, polygons and rasters, cut into units that have an extent."""
