"""A mixed-integer programme over arcs. It covers every feature but a user's rule, on small instances."""

from metavrp.solvers.exact.compact.export import export_model
from metavrp.solvers.exact.compact.layers import require_small
from metavrp.solvers.exact.compact.proof import solve_compact

__all__ = ["export_model", "require_small", "solve_compact"]
