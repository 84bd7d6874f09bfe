"""The function `tune`: the checks of its arguments, and its steps."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from metavrp.io.text import PathLike
from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, require_flag, require_number, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.settings import values_of
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method
from metavrp.studies.compare.answer import Comparison, ComparisonRow
from metavrp.studies.compare.design import DEFAULT_TARGET, ExperimentDesign
from metavrp.studies.compare.labels import labelled_instances, listed_instances
from metavrp.studies.runner import StudyProgress, StudyRunner
from metavrp.studies.tune.answer import Tuning
from metavrp.studies.tune.cases import TuningCases
from metavrp.studies.tune.parameters import identity_of, shown
from metavrp.studies.tune.race import Race, TimeBudget
from metavrp.studies.tune.space import SearchSpace
from metavrp.studies.tune.verdict import TUNED, verdicts

DEFAULT_TRIALS = 50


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
    progress: StudyProgress | None = None,
) -> Tuning:
    """Look for better operators and parameters, and test the winner on what it was not tuned on.

    Args:
        instances: Instances, or files and catalogue names to read with the default options.
        method: A name, or the setting to start from, such as `Genetic(crossover="pmx")`.
        space: Values to try in place of the default ones: a range such as "4..50" or "0.01..1 log", a list,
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
    runner, start = StudyRunner(workers, threads, scheduler, store, fresh, progress), as_method(method)
    stopping = StoppingCriteria(time, iterations, patience, seed, threads)
    trials = DEFAULT_TRIALS if trials is None and total_time is None else trials
    if trials is not None:
        require_whole("trials", trials, least=2)
    if total_time is not None:
        require_number("total_time", total_time, strict=True)
    require_flag("prune", prune)
    names = None if only is None else as_list("only", only, single=str)
    by_time = iterations is None and patience is None
    allowed = SearchSpace.of(start, {} if space is None else space, names, by_time)
    unseen = None if held_out is None else listed_instances("held_out", held_out)
    if not (seen := listed_instances("instances", instances)):
        raise InputError("there are no instances to tune on")
    design = ExperimentDesign(
        study="tune",
        instances=labelled_instances([*seen, *(unseen or ())]),
        uncertainty=uncertainty,
        objective=objective,
        methods={start.name: start},
        seeds=seeds,
        stopping=stopping,
    )
    cases = TuningCases.of(design, None if unseen is None else len(unseen))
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

    budget = TimeBudget(runner, total_time)
    if scheduler is None and not budget.has_time_for(least := [*cases.tuning, *cases.tuning, *reserve]):
        raise InputError(
            f"total_time is too short: two trials and the judging take some {budget.estimate(least):.0f} s. "
            "Give more, or less time for each run"
        )
    race = Race(allowed, cases.tuning, budget, stopping.seed, prune)
    judged: dict[int, ComparisonRow] = {}
    planned = 0

    def report(done: int) -> None:
        if trials:
            runner.report("trials", done, trials)
        elif total_time:
            runner.report("seconds", int(min(runner.seconds, total_time)), math.ceil(total_time))

    def steps() -> None:
        nonlocal planned
        report(0)
        race.run(trials or math.inf, reserve, report)
        report(len(race.trials))
        finalists = _distinct({TUNED: race.winner.method or start, **rivals})
        entries = [case.with_method(*finalist) for case in cases.judging for finalist in finalists.items()]
        planned = len(entries) if len(finalists) > 1 else 0
        if race.winner.state == "complete":
            budget.run(entries[:planned], judged)

    def answer(ended: bool) -> Tuning:
        complete = ended and race.winner.state == "complete" and len(judged) == planned
        rows, tuned_on = tuple(judged[at] for at in sorted(judged)), {each.instance for each in cases.tuning}
        judged_on = dict.fromkeys(each.instance for each in cases.judging)
        details = {**settings, "seeds": len(cases.judging) // len(judged_on), "target": DEFAULT_TARGET}
        seconds = sum(row.result.seconds for row in rows)
        return Tuning(
            best=race.winner.method or start,
            start=start,
            winner=race.winner.number,
            trials=tuple(race.trials),
            verdicts=verdicts(rows, cases.unit) if complete else (),
            comparison=Comparison(rows=rows, planned=planned, resumed=0, seconds=seconds, settings=details),
            importance=race.importance(),
            tuned_on=tuple(name for name in design.instances if name in tuned_on),
            held_out=tuple(name for name in judged_on if name not in tuned_on),
            held=allowed.held,
            infeasible=cases.infeasible,
            complete=complete,
            runs=runner.runs,
            resumed=runner.resumed,
            seconds=runner.seconds,
            settings=settings,
        )

    warm_ups = [cases.tuning[0].with_method(*rival).job.warm_up for rival in rivals.items()]
    return runner.conduct(steps, answer, warm_ups)


def _distinct(methods: Mapping[str, Method]) -> dict[str, Method]:
    """The methods without those that repeat an earlier setting."""
    labels = {identity_of(method): label for label, method in reversed(list(methods.items()))}
    return {label: method for label, method in methods.items() if label in labels.values()}
