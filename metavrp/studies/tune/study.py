"""`tune`: its arguments, and the order of its work."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

from metavrp.execution.choice import executor_for, usual_workers
from metavrp.execution.executor import Tally
from metavrp.io.text import PathLike
from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, require_callback, require_flag, require_number, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.result import Interrupted
from metavrp.model.settings import values_of
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method
from metavrp.studies.compare.answer import Comparison, Row
from metavrp.studies.compare.design import USUAL_TARGET, Design
from metavrp.studies.compare.entrants import labelled_instances, listed_instances
from metavrp.studies.tune.answer import Tuning
from metavrp.studies.tune.bench import Bench
from metavrp.studies.tune.cases import Cases
from metavrp.studies.tune.space import Space
from metavrp.studies.tune.verdict import TUNED, verdicts
from metavrp.studies.tune.wording import identity_of, shown

USUAL_TRIALS = 50


def tune(
    instances: Iterable[Instance | PathLike] | Instance | PathLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    method: str | Method = "search",
    space: Mapping[str, Any] | None = None,
    only: Iterable[str] | None = None,
    held_out: Iterable[Instance | PathLike] | Instance | PathLike | None = None,
    trials: int | None = None,
    total_time: float | None = None,
    seeds: int = 3,
    prune: bool = True,
    time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
    progress: Tally | None = None,
) -> Tuning:
    """Look for better operators and parameters, and test the winner on what it was not tuned on.

    Args:
        instances: Instances, or files and catalogue names to read with the default options.
        method: A name, or the setting to start from, such as `Genetic(crossover="pmx")`.
        space: Values to try in place of the usual ones: a range such as "4..50" or "0.01..1 log", a list,
            or one value. Operators may have their own, as in `{"mutation": {mine: {"times": "1..4"}}}`.
        only: Tune just these parameters, and those in `space`.
        held_out: The instances to judge on. By default every third of `instances`. If none, only new seeds.
        trials: How many settings to try, the start included. By default 50, or as `total_time` allows.
        total_time: Seconds for all of it, the judging included.
        seeds: How many runs a trial makes on each instance.
        prune: Whether to drop a trial that is behind after a part of its runs.
        time: Like `iterations`, `patience` and `threads`, this is for each run. By default that of `solve`.
        iterations: With this or `patience`, the parameters that set an iteration's work are not tuned.
        workers: Runs at a time. This, `scheduler`, `store` and `fresh` are as in `compare`.
        progress: Called with "trials" or "seconds", how many are done, and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the trials until then, and the best of them.
    """
    from metavrp.studies.tune.race import Race  # it loads Optuna

    begun, start = perf_counter(), as_method(method)
    stopping = StoppingCriteria(time, iterations, patience, seed, threads)
    trials = USUAL_TRIALS if trials is None and total_time is None else trials
    _check_limits(trials, total_time, prune)
    require_callback("progress", progress)
    names = None if only is None else as_list("only", only, single=str)
    allowed = Space.of(start, {} if space is None else space, names, (iterations, patience) == (None, None))
    unseen = None if held_out is None else listed_instances("held_out", held_out)
    if not (seen := listed_instances("instances", instances)):
        raise InputError("there are no instances to tune on")
    design = Design(
        instances=labelled_instances([*seen, *(unseen or ())]),
        uncertainty=uncertainty,
        objective=objective,
        gammas=None,
        methods={start.name: start},
        seeds=seeds,
        stopping=stopping,
        exact_time=None,
    )
    cases = Cases.of(design, None if unseen is None else len(unseen))
    options: dict[str, Any] = {
        "method": start.name,
        "parameters": values_of(start),
        "space": space,
        "only": names,
        "trials": trials,
        "total_time": total_time,
        "prune": prune,
    }
    settings = cases.settings | {name: shown(value) for name, value in options.items() if value is not None}
    rivals = _distinct({"start": start, "defaults": allowed.defaults})
    reserve = cases.judging * (1 + len(rivals))

    executor = executor_for(workers, threads, scheduler=scheduler, store=store, fresh=fresh)
    bench = Bench(executor, workers or (1 if scheduler else usual_workers(threads)), total_time)
    if scheduler is None and not bench.has_time_for(least := [*cases.tuning, *cases.tuning, *reserve]):
        raise InputError(
            f"total_time is too short: two trials and the judging take some {bench.estimate(least):.0f} s. "
            "Give more, or less time for each run"
        )
    race = Race(allowed, cases.tuning, bench, stopping.seed, prune)
    judged: dict[int, Row] = {}
    planned = 0

    def tally(done: int) -> None:
        if progress and trials:
            progress("trials", done, trials)
        elif progress and total_time:
            progress("seconds", int(min(perf_counter() - begun, total_time)), math.ceil(total_time))

    def answer(complete: bool) -> Tuning:
        rows, tuned_on = tuple(judged[at] for at in sorted(judged)), {each.instance for each in cases.tuning}
        judged_on = dict.fromkeys(each.instance for each in cases.judging)
        details = {**settings, "seeds": len(cases.judging) // len(judged_on), "target": USUAL_TARGET}
        return Tuning(
            best=race.winner.method or start,
            start=start,
            winner=race.winner.number,
            trials=tuple(race.trials),
            verdicts=verdicts(rows, cases.unit) if complete else (),
            comparison=Comparison(
                rows=rows,
                planned=planned,
                resumed=0,
                seconds=sum(row.result.seconds for row in rows),
                settings=details,
            ),
            importance=race.importance(),
            tuned_on=tuple(name for name in design.instances if name in tuned_on),
            held_out=tuple(name for name in judged_on if name not in tuned_on),
            held=allowed.held,
            infeasible=cases.infeasible,
            complete=complete,
            runs=bench.runs,
            resumed=bench.resumed,
            seconds=perf_counter() - begun,
            settings=settings,
        )

    try:
        with executor:
            for each in rivals.values():
                executor.prepare(replace(cases.tuning[0].job, method=each).warm_up)
            tally(0)
            race.run(trials or math.inf, reserve, tally)
            tally(len(race.trials))
            entrants = _distinct({TUNED: race.winner.method or start, **rivals})
            tasks = [(label, each, case) for case in cases.judging for label, each in entrants.items()]
            planned = len(tasks) if len(entrants) > 1 else 0
            complete = race.winner.state == "complete" and bench.run(tasks[:planned], judged)
    except KeyboardInterrupt:
        raise Interrupted(answer(complete=False)) from None
    return answer(complete)


def _check_limits(trials: int | None, total_time: float | None, prune: bool) -> None:
    if trials is not None:
        require_whole("trials", trials, least=2)
    if total_time is not None:
        require_number("total_time", total_time, strict=True)
    require_flag("prune", prune)


def _distinct(methods: Mapping[str, Method]) -> dict[str, Method]:
    """Of equal settings, the first."""
    labels = {identity_of(method): label for label, method in reversed(list(methods.items()))}
    return {label: method for label, method in methods.items() if label in labels.values()}
