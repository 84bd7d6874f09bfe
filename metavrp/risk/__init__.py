"""The lateness index of any sum of independent quantities, from whatever is known of each.

    leg = metavrp.risk.bounded(8, 10, 15)
    metavrp.risk.index([leg, metavrp.risk.normal(5, 1)], due=17)

Times that are correlated through independent factors have the factors as quantities, and their loadings as
weights. With demands as quantities and the capacity as `due`, the index is that of a load.
"""

import math
from collections.abc import Sequence

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError, require_flag, require_number
from metavrp.risk.ambiguity import AmbiguitySet, bounded, bounded_mean, finite, normal, sampled, with_moments
from metavrp.risk.equivalents import equivalent, pack
from metavrp.risk.indices import index_of, window_index

__all__ = ["bounded", "bounded_mean", "certainty_equivalent", "index", "normal", "sampled", "with_moments"]


def certainty_equivalent(
    quantities: Sequence[AmbiguitySet], alpha: float, *, weights: Sequence[float] | None = None
) -> float:
    """The worst α·ln E[exp(t/α)] of the weighted sum t. It falls from the worst case at 0 to the mean."""
    require_number("alpha", alpha, most=math.inf)
    factors, packed = _weights(quantities, weights), pack(quantities)
    return math.fsum(equivalent(packed, row, weight, alpha) for row, weight in enumerate(factors.tolist()))


def index(
    quantities: Sequence[AmbiguitySet],
    due: float = math.inf,
    *,
    ready: float = -math.inf,
    weights: Sequence[float] | None = None,
    shared_index: bool = False,
    early_weight: float = 1.0,
    late_weight: float = 1.0,
) -> float:
    """The least α at which the weighted sum meets `due`, plus the least at which it meets `ready`.

    Each is multiplied by its side's weight. With `shared_index` the larger counts, in place of the sum.
    """
    for name, limit in ("due", due), ("ready", ready):
        require_number(name, limit, least=-math.inf, most=math.inf)
    require_flag("shared_index", shared_index)
    require_number("early_weight", early_weight, strict=True)
    require_number("late_weight", late_weight, strict=True)
    factors, packed = _weights(quantities, weights), pack(quantities)
    rows = np.arange(len(factors))
    early, late = (
        index_of(packed, rows, weights=factors, ready=ready),
        index_of(packed, rows, due, weights=factors),
    )
    return window_index(early_weight * early, late_weight * late, shared_index)


def _weights(quantities: Sequence[AmbiguitySet], weights: Sequence[float] | None) -> Floats:
    if not (isinstance(quantities, Sequence) and all(isinstance(each, AmbiguitySet) for each in quantities)):
        raise InputError("quantities must be a list of what bounded, normal and their like return")
    factors = np.ones(len(quantities)) if weights is None else finite("weights", weights)
    if factors.shape != (len(quantities),):
        raise InputError(f"there are {len(quantities)} quantities, and each needs one weight")
    return factors
