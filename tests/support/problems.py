"""Small problems for tests."""

from dataclasses import replace

import numpy as np

from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty


def square(**changes):
    """Four customers on the corners of a 6 by 8 rectangle, each 5 from the depot in its middle."""
    fields = {
        "demand": [0, 4, 4, 4, 4],
        "ready": [0, 0, 20, 0, 0],
        "due": [100, 10, 30, 10, 30],
        "service": 1,
        "capacity": 10,
    }
    return Instance.from_arrays([(0, 0), (3, 4), (-3, 4), (-3, -4), (3, -4)], **(fields | changes))


def random_problem(seed, customers=6):
    """A seeded mix of all features. Half break the triangle inequality; some have no plan."""
    rng = np.random.default_rng(seed)
    stops = customers + 1

    def sometimes(value, otherwise=0.0, rate=0.5):
        return value if rng.random() < rate else otherwise

    points = rng.uniform(0, 30, (stops, 2))
    ready = np.r_[0, rng.uniform(0, 20 * customers**0.8, customers)]
    due = np.r_[ready.max() + rng.uniform(70, 200), ready[1:] + rng.uniform(25, 90, customers)]
    fleet = [
        VehicleType(
            count=sometimes(int(rng.integers(customers // 3 + 1, customers // 2 + 2)), None),
            capacity=int(rng.integers(15, 45)),
            speed=sometimes(rng.uniform(0.8, 1.5), 1.0, 0.3),
            fixed_cost=sometimes(rng.uniform(0, 20)),
            distance_cost=sometimes(rng.uniform(0.5, 2), 1.0, 0.3),
            wait_cost=sometimes(rng.uniform(0, 1), rate=0.3),
            longest_route=sometimes(rng.uniform(70, 120), np.inf, 0.3),
        )
        for _ in range(sometimes(2, 1, 0.3))
    ]
    instance = Instance.from_arrays(
        points,
        distance=sometimes(rng.uniform(1, 30, (stops, stops)), None),
        travel_time=sometimes(rng.uniform(1, 30, (stops, stops)), None, 0.25),
        demand=np.r_[0, rng.integers(1, 11, customers)],
        service=np.r_[0, rng.uniform(0, 6, customers)],
        fleet=fleet,
        **sometimes({"ready": ready, "due": due}, {}, 0.85),
    )
    uncertainty = Uncertainty(
        deviation=rng.uniform(0.1, 0.6),
        gamma=float(rng.choice([0, 0.5, 1, 1.5, 2, 3, 300])),
        demand_deviation=rng.uniform(0.1, 0.4),
        demand_gamma=float(rng.choice([0, 0, 0.5, 1, 2.5, 300])),
    )
    return Problem(instance, uncertainty, Objective())


def soft_problem(seed, customers=6):
    """A random problem with narrow windows and a late cost."""
    problem, rng = random_problem(seed, customers), np.random.default_rng([seed, 1])
    due = problem.instance.ready + np.r_[rng.uniform(60, 150), rng.uniform(0, 30, customers)]
    objective = Objective(late_cost=float(rng.choice([0.2, 1, 5])))
    return Problem(replace(problem.instance, due=due), problem.uncertainty, objective)


def split_problem(seed, customers=6, soft=False):
    """A random problem whose orders may be split. Some exceed every vehicle."""
    problem = (soft_problem if soft else random_problem)(seed, customers)
    fleet = [
        replace(kind, capacity=kind.capacity // 4, count=kind.count and 4 * kind.count)
        for kind in problem.fleet
    ]
    instance = replace(problem.instance, fleet=tuple(fleet))
    return Problem(instance, problem.uncertainty, replace(problem.objective, split=True))


def small_split_problem(seed):
    """One that `twins.split_optimum` can solve."""
    problem, rng = split_problem(seed, 4), np.random.default_rng([seed, 2])
    fleet = tuple(replace(kind, capacity=int(rng.integers(3, 6))) for kind in problem.fleet)
    instance = replace(problem.instance, demand=np.r_[0.0, rng.integers(1, 5, 4)], fleet=fleet)
    return Problem(instance, replace(problem.uncertainty, demand_gamma=0), problem.objective)


def with_random_service(problem, seed):
    """The problem in which most service times have a range."""
    instance, rng = problem.instance, np.random.default_rng([seed, 3])
    spread = rng.uniform(0, 1, len(instance.ids)) * (rng.random(len(instance.ids)) < 0.8) * instance.service
    bounds = {"service_low": instance.service - spread, "service_high": instance.service + 4 * spread}
    return replace(problem, instance=replace(instance, **bounds))
