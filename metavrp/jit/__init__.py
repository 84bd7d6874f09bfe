"""Numba machinery that knows nothing of routing: decorators, structs, the cache and random numbers."""
