"""Cost against simulated reliability, over budgets."""
