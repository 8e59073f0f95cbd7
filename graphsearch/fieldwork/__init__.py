"""Draws, reserves and panels."""
