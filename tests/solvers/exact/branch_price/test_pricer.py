"""The labelling against a list of all routes, under random duals."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support import problems, twins

from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import NgSets, customers_of, flows, paths_of
from metavrp.solvers.exact.branch_price.pricer import Pricer
from metavrp.solvers.exact.branch_price.rows import FlowRow, RowTable, SubsetRow, reduced_costs
from metavrp.solvers.exact.branch_price.work import WorkCounter
from metavrp.solvers.run import Run
from metavrp.solvers.workers import WorkerPool

CUSTOMERS = 5
STOPS = CUSTOMERS + 1


def coefficient(row, route):
    arcs = list(itertools.pairwise((0, *route, 0)))
    if isinstance(row, FlowRow):
        return sum(tail in row.tails and head in row.heads for tail, head in arcs)
    pairs = calls = 0
    for tail, head in arcs:
        if row.memory is not None and tail * STOPS + head not in row.memory:
            pairs, calls = pairs + calls // 2, 0
        calls += head in row.members
    return pairs + calls // 2


def random_subset(rng):
    members = tuple(rng.choice(np.arange(1, STOPS), 3, replace=False).tolist())
    is_kept = rng.random((STOPS, STOPS)) < 0.4
    return SubsetRow(members, np.flatnonzero(is_kept | is_kept.T) if rng.random() < 0.8 else None)


@pytest.mark.parametrize("seed", range(40))
def test_pricing_fixing_and_enumeration_miss_no_route(seed):
    problem, rng = problems.random_problem(seed, CUSTOMERS), np.random.default_rng(seed)
    fleet, vehicle = tuple(replace(kind, wait_cost=0.0) for kind in problem.fleet), len(problem.fleet) - 1
    problem = Problem(replace(problem.instance, fleet=fleet), problem.uncertainty)
    model = PricingModel(problem)
    rows = [
        FlowRow((1, 2, 3), (1, 2, 3), upper=2),
        *(random_subset(rng) for _ in range(70 if seed % 8 == 0 else 3)),
    ]
    duals = np.r_[rng.uniform(10, 60, CUSTOMERS), -rng.uniform(0, 40 / len(rows), len(rows))] / model.unit
    reduced, primals = {}, {}
    for size in range(1, STOPS):
        for route in itertools.permutations(range(1, STOPS), size):
            if (primal := twins.route_cost(problem, Route.whole(route, vehicle)) / model.unit) < math.inf:
                column = [stop in route for stop in range(1, STOPS)] + [
                    coefficient(row, route) for row in rows
                ]
                reduced[route], primals[route] = primal - np.dot(column, duals), primal

    run = Run(StoppingCriteria())
    counter = WorkCounter(run, WorkerPool(run, 1))
    table, pricer = (
        RowTable(rows, model),
        Pricer(model, vehicle, counter, 100_000),
    )
    pricer.set_resources(with_load=True)
    prices, max_key = (
        table.prices(model.cost, duals, np.full((STOPS, 1), -1)),
        np.full((2, STOPS, STOPS), math.inf),
    )
    paths = paths_of([Route.whole(route, vehicle) for route in reduced])
    assert reduced_costs(prices, paths) == pytest.approx(list(reduced.values()))
    assert list(primals.values()) - table.coefficients(paths) @ duals == pytest.approx(list(reduced.values()))
    for beam in (1, None):
        found = pricer.price(prices, max_key, beam)
        assert all(reduced[tuple(route)] < 0 for route in customers_of(found.paths))
    assert found.least == pytest.approx(min([0, *reduced.values()]), abs=1e-7)

    gap = float(np.median([0, *reduced.values()])) + 1e-4
    max_key = pricer.fix_arcs(gap, math.inf)
    wanted = [route for route in reduced if reduced[route] < gap]
    arcs = {arc for route in wanted for arc in itertools.pairwise((0, *route, 0))}
    assert set(map(tuple, np.argwhere(max_key[0] > -math.inf).tolist())) == arcs
    routes = customers_of(pricer.enumerate_routes(gap, max_key, model.cost[vehicle], math.inf))
    listed = {frozenset(route): tuple(route) for route in routes}
    assert len(listed) == len(routes)
    assert set(listed.values()) <= set(wanted)
    for route in wanted:  # one that has a cheaper order is in no best plan
        if (
            primals[route]
            <= min(primal for other, primal in primals.items() if set(other) == set(route)) + 1e-9
        ):
            assert primals[listed[frozenset(route)]] == pytest.approx(primals[route])
    assert pricer.price(prices, max_key, None).least == pytest.approx(found.least, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_pricing_and_fixing_miss_no_ng_route_among_many_labels(seed):
    """At most four visits fit a vehicle. Some stops have more labels than one block or chunk holds."""
    rng, stops, gamma = np.random.default_rng(seed), 15, seed % 2
    demand = np.r_[0, rng.uniform(21, 27, stops - 1)]
    instance = Instance.from_arrays(rng.uniform(0, 30, (stops, 2)), demand=demand, capacity=100)
    model = PricingModel(Problem(instance, Uncertainty(demand_deviation=0.1, demand_gamma=gamma)))
    paths = np.array([(0, *route, 0) for route in itertools.product(range(stops), repeat=4)], np.int16)[1:]
    paths = paths[((paths[:, 1:-1] > 0) | (paths[:, 2:] == 0)).all(axis=1)]
    paths = paths[demand[paths].sum(axis=1) + 0.1 * gamma * demand[paths].max(axis=1) <= 100]
    rows = [
        SubsetRow(tuple(rng.choice(np.arange(1, stops), 3, replace=False)), None) for _ in range(2 * seed)
    ]
    duals = np.r_[rng.uniform(5, 25, stops - 1), -rng.uniform(0, 9, len(rows))] / model.unit
    prices = RowTable(rows, model).prices(model.cost, duals, NgSets(model.cost[0], 2 + seed, 9).words)
    costs, run = reduced_costs(prices, paths), Run(StoppingCriteria())
    with WorkerPool(run, 2) as workers:
        pricer = Pricer(model, 0, WorkCounter(run, workers), 100_000)
        assert pricer.price(prices, np.full((2, stops, stops), math.inf), None).least == pytest.approx(
            costs.min()
        )
        is_open = pricer.fix_arcs(gap := 0.6 * costs.min(), math.inf)[0] > -math.inf
    assert (is_open == (flows(paths, 1.0 * (costs < gap), stops) > 0)).all()
