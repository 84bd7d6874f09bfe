"""One thread's SISR, as Python drives it."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import ENTRY, Packed
from metavrp.jit import Rng, clock
from metavrp.model.basics import Floats, Ints
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr import day_recreate, split_deliveries  # noqa: F401  # each registers its steps
from metavrp.solvers.sisr.anneal import anneal
from metavrp.solvers.sisr.cooling import CoolingSchedule
from metavrp.solvers.sisr.loading import load
from metavrp.solvers.sisr.overloads import set_price_limit
from metavrp.solvers.sisr.route_pool import make_route_pool
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.sisr.state import export, make_search_state

# Kernels see neither the clock nor Ctrl-C, so they return this often.
BATCH_SECONDS = 0.004
# With both limits, the clock sets the temperature only when it is this far ahead. A run that is well within
# its time limit then repeats exactly.
CLOCK_LEAD = 0.1
# `on_solution` gets the plan after every so many iterations of a cooling, whatever the clock says.
SHOW_EVERY = 64
POOL_SLOTS = 2**17


def pool_slots(threads: int) -> int:
    """The size of each thread's route pool."""
    return POOL_SLOTS >> (threads.bit_length() - 1)


class Annealer:
    """Holds a search state, and calls the compiled loop on it in short batches."""

    def __init__(
        self, compiled: CompiledProblem, search_data: SearchData, rng: Rng, pool_slots: int = 1
    ) -> None:
        self._search = make_search_state(compiled.data, compiled.evaluator, search_data, rng)
        self._state = self._search.state[0]
        self._fleet = compiled.data.vehicles["count"].copy()
        self._is_region = False
        self._has_prizes, self._batch = bool(compiled.data.prizes.any()), 1
        self.pool = make_route_pool(pool_slots)

    @property
    def best(self) -> Candidate:
        """The best plan since the last `load`."""
        rows = self._search.rows[: self._state["rows"]]
        best = self._search.best[: len(rows), : rows["best_length"].max(initial=0)]
        plan = best[np.arange(best.shape[1]) < rows["best_length"][:, None]]
        return Candidate(int(self._state["best_unserved"]), self._with_prizes(rows["best_cost"], plan), plan)

    @property
    def current(self) -> Candidate:
        """The last accepted plan, or the best one while that is overloaded."""
        totals = self._search.accepted.totals[: self._state["rows"]]
        if self._state["overloaded"]:
            return self.best
        plan = np.empty(totals["size"].sum() + len(totals), ENTRY)
        length = export(self._search, plan)
        return Candidate(
            int(self._state["unserved"]), self._with_prizes(totals["cost"], plan[:length]), plan[:length]
        )

    def _with_prizes(self, costs: Floats, plan: Packed) -> float:
        has_prizes = self._has_prizes and not self._is_region
        return float(costs.sum()) + (self._search.data.forgone(plan["stop"]) if has_prizes else 0.0)

    def load(self, plan: Packed, fleet: Ints | None = None) -> None:
        """Go on from this plan. What it lacks, or cannot feasibly hold, is inserted by the next step."""
        self._is_region = False
        load(self._search, plan, self._fleet if fleet is None else fleet, False)

    def load_region(self, routes: Packed, fleet: Ints) -> None:
        """Go on from these routes alone, with these vehicles."""
        self._is_region = True
        load(self._search, routes, fleet, True)

    def begin(self, plan: Packed, fleet: Ints | None = None) -> None:
        """Load a plan, and complete it."""
        self.load(plan, fleet)
        if self._state["unserved"]:
            self.step(1, 0.0)

    def serve_all(self, iterations: float, seconds: float, run: Run) -> int:
        """Search until no customer is absent, within these limits. Return the iterations that took."""
        ends, done = clock() + seconds, 0
        while self._state["unserved"] and done + 1 <= iterations and clock() < ends and not run.cancelled:
            count = int(min(1 + SHOW_EVERY // self._state["unserved"], iterations - done))
            self.step(count, 0.0)
            done += count
            run.report()
        return done

    def step(
        self, iterations: int, temperature: float, cooling: float = 1.0, margin: float = -math.inf
    ) -> None:
        self._state["temperature"] = temperature
        anneal(self._search, self.pool, iterations, cooling, margin)

    def cool(self, schedule: CoolingSchedule, run: Run, reports: bool) -> None:
        """Run a cooling, and count its iterations in `run`. Only one thread `reports` progress."""
        if not self._state["members"]:
            return
        fall, temperature, done, begun = schedule.cold / schedule.hot, schedule.hot, 0, clock()
        cooling = fall ** (1 / max(schedule.iterations, 1))
        lead = CLOCK_LEAD if schedule.iterations < math.inf else 0.0
        set_price_limit(self._search, schedule)
        on_solution = None if self._is_region else run.on_solution
        iterations, seconds = schedule.iterations, schedule.seconds
        while done < iterations and (elapsed := clock() - begun) < seconds and not run.cancelled:
            if elapsed / seconds > done / iterations + lead:
                temperature = schedule.hot * fall ** (elapsed / seconds)
            count = int(min(self._batch, iterations - done))
            if on_solution:
                count = min(count, SHOW_EVERY - done % SHOW_EVERY)
            self.step(count, temperature, cooling, schedule.margin)
            pace = (clock() - begun - elapsed) / count
            self._batch = int(min(2 * self._batch, 1 + BATCH_SECONDS / max(pace, 1e-9)))
            temperature, done = float(self._state["temperature"]), done + count
            if on_solution and (done % SHOW_EVERY == 0 or done == iterations):
                on_solution(self.current)
            is_partial = self._is_region or self._state["best_unserved"]
            run.count(count, math.inf if is_partial else float(self._state["best_cost"]))
            if reports:
                run.report()
