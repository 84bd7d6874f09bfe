"""Tuning on Solomon's instances: from a poor genetic algorithm, from the defaults, or of operators alone."""

import sys

import metavrp
from experiments import common
from experiments.benchmarks.ablation import limit_by_cpu_time
from metavrp.solvers.plugins import operator_names

POOR = metavrp.Genetic(
    population=200,
    selection="roulette",
    crossover="cx",
    crossover_rate=0.3,
    mutation_rate=0.9,
    insertion_share=0.5,
    improve=False,
    diversity=False,
)
# The clustered classes are left out: every sound setting solves them, so they tell none from another.
TUNING = ["R104", "R110", "R203", "R208", "RC101", "RC106", "RC202", "RC207"]
HELD_OUT = [name for name in common.SOLOMON if name.startswith("R") and name not in TUNING][::2]

# Each start, with the operators that vary.
OPERATOR_STUDIES = [
    (metavrp.Genetic.preset("classic", crossover="cx"), ["crossover"]),
    (metavrp.Ants.preset("classic", deposit="iteration_best"), ["deposit"]),
]


def tune_operators(seconds: float, seeds: int) -> None:
    """Try each built-in operator with the plain local search. All runs are in this process."""
    limit_by_cpu_time()
    for method, kinds in OPERATOR_STUDIES:
        space = {kind: {name: {} for name in operator_names(kind)} for kind in kinds}
        tuning = metavrp.tune(
            map(common.read, TUNING),
            held_out=map(common.read, HELD_OUT),
            method=method,
            space=space,
            only=kinds,
            trials=20,
            prune=False,
            seeds=seeds,
            time=seconds,
            workers=1,
        )
        print(tuning.table()[[*kinds, "score"]].drop_duplicates(), tuning.summary(), sep="\n", flush=True)


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("part", choices=["poor", "defaults", "operators"])
    parser.add_argument("--minutes", type=float, help="for each method: 1.5 for poor, 2 for defaults")
    parser.add_argument("--time", type=float, help="seconds a run: 0.2 for poor, and else 0.5")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--methods", nargs="+", default=["search", "ga", "ants"], help="for defaults")
    options = parser.parse_args()
    if options.part == "operators":
        tune_operators(options.time or 0.5, options.seeds)
        return
    is_poor = options.part == "poor"
    common.OUTPUT.mkdir(exist_ok=True)
    for method in [POOR] if is_poor else options.methods:
        tuning = metavrp.tune(
            map(common.read, TUNING),
            held_out=map(common.read, HELD_OUT),
            method=method,
            seeds=options.seeds,
            time=options.time or (0.2 if is_poor else 0.5),
            total_time=60 * (options.minutes or (1.5 if is_poor else 2)),
            workers=options.workers,
        )
        print(f"{tuning.best}\n{tuning.summary()}\n", flush=True)
        for ending in ("toml", "json"):
            tuning.write(common.OUTPUT / f"tuning-{options.part}-{tuning.best.name}.{ending}")
        if is_poor and not tuning.improved:
            sys.exit("Missed: the winner is not significantly better than the poor setting.")


if __name__ == "__main__":
    main()
