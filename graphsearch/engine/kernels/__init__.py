"""Compiled code: moves, their prices, and annealing."""
