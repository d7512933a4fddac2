"""All that touches numba."""
