"""Our own formats: designs, checkpoints and parameters."""
