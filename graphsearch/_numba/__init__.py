"""Everything that touches numba's internals: the kernel cache, vector lanes and references."""
