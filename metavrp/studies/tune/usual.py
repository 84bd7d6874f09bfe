"""What is tuned unless the user says otherwise, in the notation that users write."""

from typing import Any

from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method

_FLAG = (True, False)
_IMPROVEMENT = {"improvement_effort": "2..100 log", "improvement_temperature": "0.1..10 log"}

VALUES: dict[str, dict[str, Any]] = {
    "search": {
        "removals": "4..30 log",
        "longest_string": "3..30 log",
        "split_rate": "0..1",
        "blink_rate": "0.001..0.2 log",
        "tail_swap_rate": "0..1",
        "start_temperature": "0.5..30 log",
        "end_temperature": "0.005..0.5 log",
        "recombine": _FLAG,
    },
    "ga": {
        "improve": _FLAG,
        "diversity": _FLAG,
        "population": "4..200 log",
        "crossover_rate": "0.3..1",
        "mutation_rate": "0.01..1 log",
        "insertion_share": "0..1",
        "restart_after": "10..500 log",
        **_IMPROVEMENT,
    },
    "ants": {
        "improve": _FLAG,
        "ants": "1..40 log",
        "persistence": "0.02..0.99",
        "pheromone_exponent": "0.5..3",
        "visibility_exponent": "0..6",
        "urgency": "0..0.5",
        "impatience": "0..10",
        "candidates": "5..50 log",
        "repeat_chance": "0.02..0.98",
        "restart_after": "5..1000 log",
        "early_return": _FLAG,
        "recombine": _FLAG,
        **_IMPROVEMENT,
    },
}
OPERATOR_KINDS = ("selection", "crossover", "mutation", "visibility", "deposit")
OPERATOR_VALUES = {
    "selection": {"tournament": {"size": "1..8"}, "roulette": {"elite": "0..2"}},
    "crossover": {"srex": {"routes": "1..10"}},
    "mutation": {"swap": {"pairs": "1..5"}},
    "deposit": {"alternating": {"every": "2..20 log"}},
}
_WORK = {
    "search": ("removals", "recombine"),
    "ga": ("population", "improve", "improvement_effort"),
    "ants": ("ants", "candidates", "improve", "improvement_effort", "recombine"),
}


def work_parameters(method: Method) -> tuple[str, ...]:
    """Those that set how much work an iteration is."""
    # Only a child that differs from its parent is improved, and that is nearly all the work.
    rates = (
        ("crossover_rate", "mutation_rate") if method.name == "ga" and values_of(method)["improve"] else ()
    )
    return *_WORK[method.name], *rates


def values_in_effect(method: Method) -> dict[str, Any]:
    """With a number for a population that was left to the method."""
    return values_of(method) | ({"population": method._size} if hasattr(method, "_size") else {})
