"""The markers that stand for "no road" among travel times and distances."""

import logging

import numpy as np

from metavrp.model.basics import Flags, Floats

log = logging.getLogger("metavrp.options")

WORDS = frozenset(
    {"null", "none", "nan", "na", "n/a", "#n/a", "#nv", "#n/d", "-", "--", "\u2013", "\u2014", "x", "∞"}
    | {"inf", "+inf", "infinity", "unreachable", "unerreichbar", "inaccessible", "inaccesible"}
    | {"-1", "-1.0", "-1,0", "-1.00", "-1,00"}
)
_NINES = [10.0**digits - step for digits in range(3, 16) for step in (1, 0.1, 0.01)]
_LARGE = [*_NINES, *(10.0**digits for digits in range(5, 10)), 2.0**31 - 1, 2.0**32 - 1]
_TIMES_THE_OTHERS = 10


def placeholders(name: str, values: Floats) -> Flags:
    """Which values are a number such as 999999 or 1e9, and far above all others. A note names them."""
    finite = np.isfinite(values)
    large = finite & (values >= min(_LARGE))
    large[large] = np.isin(values[large], _LARGE) | (values[large] >= 1e10)
    usual = values.max(where=finite & ~large, initial=0) if large.any() else 0
    large &= (values > _TIMES_THE_OTHERS * usual) & (usual > 0)
    if large.any():
        log.warning("Note: in %s, %.15g is taken to mean unreachable.", name, values[large].min())
    return large
