"""The search's parameters."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Search:
    removals: float = 10.0
    longest_string: float = 10.0
    split_rate: float = 0.5
    blink_rate: float = 0.01
    tail_swap_rate: float = 0.1
    start_temperature: float = 2.0
    end_temperature: float = 0.04
