"""The kernels under traffic, against slow twins and the judge."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.days import RULES, random_day, random_route
from support.kernels import CompiledRoute
from support.traffic import mean_time, with_traffic

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.choices import routes_as_chosen, with_choices
from metavrp.core.packed import pack
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.traffic import TrafficTravel
from metavrp.core.travel import MatrixTravel, arrival, departure, driving_time
from metavrp.jit import kernel
from metavrp.judge.routes import judge_route
from metavrp.judge.traffic import TrafficDrive
from metavrp.model.curves import mean_curve
from metavrp.model.plan import Route
from metavrp.model.uncertainty import Uncertainty


@kernel
def drive(travel, tail, head, time, slowed, out):
    for index in range(len(time)):
        out[0, index] = driving_time(travel, tail, head, time[index], slowed)
        out[1, index] = arrival(travel, tail, head, time[index], slowed)
        out[2, index] = departure(travel, tail, head, time[index], slowed)


@pytest.mark.parametrize(("relative", "absolute"), [(0, 0), (-0.4, 0), (0.3, 0), (2, 0), (0, 3), (1, 3)])
def test_an_arrival_is_the_worst_of_all_earlier_ones_and_a_departure_its_inverse(relative, absolute):
    times, overtaken = np.arange(-150, 250, 0.25), 0
    for seed in range(12):
        spread = Uncertainty(deviation=abs(relative), absolute_deviation=absolute)
        problem = replace(with_traffic(random_day(seed, ()), seed, steepest=5), uncertainty=spread)
        traffic, speed = problem.instance.traffic, 1 + seed % 3 / 2
        travel = TrafficTravel.on(MatrixTravel.of(problem), problem, speed)
        usual = problem.instance.travel_time[1, 2] / speed
        means = np.array([mean_time(traffic, (1, 2), usual, time) for time in times])
        real, out = (1 + relative) * means + absolute / speed, np.empty((3, len(times)))
        ratio = 1 + relative + absolute / speed / usual
        drive(travel, 1, 2, times, travel.time[1, 2] * travel.pace * ratio, out)
        step = TrafficDrive(mean_curve(traffic, 1, 2, usual), relative, absolute / speed)
        assert out[0] == pytest.approx(real)
        worst = np.maximum.accumulate(times + real)
        assert (worst - 1e-9 <= out[1]).all()
        assert (out[1] <= np.r_[worst[1:], math.inf] + 0.25 * (1 + relative) * 10).all()
        assert out[1] == pytest.approx([step.end(time, 1.0) for time in times])
        assert out[2] == pytest.approx([step.latest_begin(time, 1.0) for time in times])
        assert [step.end(time, 1.0) for time in out[2]] == pytest.approx(times, abs=1e-9)
        overtaken += (worst > times + real + 1e-6).any()
    assert bool(overtaken) == (relative >= 1)


def days(always, count, rules=RULES - {"seconds", "soft"}):
    for seed in range(count):
        problem = with_traffic(random_day(seed, rules, always, chance=0.1 + 0.1 * (seed % 3)), seed)
        if seed % 5 == 0:
            problem = replace(problem, objective=replace(problem.objective, kind="duration"))
        yield problem, CompiledProblem.of(problem), np.random.default_rng(seed)


def judged_cost(problem, route):
    judged = judge_route(problem, route)
    return math.inf if judged.violations else judged.cost + problem.objective.penalty(judged.lateness)


def limits_the_departure(problem):
    """Whether a limit may rule out the shortest day. The kernels then try fewer departures."""
    return problem.is_flexible and any(
        min(kind.max_drive, kind.longest_route) < math.inf
        or (problem.uncertainty.gamma and kind.max_duration < math.inf)
        for kind in problem.fleet
    )


def test_a_route_costs_what_the_judge_says_and_its_choices_hold():
    feasible = infeasible = probed = 0
    for problem, compiled, rng in days((), 300):
        scratch, kernels = RouteArrays.of(compiled.data, compiled.evaluator, 1), CompiledRoute(compiled)
        for route in (random_route(problem, rng) for _ in range(5)):
            cost = kernels.set(route) if len(route.stops) <= kernels.max_customers else math.inf
            name = problem.instance.name, route
            if not limits_the_departure(problem):
                expected = judged_cost(problem, route)
                assert cost == pytest.approx(expected, rel=0.01), name
                probed += cost != pytest.approx(expected, abs=1e-4)
            if cost < math.inf:
                (chosen,) = routes_as_chosen(compiled.data, with_choices(scratch, pack([route])))
                assert judged_cost(problem, chosen) == pytest.approx(cost, abs=1e-4), name
            feasible, infeasible = feasible + (cost < math.inf), infeasible + (cost == math.inf)
    assert min(feasible, infeasible) > 300
    assert probed < feasible / 100


def test_an_insertion_is_no_dearer_than_predicted_and_seldom_cheaper():
    exact = found = 0
    for problem, compiled, rng in days((), 200):
        kernels, instance = CompiledRoute(compiled), problem.instance
        for route in (random_route(problem, rng, 3) for _ in range(4)):
            if len(route.stops) >= kernels.max_customers or (before := kernels.set(route)) == math.inf:
                continue
            others = [stop for stop in range(1, 6) if stop not in route.stops and instance.partners[stop] < 0]
            for stop, after in ((stop, after) for stop in others for after in range(len(route.stops) + 1)):
                kernels.set(route)
                predicted, real = kernels.predict(after, stop), kernels.insert(after, stop) - before
                longer = Route.whole([*route.stops[:after], stop, *route.stops[after:]], route.vehicle)
                assert kernels.set(longer) - before == pytest.approx(real, abs=1e-5), instance.name
                assert real < math.inf or predicted == math.inf, (instance.name, route, after, stop)
                if not any(kind.drive_cost or kind.wait_cost for kind in problem.fleet):
                    assert predicted >= real - 1e-4, (instance.name, route, after, stop)
                found, exact = found + (real < math.inf), exact + (real - 1e-4 < predicted < real + 1e-4)
    assert exact > 0.9 * found > 500
