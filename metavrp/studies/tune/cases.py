"""Which instances and seeds a tuning uses, and which it keeps for judging."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from metavrp.execution.jobs import reseeded
from metavrp.judge.infeasibility import infeasibility_proofs
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.studies.compare.design import ExperimentDesign, PlannedRun

# Over fewer instances, a signed-rank test could hardly ever be significant. It then goes over seeds.
MIN_INSTANCES = 8
JUDGING_SEEDS = 10


@dataclass(frozen=True)
class TuningCases:
    """The start's runs to tune on and to judge on, by instance and seed. `unit` is what the test counts."""

    tuning: list[PlannedRun]
    judging: list[PlannedRun]
    unit: str
    infeasible: tuple[str, ...]
    settings: dict[str, Any]

    @classmethod
    def of(cls, design: ExperimentDesign, held_out: int | None) -> Self:
        """Split a design. Its last `held_out` instances are for judging; by default every third."""
        problems = {entry.instance: entry.job.problem for entry in design.entries()}
        proofs = {name: infeasibility_proofs(problem) for name, problem in problems.items()}
        reasons = {name: found[0].message for name, found in proofs.items() if found}
        names = [name for name in problems if name not in reasons]
        if held_out is None:
            unseen = names[2::3] or names[1:]
        else:
            unseen = [name for name in list(problems)[len(problems) - held_out :] if name in names]
        if not (seen := [name for name in names if name not in unseen]):
            causes = "".join(f". {name} has no plan: {cause}" for name, cause in list(reasons.items())[:1])
            raise InputError(f"there is no instance to tune on{causes}")
        unit = "instance" if len(unseen) >= MIN_INSTANCES else "seed"
        judging = replace(
            design,
            instances=_among(design, unseen or seen),
            seeds=design.seeds if unit == "instance" else max(design.seeds, JUDGING_SEEDS),
            stopping=reseeded(design.stopping, design.seeds),
        )
        settings = replace(design, instances=_among(design, seen + unseen)).settings(0)
        del settings["methods"], settings["target"]
        sources = settings["instances"]
        settings |= {"instances": sources[: len(seen)], "held_out": sources[len(seen) :]}
        # Trials are pruned on the first cases, which should not all be of one family.
        random.Random(design.stopping.seed).shuffle(seen)
        tuning = replace(design, instances=_among(design, seen))
        return cls(_by_seed(tuning), _by_seed(judging), unit, tuple(reasons), settings)


def _among(design: ExperimentDesign, names: list[str]) -> Mapping[str, Instance]:
    return {name: design.instances[name] for name in names}


def _by_seed(design: ExperimentDesign) -> list[PlannedRun]:
    return sorted(design.entries(), key=lambda entry: entry.job.stopping.seed)
