"""One thread's annealing, as Python drives it."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.jit.decorators import clock
from metavrp.jit.rng import Rng
from metavrp.model.basics import Ints
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr import split  # noqa: F401  # registers the steps for split orders
from metavrp.solvers.sisr.anneal import anneal
from metavrp.solvers.sisr.loading import export, load
from metavrp.solvers.sisr.route_pool import make_route_pool
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.state import make_search_state

# Kernels see neither the clock nor Ctrl-C, so they return this often.
BATCH_SECONDS = 0.004
# With both limits, the clock sets the temperature only when it is this far ahead. A run that is well within
# its time limit then repeats exactly.
CLOCK_LEAD = 0.1
# An onlooker sees the plan after every so many iterations of a leg, whatever the clock says.
SHOW_EVERY = 64


class CoolingSchedule(NamedTuple):
    """One cooling. It ends after `iterations` or `seconds`, of which one may be infinite."""

    hot: float
    cold: float
    iterations: float
    seconds: float
    margin: float = -math.inf  # plans within this of the best give their routes to the pool

    def part(self, share: float) -> "CoolingSchedule":
        """The same cooling with a share of the effort."""
        iterations = int(self.iterations * share) if self.iterations < math.inf else math.inf
        return self._replace(iterations=iterations, seconds=self.seconds * share)


class Annealer:
    def __init__(
        self, compiled: CompiledProblem, search_data: SearchData, rng: Rng, pool_slots: int = 1
    ) -> None:
        self._rules = compiled.data, compiled.evaluator
        self._search_data = search_data
        self._walk = make_search_state(*self._rules, rng)
        self._state = self._walk.state[0]
        self._fleet = compiled.data.vehicles["count"].copy()
        self._is_region = False
        self._batch = 1
        self.pool = make_route_pool(pool_slots)

    @property
    def best(self) -> Candidate:
        """The best plan since the last `load`."""
        state = self._state
        plan = self._walk.best[: state["best_length"]].copy()
        return Candidate(int(state["best_unserved"]), float(state["best_cost"]), plan)

    @property
    def current(self) -> Candidate:
        plan = np.empty_like(self._walk.best)
        return Candidate(
            int(self._state["unserved"]), float(self._state["cost"]), plan[: export(self._walk, plan)]
        )

    def load(self, plan: Packed) -> None:
        """Go on from this plan. What it lacks, or cannot feasibly hold, is inserted by the next step."""
        self._is_region = False
        load(*self._rules, self._walk, plan, self._fleet, False)

    def load_region(self, routes: Packed, fleet: Ints) -> None:
        """Look after these routes alone, with these vehicles."""
        self._is_region = True
        load(*self._rules, self._walk, routes, fleet, True)

    def begin(self, plan: Packed) -> None:
        """Load a plan, and complete it."""
        self.load(plan)
        if self._state["unserved"]:
            self.step(1, 0.0)

    def step(self, iterations: int, heat: float, cooling: float = 1.0, margin: float = -math.inf) -> None:
        self._state["heat"] = heat
        anneal(*self._rules, self._search_data, self._walk, self.pool, iterations, cooling, margin)

    def cool(self, leg: CoolingSchedule, run: Run, reports: bool) -> None:
        if not self._state["members"]:
            return
        fall, heat, done, begun = leg.cold / leg.hot, leg.hot, 0, clock()
        cooling = fall ** (1 / max(leg.iterations, 1))
        lead = CLOCK_LEAD if leg.iterations < math.inf else 0.0
        on_solution = None if self._is_region else run.on_solution
        while done < leg.iterations and (elapsed := clock() - begun) < leg.seconds and not run.cancelled:
            if elapsed / leg.seconds > done / leg.iterations + lead:
                heat = leg.hot * fall ** (elapsed / leg.seconds)
            count = int(min(self._batch, leg.iterations - done))
            if on_solution:
                count = min(count, SHOW_EVERY - done % SHOW_EVERY)
            self.step(count, heat, cooling, leg.margin)
            pace = (clock() - begun - elapsed) / count
            self._batch = int(min(2 * self._batch, 1 + BATCH_SECONDS / max(pace, 1e-9)))
            heat, done = float(self._state["heat"]), done + count
            if on_solution and (done % SHOW_EVERY == 0 or done == leg.iterations):
                on_solution(self.current)
            is_partial = self._is_region or self._state["best_unserved"]
            run.count(count, math.inf if is_partial else float(self._state["best_cost"]))
            if reports:
                run.report()
