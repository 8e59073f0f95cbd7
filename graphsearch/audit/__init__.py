"""What an auditor checks: the probabilities of a design, and that a list is the draw of its seed."""
