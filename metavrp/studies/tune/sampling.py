"""All that Optuna does: proposing settings, pruning them, and weighing the parameters."""

import logging
import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import optuna

from metavrp.model.errors import InputError
from metavrp.solvers.methods import Method
from metavrp.studies.tune.dimensions import OptunaParams
from metavrp.studies.tune.space import SearchSpace

FIRST_TRIALS = 12  # before the sampler has a model
MIN_FOR_IMPORTANCE = 12


@contextmanager
def _silence() -> Iterator[None]:
    logger = logging.getLogger("optuna")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


class OptunaSampler:
    """Optuna's TPE sampler and pruner. Equal seeds and scores give equal proposals, so a study resumes."""

    @_silence()
    def __init__(self, space: SearchSpace, seed: int) -> None:
        self._space, self._rng = space, random.Random(seed)
        self._trials: list[optuna.Trial] = []
        self._study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(
                seed=self._rng.getrandbits(32),
                n_startup_trials=FIRST_TRIALS,
                multivariate=True,
                group=True,
                constant_liar=True,
            ),
            pruner=optuna.pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=2),
        )

    @_silence()
    def propose_start(self) -> None:
        """Make the start trial 0. Its score says nothing about the space if it lies outside."""
        points = self._space.start_points()
        self._ask(list(points.values()))
        if all(points.values()):
            with suppress(InputError):
                self._space.draw(self._trials[0])

    @_silence()
    def propose(self) -> Method:
        """The next trial's setting. The first ones keep half of the start, which is seldom all wrong."""
        points = list(self._space.start_points().values()) if len(self._trials) < FIRST_TRIALS else []
        return self._space.draw(self._ask(self._rng.sample(points, len(points) // 2)))

    @_silence()
    def prunes(self, number: int, rung: int, score: float) -> bool:
        """Whether the trial is in the worse half of those that have come as far."""
        self._trials[number].report(score, 2**rung)
        return self._trials[number].should_prune()

    @_silence()
    def finish(self, number: int, score: float | None) -> None:
        """End a trial: as complete with a score, and as pruned without one."""
        state = optuna.trial.TrialState.PRUNED if score is None else None
        self._study.tell(self._trials[number], score, state)

    @_silence()
    def importance(self, ranks: Mapping[int, float]) -> dict[str, float]:
        """The parameters' importance by PED-ANOVA. It needs only ranks, so pruned trials count too."""
        if len(ranks) < MIN_FOR_IMPORTANCE or len(set(ranks.values())) == 1:
            return {}
        ranked = optuna.create_study()
        for trial in self._study.get_trials(deepcopy=False):
            if trial.number in ranks and trial.params:
                rank, ranges = ranks[trial.number], trial.distributions
                ranked.add_trial(optuna.create_trial(params=trial.params, distributions=ranges, value=rank))
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        shares = optuna.importance.get_param_importances(ranked, evaluator=evaluator)
        largest_first = sorted(shares, key=lambda name: (-shares[name], name))
        return {name: float(shares[name]) for name in largest_first}

    def _ask(self, kept: Sequence[OptunaParams]) -> optuna.Trial:
        if fixed := {name: value for point in kept for name, value in point.items()}:
            self._study.enqueue_trial(fixed)
        self._trials.append(self._study.ask())
        return self._trials[-1]
