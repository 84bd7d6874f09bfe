"""`path`: from the arguments to each criterion's path and its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metavrp.io.plan_json import plain
from metavrp.io.roads import read_network
from metavrp.io.tables.grid import TableLike
from metavrp.jit import clock
from metavrp.model.basics import TOLERANCE, StopId
from metavrp.model.criteria import CRITERIA
from metavrp.model.errors import (
    InputError,
    require_choice,
    require_flag,
    require_number,
    require_seed,
    require_whole,
)
from metavrp.model.paths import PathResult
from metavrp.model.result import Interrupted
from metavrp.model.roads import RoadNetwork, sample_mode
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.paths import criteria
from metavrp.paths.answer import PathAnswer
from metavrp.paths.estimates import drive_path
from metavrp.paths.milp import largest_target
from metavrp.paths.probability import probability
from metavrp.paths.sampler import MAX_DAYS, ArcSampler
from metavrp.paths.trip import PathChoice, Trip

SCENARIOS = 200
SECONDS = 10.0


def path(
    network: RoadNetwork | TableLike,
    origin: StopId,
    destination: StopId,
    deadline: float | None = None,
    criterion: str | Sequence[str] = "index",
    *,
    distribution: str | None = None,
    correlation: float = 0.0,
    days: int = DEFAULT_DAYS,
    scenarios: int | None = None,
    reference: str = "mean",
    milp: bool = False,
    time: float | None = None,
    seed: int = 0,
) -> PathAnswer:
    """Find the path that is safest against a deadline, by one criterion or by several side by side.

    Args:
        network: What `read_network` returns, or a file or DataFrame for it to read.
        deadline: The time allowed for the trip. Only the criterion `mean` can do without.
        criterion: `mean`, `target`, `budget`, `index`, `punctuality` or `probability`; several; or `all`.
        distribution: The shape of the simulated days. By default samples are drawn as they are, arcs with
            an sd are normal, and ranges are uniform.
        correlation: How strongly one common factor ties a simulated day's times.
        days: How many days each path is driven on; 0 for none.
        scenarios: How many days `probability` draws to choose by. By default it takes the observed days if
            they are joint, and else 200.
        reference: Where `target` measures a sampled arc's way to its high time from: `mean` or `mode`.
        milp: Check the value of `target` with a mixed-integer programme.
        time: The seconds that `probability` and the MILP may each take; 10 by default.

    Raises:
        Interrupted: On Ctrl-C, with the paths found so far.
    """
    names = _names(criterion)
    _check(names, deadline, days, scenarios, milp, time)
    require_seed(seed)
    network = network if isinstance(network, RoadNetwork) else read_network(network)
    sampler = ArcSampler(network, distribution, correlation, seed)
    trip = Trip(network, origin, destination, math.inf if deadline is None else float(deadline))
    target_trip = _trip_for_target(trip, reference, names)
    if "probability" in names and scenarios is None and not sampler.scenarios_are_observed:
        scenarios = SCENARIOS
    options = {
        **network.source,
        "origin": str(origin),
        "destination": str(destination),
        "deadline": deadline,
        "criterion": names,
        "distribution": distribution,
        "correlation": correlation,
        "days": days,
        "scenarios": scenarios,
        "reference": None if reference == "mean" else reference,
        "milp": milp,
        "time": time,
        "seed": seed,
    }
    answer = PathAnswer(
        network,
        network.ids[trip.origin],
        network.ids[trip.destination],
        trip.deadline,
        least_mean=float(trip.to_go[trip.origin]),
        results=[],
        settings={name: plain(value) for name, value in options.items() if value is not None},
    )
    seconds = SECONDS if time is None else time
    for name in names:
        begun, choice, own = clock(), None, target_trip if name == "target" else trip
        try:
            for choice in _improving_paths(name, own, sampler, scenarios, begun + seconds):  # noqa: B007
                pass
            answer.results.append(_result(name, trip, choice, sampler, days, clock() - begun))
            if milp and name == "target" and choice is not None:
                choice = None  # already among the results, should the check be interrupted
                answer = replace(answer, milp=largest_target(own, seconds))
        except KeyboardInterrupt:
            if choice is not None:
                answer.results.append(_result(name, trip, choice, sampler, days, clock() - begun))
            raise Interrupted(answer) from None
    return answer


def _names(criterion: str | Sequence[str]) -> list[str]:
    entries = criterion if isinstance(criterion, list | tuple) else [criterion]
    names = [name.strip() for entry in entries for name in str(entry).split(",")]
    for name in names or [""]:
        require_choice("criterion", name, (*CRITERIA, "all"))
    return list(CRITERIA if "all" in names else dict.fromkeys(names))


def _check(
    names: list[str], deadline: float | None, days: int, scenarios: int | None, milp: bool, time: float | None
) -> None:
    if deadline is not None:
        require_number("deadline", deadline)
    elif names != ["mean"]:
        raise InputError("give a deadline: only the criterion mean needs none")
    require_whole("days", days, most=MAX_DAYS)
    require_flag("milp", milp)
    if milp and "target" not in names:
        raise InputError("the MILP checks the criterion target: ask for that too")
    if scenarios is not None:
        require_whole("scenarios", scenarios, least=1)
        if "probability" not in names:
            raise InputError("only the criterion probability uses scenarios")
    if time is not None:
        require_number("time", time, strict=True)
        if "probability" not in names and not milp:
            raise InputError("time limits only the criterion probability and the MILP: the others need none")


def _trip_for_target(trip: Trip, reference: str, names: list[str]) -> Trip:
    """The trip on a network whose means are the reference points (Wang and Da)."""
    require_choice("reference", reference, ("mean", "mode"))
    if reference == "mean":
        return trip
    network = trip.network
    if "target" not in names or not network.samples:
        raise InputError("the reference mode needs the criterion target, and samples of travel times")
    modes = network.mean.copy()
    modes[list(network.samples)] = list(map(sample_mode, network.samples.values()))
    by_modes = replace(network, mean=modes.clip(network.low, network.high))
    return Trip(by_modes, network.ids[trip.origin], network.ids[trip.destination], trip.deadline)


def _improving_paths(
    name: str, trip: Trip, sampler: ArcSampler, scenarios: int | None, end: float
) -> Iterator[PathChoice]:
    """Ever better paths, or none if no path meets the criterion."""
    if (quickest := trip.quickest) is None:
        return
    if name == "mean":
        yield PathChoice(quickest, float(trip.network.mean[quickest].sum()))
    elif name == "probability":
        times = trip.network.joint_days if scenarios is None else sampler.scenarios(scenarios)
        assert times is not None
        yield from probability(trip, quickest, times, end)
    elif trip.slack(quickest) < -TOLERANCE:
        return
    elif name == "punctuality":
        yield criteria.punctuality(trip, quickest, sampler.variance())
    elif name == "index":
        if (choice := criteria.index(trip, quickest)).value < math.inf:
            yield choice
    else:
        yield (criteria.target if name == "target" else criteria.budget)(trip, quickest)


def _result(
    name: str, trip: Trip, choice: PathChoice | None, sampler: ArcSampler, days: int, seconds: float
) -> PathResult:
    if choice is None:
        return PathResult(name, "infeasible", seconds=seconds)
    network, arcs = trip.network, choice.arcs
    simulation, joint = drive_path(sampler, arcs, trip.deadline, days)
    return PathResult(
        name,
        "optimal" if choice.bound is None else "feasible",
        [network.ids[node] for node in trip.nodes(arcs)],
        choice.value,
        choice.bound,
        mean=float(network.mean[arcs].sum()),
        high=float(network.high[arcs].sum()),
        simulation=simulation,
        joint=joint,
        borrowed_arcs=len(network.borrowed.keys() & arcs.tolist()),
        seconds=seconds,
    )
