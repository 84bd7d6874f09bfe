"""A run of the tree: one complete dive, randomised restarts, and large neighbourhood search (LNS)."""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from metavrp.core.packed import Packed, pack, unpack
from metavrp.jit import clock, make_rng
from metavrp.judge.plans import judge
from metavrp.model.basics import TOLERANCE, Flags
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.deadline_bnb.destroy import SubtreeSampler
from metavrp.solvers.exact.deadline_bnb.dive import cutoff_for, descend
from metavrp.solvers.exact.deadline_bnb.graph import arcs_of, build_graph, plan_of, routes_of
from metavrp.solvers.exact.deadline_bnb.risks import build_risks
from metavrp.solvers.exact.deadline_bnb.state import ArcPlan, ChildOrder, Subtree, TreeState
from metavrp.solvers.risk_incumbent import RiskIncumbent
from metavrp.solvers.run import SECONDS_BETWEEN_REPORTS, Run

FIRST_ROUND, LONGEST_ROUND, ROUND_GROWTH = 200, 20_000, 1.3
NODES_PER_LNS_STEP = 150
BISECTIONS = 6
# Setting up a dive takes about as long as so many nodes.
NODES_PER_START = 10
FAILURES_BEFORE_A_KICK = 100
SECONDS_PER_CALL, MAX_ARCS_PER_CALL = 0.01, 200_000
SAME_RISK = 1e-11


class NodePolicy(NamedTuple):
    """The nodes that go to the complete dive and to LNS, for each node of the restarts."""

    proof: float
    lns: float
    nodes_per_iteration: int
    tie_nodes: float  # for a lower cost, once the risk is proven


class TreeSearch:
    """A search for the least risk, then the cost. If `exists` lacks arcs, it proves only a risk of 0."""

    def __init__(self, problem: Problem, exists: Flags, run: Run, policy: NodePolicy) -> None:
        self._problem, self._run, self._policy = problem, run, policy
        self._has_all_arcs = np.array_equal(exists, arcs_of(problem))
        self._graph = graph = build_graph(problem, exists)
        risks, seed = build_risks(problem, graph, run), run.stopping.seed
        self._proof = TreeState.of(graph, risks, make_rng(seed, 0), 2 ** min(len(exists), 20))
        self._probe = TreeState.of(graph, risks, make_rng(seed, 1), 2 ** min(len(exists), 16))
        self._rng = np.random.default_rng(seed)
        self._sampler = SubtreeSampler(graph, self._rng)
        self._risk_incumbent, self._salts = RiskIncumbent(problem, run), count(1)
        self._best = self._current = self._offered = ArcPlan(math.inf, math.inf, np.empty(0, np.int64))
        self._bound = 0.0
        self._nodes, self._nodes_per_call, self._next_offer = 0, 1, clock() + SECONDS_BETWEEN_REPORTS
        self._size, self._failures = 10.0, 0

    def _consider(self, routes: Sequence[Route]) -> None:
        """Make this plan the incumbent, if it is feasible and the best so far."""
        result = judge(self._problem, routes)
        if result.feasible and result.objective is not None and result.transport is not None:
            self._note(ArcPlan(result.objective, result.transport, plan_of(self._graph, pack(routes))))

    def solve(self, starts: Sequence[Packed]) -> None:
        instance = self._problem.instance
        if instance.destination and not instance.least_visits:
            self._consider([Route.whole([])])
        for start in starts:
            self._consider(unpack(start))
        try:
            self._lower_risk()
            if self._best.risk < math.inf:
                self._lower_cost(self._nodes + self._policy.tie_nodes)
        finally:
            self._offer()
            self._risk_incumbent.prove(self._bound if self._has_all_arcs else 0.0)

    @property
    def _is_open(self) -> bool:
        return self._bound < cutoff_for(self._best.risk) and not self._run.over

    def _lower_risk(self) -> None:
        skips_most_stops = len(self._graph.demand) > 2 * self._problem.instance.least_visits + 1
        self._proof.begin(ChildOrder(is_greedy=skips_most_stops), math.inf)
        nodes = float(FIRST_ROUND)
        for turn in count(1):
            self._proof.dive[0]["cutoff"] = cutoff = cutoff_for(self._best.risk)
            self._advance(self._proof, self._policy.proof * nodes if self._is_open else 0)
            self._raise_bound(self._proof, cutoff)
            if turn & (turn - 1) == 0:
                self._bound_at_root()
            end = self._nodes + nodes * (1 if len(self._best.plan) else 1 + self._policy.lns)
            while self._is_open and self._nodes < end:
                self._restart(turn)
            end += self._policy.lns * nodes
            while self._is_open and self._nodes < end and len(self._best.plan):
                self._lns_step(for_cost=self._rng.random() < 0.15)
            if not self._is_open:
                return
            nodes = min(nodes * ROUND_GROWTH, LONGEST_ROUND)

    def _lower_cost(self, end: float) -> None:
        self._current, nodes = self._best, float(FIRST_ROUND)
        while self._nodes < end and not self._run.over:
            max_cost, salt = self._best.cost - TOLERANCE, next(self._salts)
            self._probe.begin(self._order(), _tie(self._best), max_cost, salt=salt)
            self._advance(self._probe, nodes)
            if self._probe.is_exhausted():
                return
            pause = min(self._nodes + 8 * nodes, end)
            while self._nodes < pause and len(self._best.plan) and not self._run.over:
                self._lns_step(for_cost=True)
            nodes *= ROUND_GROWTH

    def _bound_at_root(self) -> None:
        """Raise the bound, by bisection, to the highest cutoff at which the root has no children."""
        high = cutoff_for(self._best.risk)
        for _ in range(BISECTIONS if high < math.inf else 0):
            if self._is_open:
                self._probe.begin(ChildOrder(), cutoff := (self._bound + high) / 2)
                self._advance(self._probe, 1)
                if not self._raise_bound(self._probe, cutoff):
                    high = cutoff

    def _restart(self, turn: int) -> None:
        """Make a short dive in a new order. A low cutoff steers it to safe plans, or proves a bound."""
        cutoff = cutoff_for(self._best.risk)
        if cutoff < math.inf:
            cutoff = self._bound + (cutoff - self._bound) * self._rng.choice([1e-9, 0.03, 0.2, 0.5, 1.0])
        self._probe.begin(self._order(), cutoff)
        patience = min(1 / (1 - self._rng.random()), turn**2)  # mostly short, and now and then long
        self._advance(self._probe, patience * (50 + min(len(self._graph.demand), 200)))
        self._raise_bound(self._probe, cutoff)

    def _raise_bound(self, tree: TreeState, cutoff: float) -> bool:
        """Take the bound that a dive under this cutoff proves, if it has ended. Returns whether it has."""
        if tree.is_exhausted():
            self._bound = max(self._bound, min(cutoff, cutoff_for(self._best.risk)))
        return tree.is_exhausted()

    def _lns_step(self, for_cost: bool) -> None:
        """Make one LNS step on the current plan. Neighbourhoods grow while the dives exhaust them."""
        is_kick = self._failures >= FAILURES_BEFORE_A_KICK
        current = self._best if is_kick else self._current
        subtree, slack = self._sampler.around(current.plan, round(self._size)), 2 if is_kick else 1
        cutoff = _tie(current) if for_cost else slack * cutoff_for(current.risk)
        max_cost = slack * (current.cost - TOLERANCE) if for_cost else math.inf
        if is_kick:
            self._forbid_an_arc(current, subtree)
        self._probe.begin(self._order(), cutoff, max_cost, subtree, next(self._salts))
        found = self._advance(self._probe, NODES_PER_LNS_STEP)
        self._failures = 0 if found else self._failures + 1
        self._current = found or self._current
        self._size *= 1.03 if self._probe.is_exhausted() else 0.95
        self._size = min(max(self._size, 3.0), len(self._graph.demand))
        if is_kick and not found:
            self._failures -= FAILURES_BEFORE_A_KICK // 10

    def _forbid_an_arc(self, current: ArcPlan, subtree: Subtree) -> None:
        choices = np.bincount(self._graph.tail[subtree.allowed], minlength=len(self._graph.demand))
        arcs = current.plan[subtree.allowed[current.plan] & (choices[self._graph.tail[current.plan]] > 1)]
        if len(arcs):
            subtree.allowed[self._rng.choice(arcs)] = False

    def _order(self) -> ChildOrder:
        greed, urgency, noise = self._rng.random(3).tolist()
        return ChildOrder(greed < 0.5, 3 * urgency**3, noise**2)

    def _advance(self, tree: TreeState, nodes: float) -> ArcPlan | None:
        """Continue a dive, and return its best new plan.

        The kernel's calls are short enough for the clock and for Ctrl-C. Their length changes no result.
        """
        run, each, last = self._run, self._policy.nodes_per_iteration, None
        left = int(min(nodes, run.iterations_left * each - self._nodes % each))
        if run.stopping.patience is not None:
            self._nodes_per_call = each
        while left > 0 and not (tree.is_exhausted() or run.cancelled or run.seconds_left <= 0):
            begun, asked = clock(), min(left, self._nodes_per_call)
            done = descend(tree, asked)
            if run.stopping.patience is None and (seconds := clock() - begun) > 0:
                affordable = max(int(max(done, 1) * SECONDS_PER_CALL / seconds), 1)
                limit = MAX_ARCS_PER_CALL // (len(tree.arcs) + 1000) + 1
                self._nodes_per_call = min(affordable, 2 * self._nodes_per_call, limit)
            left -= done
            self._count(done)
            if found := tree.take_found():
                self._note(last := found)
            if self._best is not self._offered and (run.stopping.patience or clock() >= self._next_offer):
                self._offer()
            run.report()
        if tree is self._probe:
            self._count(int(min(NODES_PER_START, run.iterations_left * each - self._nodes % each)))
        return last

    def _count(self, nodes: int) -> None:
        each = self._policy.nodes_per_iteration
        self._run.count((self._nodes + nodes) // each - self._nodes // each)
        self._nodes += nodes

    def _note(self, found: ArcPlan) -> None:
        best = self._best
        if found.risk < best.risk * (1 - SAME_RISK) or (found.risk < _tie(best) and found.cost < best.cost):
            self._best = self._current = found

    def _offer(self) -> None:
        """Offer the incumbent to the run. The judge is slow, so it sees only some, and the last."""
        if self._best is not self._offered:
            begun = clock()
            self._risk_incumbent.offer(routes_of(self._graph, self._best.plan))
            self._offered = self._best
            self._next_offer = clock() + max(SECONDS_BETWEEN_REPORTS, 10 * (clock() - begun))


def _tie(found: ArcPlan) -> float:
    """The cutoff that lets plans of the same risk through."""
    return found.risk * (1 + SAME_RISK) + 1e-15
