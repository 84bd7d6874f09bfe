"""Numba machinery that knows nothing of routing: decorators, structs, the cache and random numbers."""

# ruff: noqa: F401
from metavrp.jit.decorators import (
    clock,
    default_of,
    implements,
    inline,
    kernel,
    off_the_clock,
    public_kernel,
    routine,
)
from metavrp.jit.intrinsics import call, constant, exchange, larger, move, pick, smaller, struct_at
from metavrp.jit.rng import GOLDEN, Rng, below, make_rng, scramble, uniform
from metavrp.jit.rows import computed_row
from metavrp.jit.structs import Struct, frozen
