"""From the sites' probabilities to their weights: for reserves, non-response and what the frame knows."""
