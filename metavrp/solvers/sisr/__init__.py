"""Ruin and recreate under simulated annealing, with set partitioning over the routes it meets."""
