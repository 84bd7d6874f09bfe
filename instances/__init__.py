"""The catalogue of benchmark instances, their best-known values, and seeded generators."""

from .catalogue import best_known
from .catalogue import listing as list
from .generator import generate

__all__ = ["best_known", "generate", "list"]
