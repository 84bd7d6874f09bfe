"""Which problems the studies of cost and budgets take."""

from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective


def require_costed(command: str, instance: Instance, objective: Objective | None) -> None:
    """What is no instance or no objective is for `Problem` to refuse."""
    if isinstance(objective, Objective) and objective.is_risk:
        raise InputError(
            f"{command} is about what plans cost, so it does not take the objective {objective.kind}: "
            "use solve, check or compare"
        )
    if isinstance(instance, Instance) and instance.optional.any():
        raise InputError(f"{command} serves every stop, but some of {instance.name} are optional")
