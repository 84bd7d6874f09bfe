"""A genetic algorithm over giant tours, driven by DEAP."""
