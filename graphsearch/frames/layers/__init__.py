"""New columns for a frame, from rasters, polygons and the distances to features."""
