"""Compiled route evaluators, the judge of plans, and the simulator."""
