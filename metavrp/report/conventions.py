"""When a published value belongs to a problem."""

from metavrp.model.problem import Problem


def is_nominal(problem: Problem) -> bool:
    """Whether the problem is the instance's own: no budget, no rule, hard windows and the same prices."""
    uncertainty = problem.uncertainty
    changed = (
        uncertainty.gamma or uncertainty.demand_gamma or problem.objective.rule or problem.objective.is_soft
    )
    return not changed and problem.fleet == problem.instance.fleet
