"""Certainty equivalents, and the indices of lateness and earliness that are built on them."""
