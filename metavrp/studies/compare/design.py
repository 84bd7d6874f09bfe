"""Which runs a comparison has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from metavrp.execution.executor import Outcome
from metavrp.execution.jobs import Job, reseeded
from metavrp.io.plan_json import Record, result_of
from metavrp.io.text import within
from metavrp.model.errors import InputError, require_number, require_whole
from metavrp.model.features import problem_features
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.settings import describe, values_of
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method
from metavrp.studies.compare.answer import ComparisonRow
from metavrp.studies.compare.labels import method_tables
from metavrp.studies.supports import require_study_support

MAX_SEEDS = 10_000
DEFAULT_TARGET = 0.01


class PlannedRun(NamedTuple):
    instance: str
    method: str
    job: Job

    def with_method(self, label: str, method: Method) -> "PlannedRun":
        return PlannedRun(self.instance, label, replace(self.job, method=method))

    def row(self, outcome: Outcome[Record]) -> ComparisonRow:
        problem, seed = self.job.problem, self.job.stopping.seed
        result, gamma = result_of(outcome.value, problem), float(problem.uncertainty.gamma)
        return ComparisonRow(self.instance, gamma, self.method, seed, result, outcome.failure)


@dataclass(frozen=True, kw_only=True)
class ExperimentDesign:
    """The instances, budgets, methods and seeds whose combinations the named study runs."""

    study: str
    instances: Mapping[str, Instance]
    uncertainty: Uncertainty | None
    objective: Objective | None
    gammas: Sequence[float] | None = None
    methods: Mapping[str, Method]
    seeds: int
    stopping: StoppingCriteria
    exact_time: float | None = None

    def __post_init__(self) -> None:
        require_whole("seeds", self.seeds, least=1, most=MAX_SEEDS)
        exact = list(map(_is_exact, self.methods.values()))
        if self.exact_time is not None:
            require_number("exact_time", self.exact_time)
            if not any(exact):
                raise InputError("exact_time is for the method exact, which is not among the methods")
        if all(exact) and (self.stopping.iterations, self.stopping.patience) != (None, None):
            raise InputError("in a comparison, only time limits the method exact: give a time")
        if self.gammas is not None and not self.gammas:
            raise InputError("gammas is empty: give budgets such as 0,1,2")

    def entries(self) -> list[PlannedRun]:
        """All runs, problem by problem, so that an unfinished comparison has whole problems to show."""
        problems = list(self._problems())
        for _, problem in problems:
            require_study_support(self.study, problem)
        for label, method in self.methods.items():
            _require_any_accepted(label, method, [problem for _, problem in problems])
        return [
            PlannedRun(name, label, Job(problem, method, stopping))
            for name, problem in problems
            for label, method in self.methods.items()
            for stopping in self._stopping_criteria(method, problem.instance.customers)
        ]

    def settings(self, target: float) -> dict[str, Any]:
        options: dict[str, Any] = {"gammas": self.gammas, "methods": method_tables(self.methods)}
        options |= {"seeds": self.seeds, "exact_time": self.exact_time, "target": target}
        problem = next(self._problems())[1]
        settings = describe(problem, **options, **values_of(self.stopping))
        for name in {*problem.instance.source, "rounding", *(["gamma"] if self.gammas else [])}:
            settings.pop(name, None)
        return _sources(self.instances) | settings

    def _problems(self) -> Iterator[tuple[str, Problem]]:
        for name, instance in self.instances.items():
            with within(name):
                problem = Problem.of(instance, self.uncertainty, self.objective)
                if self.gammas is None:
                    yield name, problem
                    continue
                if problem.uncertainty.gamma:
                    raise InputError("give either gamma or gammas, not both")
                for gamma in self.gammas:
                    yield name, replace(problem, uncertainty=replace(problem.uncertainty, gamma=gamma))

    def _stopping_criteria(self, method: Method, customers: int) -> list[StoppingCriteria]:
        stopping = self.stopping
        if _is_exact(method):
            time = stopping.time if self.exact_time is None else self.exact_time
            stopping = replace(stopping, time=time, iterations=None, patience=None)
        stopping = stopping.or_default(customers, method.SECONDS)
        return [reseeded(stopping, step) for step in range(1 if _is_exact(method) else self.seeds)]


def _is_exact(method: Method) -> bool:
    return method.name == "exact"


def _require_any_accepted(label: str, method: Method, problems: Sequence[Problem]) -> None:
    """Raise `InputError` if the method refuses all problems. If only some, its runs on those fail."""
    for problem in problems:
        try:
            method._check(problem, problem_features(problem))
        except InputError as error:
            refusal = error
        else:
            return
    raise InputError(f"{label}: {refusal}")


def _sources(instances: Mapping[str, Instance]) -> dict[str, Any]:
    """The files, and the options that they were read with: once if they are the same for all."""
    sources = [{"instance": f"<{name}>", **instance.source} for name, instance in instances.items()]
    options = [{key: value for key, value in source.items() if key != "instance"} for source in sources]
    if any(own != options[0] for own in options):
        return {"instances": sources}
    return {"instances": [source["instance"] for source in sources], **options[0]}
