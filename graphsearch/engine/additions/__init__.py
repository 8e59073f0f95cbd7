"""The search for an extension: which units to add to each of the earlier design's samples."""
