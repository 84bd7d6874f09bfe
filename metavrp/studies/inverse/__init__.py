"""Find the least change of road prices that makes the most punctual plan the cheapest too."""
