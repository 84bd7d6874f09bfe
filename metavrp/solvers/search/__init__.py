"""String removal and greedy insertion under simulated annealing, with set partitioning."""
