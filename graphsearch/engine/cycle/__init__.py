"""The search of a cycle: its starts, moves, prices and annealing."""
