"""Calling the operators: checking what they return, and crediting what they achieve."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from metavrp.core.split.decoder import InvalidTourError
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.solvers.genetic.individual import Individual, clearly_better
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.stock_selections import adapted
from metavrp.solvers.plugins import Operator, Spec, find_operator
from metavrp.solvers.run import Run


class Variation:
    """Selection, crossover and mutation. Unlike DEAP's `varAnd`, it checks them and has its own `rng`."""

    def __init__(
        self,
        parameters: Genetic,
        specs: Mapping[str, Spec],
        instance: Instance,
        run: Run,
        rng: random.Random,
        decode: Callable[[Sequence[Individual]], None],
    ) -> None:
        self._parameters, self._decode, self._run, self._rng = parameters, decode, run, rng
        self._select, self._mate, self._mutate = (
            run.operator(kind, specs[kind], rng=rng, instance=instance)
            for kind in ("selection", "crossover", "mutation")
        )
        self._choose = adapted(find_operator("selection", specs["selection"]), self._select, rng)
        self._crossed: list[int] = []
        self._mutated: list[int] = []

    def select(self, population: Sequence[Individual], k: int) -> list[Individual]:
        chosen = self._choose(list(population), k)
        parents = list(chosen) if isinstance(chosen, list | tuple) else []
        if len(parents) != k or not set(map(id, population)).issuperset(map(id, parents)):
            raise InputError(f"{self._select} must return a list of {k} members of the population")
        return parents

    def vary(self, parents: Sequence[Individual]) -> list[Individual]:
        """One child for each parent: the parent itself, or a new individual, decoded if there was time."""
        children, draw = list(parents), self._rng.random
        crossover_rate, mutation_rate = self._parameters.crossover_rate, self._parameters.mutation_rate
        self._crossed = [at for at in range(0, len(parents) - 1, 2) if draw() < crossover_rate]
        self._mutated = [at for at in range(len(parents)) if draw() < mutation_rate]
        for done, at in enumerate(self._crossed):
            if self._run.out_of_time:
                del self._crossed[done:]
                break
            children[at], children[at + 1] = _cross(self._mate, parents[at], parents[at + 1])
        self._decode_children(self._mate, children)
        self._mutated = [at for at in self._mutated if children[at].fitness.wvalues]
        for at in self._mutated:
            children[at] = _mutant(self._mutate, children[at])
        self._decode_children(self._mutate, [children[at] for at in self._mutated])
        return children

    def credit(self, parents: Sequence[Individual], children: Sequence[Individual], is_record: bool) -> None:
        """Count the calls of the last generation after which a child came out better than its parents."""
        crossed = set(self._crossed)

        def gains(at: int) -> bool:
            mate = at ^ 1 if at - at % 2 in crossed else at
            best = max(parents[at].fitness.wvalues, parents[mate].fitness.wvalues)
            return clearly_better(children[at].fitness.wvalues, best)

        for at in self._crossed:
            own = parents[at].fitness.wvalues
            if children[at].fitness.wvalues > own or children[at + 1].fitness.wvalues > own:
                self._mate.improvements += gains(at) or gains(at + 1)
        self._mutate.improvements += sum(map(gains, self._mutated))
        self._select.improvements += is_record

    def _decode_children(self, operator: Operator, children: Sequence[Individual]) -> None:
        try:
            self._decode(children)
        except InvalidTourError as error:
            raise InputError(f"{operator} returned an invalid child: {error}") from None


def _cross(operator: Operator, mother: Individual, father: Individual) -> tuple[Individual, Individual]:
    """Cross copies of two parents. The operator may change them, as DEAP's do, or return new sequences."""
    one, other = mother.clone(), father.clone()
    returned = operator(one, other)
    is_pair = type(returned) is tuple and len(returned) == 2
    if not (is_pair and returned[0] is one and returned[1] is other):
        one[:], other[:] = _tours(operator, returned, 2)
    one.fitness.wvalues = other.fitness.wvalues = ()
    return one, other


def _mutant(operator: Operator, parent: Individual) -> Individual:
    child = parent.clone()
    (child[:],) = _tours(operator, operator(child), 1)
    child.fitness.wvalues = ()
    return child


def _tours(operator: Operator, returned: Any, count: int) -> list[list[int]]:
    try:
        tours = [list(tour) for tour in returned]
    except TypeError:
        tours = []
    if len(tours) != count:
        wanted = "two children" if count == 2 else "a tuple of one child, as in `return (individual,)`"
        raise InputError(f"{operator} must return {wanted}, not {returned!r:.40}")
    return tours
