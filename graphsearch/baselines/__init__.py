"""The designs that users would pick instead: simple random sampling, LPM1, LPM2, GRTS and the local cube."""

from graphsearch.baselines.rivals import RIVALS, draw_rival, draw_rival_like

__all__ = ["RIVALS", "draw_rival", "draw_rival_like"]
