"""Which problems each of the three methods takes."""

import numpy as np

from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.routing import followed_stops, usable_arcs

# At each of these limits a run needs one or two gigabytes.
MAX_VARIABLES = 200_000
MAX_SCENARIO_VALUES = 50_000_000
MAX_BIG_M_ENTRIES = 5_000_000


def require_covered(problem: Problem, formulation: str) -> None:
    name, is_index = f"the formulation {formulation}", problem.objective.is_index
    if len(problem.fleet) > 1:
        raise InputError(f"{name} needs vehicles that are all alike: use the method search")
    if formulation == "ro" and not is_index:
        raise InputError(f"{name} is only for the objective lateness-index: use rbc or big-m")
    if formulation == "big-m" and is_index:
        raise InputError(f"{name} is only for the objective late-probability: use rbc or ro")
    if formulation == "big-m" and not problem.scenarios:
        raise InputError(f"{name} cannot hold the exact normal probability: add --scenarios, or use rbc")
    _require_small(problem, formulation)


def _require_small(problem: Problem, formulation: str) -> None:
    usable, days = usable_arcs(problem), 0 if problem.objective.is_index else problem.scenarios
    arcs, flows = int(usable.sum()), followed_stops(problem, formulation == "ro").astype(np.int64)
    if problem.max_routes(problem.fleet[0]) > 1:
        flows[0] *= usable[:, 0].sum()
    day_rows = days * int(flows @ np.isfinite(problem.deadlines).sum(axis=0)) * (formulation == "big-m")
    sides = 1 + problem.objective.earliness
    for size, most, what, remedy in (
        (arcs * (1 + int(flows.sum())), MAX_VARIABLES, "variables", "stops, arcs or deadlines"),
        (arcs * days * sides, MAX_SCENARIO_VALUES, "sampled times", "scenarios or arcs"),
        (day_rows, MAX_VARIABLES, "rows for its scenarios", "scenarios"),
        (day_rows * arcs, MAX_BIG_M_ENTRIES, "coefficients", "scenarios or arcs"),
    ):
        if size > most:
            raise InputError(
                f"the {formulation} model of {problem.instance.name} would have about {size:,} {what}, "
                f"and the limit is {most:,}: take fewer {remedy}, or use the method search"
            )
