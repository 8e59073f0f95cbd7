"""Draws, with their reserves, panels and subplots."""
