"""The cheapest plan that can be put together from pooled routes: a set partitioning problem."""

from collections.abc import Sequence
from time import perf_counter
import os
import highspy
import numpy as np

from metavrp.evaluate.network import Network
from metavrp.evaluate.packed import LEAST_GAIN
from metavrp.solvers.run import Candidate
from metavrp.solvers.search.pool import Pool

X = lambda k, d: type(d)(os.environ.get(k, d))

def recombine(network: Network, pools: Sequence[Pool], best: Candidate, seconds: float) -> Candidate | None:
    t0 = perf_counter()
    pool = pools[0]
    slots = pool.slots[pool.slots["size"] > 0]
    total = len(slots)
    slots = slots[np.argsort(slots["seen_at"], kind="stable")[: X("COLS", 5000)]]
    customers = len(network.stops) - 1
    def model(slots):
        sizes = slots["size"] + 1
        starts = np.r_[0, sizes.cumsum()]
        entries = pool.entries[np.repeat(slots["start"] - starts[:-1], sizes) + np.arange(starts[-1])]
        rows = np.where(entries["stop"] > 0, entries["stop"] - 1, customers + entries["vehicle"])
        h = highspy.Highs(); h.silent(); h.setOptionValue("threads", 1)
        counts = network.vehicles["count"].astype(float)
        h.addRows(customers + len(counts), np.r_[np.ones(customers), 0 * counts], np.r_[np.ones(customers), counts], 0, [], [], [])
        h.addCols(len(slots), slots["cost"].copy(), np.zeros(len(slots)), np.full(len(slots), np.inf), len(rows), starts[:-1], rows, np.ones(len(rows)))
        h.setOptionValue("time_limit", max(seconds - (perf_counter() - t0), 1e-3))
        h.setOptionValue("presolve", "off")
        return h, entries, sizes
    h, _, _ = model(slots)
    h.run()
    if h.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        if X("V", 0): print("  lp fail", total, perf_counter() - t0)
        return None
    gap = best.cost - h.getObjectiveValue()
    reduced = np.array(h.getSolution().col_dual)
    t1 = perf_counter()
    order = np.argsort(reduced, kind="stable")
    slots = slots[order[reduced[order] < gap - LEAST_GAIN][: X("MIP", 1000)]]
    found = None
    if gap > 1e-6:
        h, entries, sizes = model(slots)
        h.changeColsIntegrality(len(slots), np.arange(len(slots)), np.ones(len(slots), np.uint8))
        h.setOptionValue("objective_bound", best.cost - 1e-5)
        h.setOptionValue("mip_rel_gap", 0.0)
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            h.setOptionValue(f"mip_heuristic_run_{name}", False)
        h.setOptionValue("mip_pscost_minreliable", 0)
        h.run()
        if h.getSolution().value_valid:
            chosen = np.array(h.getSolution().col_value) > 0.5
            found = Candidate(0, float(slots["cost"][chosen].sum()), entries[np.repeat(chosen, sizes)])
    if X("V", 0): print(f"  pool {total} gap {gap:.1f} mip {len(slots)} lp {t1-t0:.3f} mip {perf_counter()-t1:.3f} gain {best.cost - found.cost if found else 0:.1f}")
    return found
