"""A tree of partial plans, for the deadline objectives."""
