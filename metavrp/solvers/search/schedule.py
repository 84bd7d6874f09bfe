"""How the search spends its effort."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

from metavrp.evaluate.packed import Packed, pack
from metavrp.evaluate.rng import make_rng
from metavrp.evaluate.setup import Setup
from metavrp.solvers.run import Run
from metavrp.solvers.search.guide import cost_scale, make_guide
from metavrp.solvers.search.parameters import Search
from metavrp.solvers.search.partition import recombine
from metavrp.solvers.search.walker import Leg, Walker

X = lambda k, d: type(d)(os.environ.get(k, d))


def search(setup: Setup, parameters: Search, run: Run, start: Packed | None) -> None:
    guide = make_guide(setup.network, setup.evaluator, parameters)
    walkers = [
        Walker(setup, guide, make_rng(run.effort.seed, thread), 2**16) for thread in range(run.effort.threads)
    ]
    scale = cost_scale(setup.network, guide)
    run.start_clock()
    for walker in walkers:
        walker.load(pack([]) if start is None else start)
        walker.step(1, 0.0)
    hot, cold = parameters.start_temperature * scale, parameters.end_temperature * scale
    legs = X("LEGS", 1)
    with ThreadPoolExecutor() as threads:

        def cool(hot: float, cold: float, share: float) -> None:
            leg = Leg(hot, cold, run.iterations_left * share / len(walkers), run.seconds_left * share, X("MARGIN", 3.0) * scale)
            if leg.iterations < math.inf:
                leg = leg._replace(iterations=int(leg.iterations))
            others = [threads.submit(walker.cool, leg, run, False) for walker in walkers[1:]]
            try:
                walkers[0].cool(leg, run, True)
            except BaseException:
                run.cancelled = True
                raise
            finally:
                for other in others:
                    other.result()
                for walker in walkers:
                    run.offer(walker.best)

        last = X("LAST", 0.1)
        for index in range(legs):
            cool(hot, cold * X("COLD", 1.0), (1 - last) / legs / (1 - (1 - last) * index / legs))
            for walker in walkers:
                walker.load(walker.best.plan if X("KEEP", 0) else pack([]))
        if X("SP", 1) and not run.best.unserved:
            found = recombine(setup.network, [walker.pool for walker in walkers], run.best, run.seconds_left * 0.7)
            if found is not None:
                run.offer(found)
        for walker in walkers:
            walker.load(run.best.plan)
        cool(X("POLISH", 0.15) * scale, cold, 1.0)
