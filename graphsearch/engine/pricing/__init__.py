"""The prices of moves that cycles and tables share."""
